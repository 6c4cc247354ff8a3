//! Tests of rbac-model through its public API. Expected verdicts are model-labelled from Azure's
//! documented rules.
#![cfg(test)]

mod conditions;
mod diagrams;
mod generated_plans;
mod imports;
mod least_privilege;
mod plans;
mod random_plans;
mod random_tenants;
mod reasons;
mod reference;
mod references;
mod shapes_in_the_wild;
mod unknowns;
mod unread;

use rbac_model::{Scope, Tenant};

const VECTORS: &str = include_str!("data/rbac.json");
const BUS: &str = "/subscriptions/s/resourceGroups/g/providers/Microsoft.ServiceBus/namespaces/bus";

fn bus() -> Scope {
    BUS.parse().unwrap()
}

fn tenant_of(export: impl ToString) -> Tenant {
    let mut tenant = Tenant::new();
    tenant
        .import("export.json", export.to_string().as_bytes())
        .unwrap();
    tenant
}
