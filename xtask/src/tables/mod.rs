//! Compares rbac-model's tables with what Azure publishes.

mod planes;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rbac_model::{Action, Operation, Plane, Product, Role, Tenant, roles};
use serde_json::Value;

pub(crate) fn check(folder: &Path) -> Result<()> {
    let read =
        |name: &str| fs::read(folder.join(name)).with_context(|| format!("cannot read {name}"));
    let export = read("built-in-roles.json")?;
    let operations = operations(&serde_json::from_slice(&read("provider-operations.json")?)?);
    check_roles(&export)?;
    check_actions(&operations)?;
    planes::check(&export, &operations)
}

fn check_roles(export: &[u8]) -> Result<()> {
    let listed: Vec<Value> = serde_json::from_slice(export)?;
    let mut azure = Tenant::new();
    let imported = azure.import("built-in-roles.json", export)?;
    // A condition that does not parse is a warning.
    ensure!(imported.warnings().is_empty(), "{:#?}", imported.warnings());
    ensure!(
        azure.roles().count() == listed.len(),
        "the export lacks one of our roles, or one did not load"
    );
    for ours in roles::all() {
        let theirs = azure.role(ours.id()).context("a role is missing")?;
        ensure!(
            summary(ours) == summary(theirs),
            "ours: {:#?}\nAzure's: {:#?}",
            summary(ours),
            summary(theirs)
        );
    }
    let conditions = azure
        .roles()
        .flat_map(Role::blocks)
        .filter_map(|block| block.condition())
        .count();
    println!(
        "{} roles load, {conditions} conditions parse, and our {} roles match",
        listed.len(),
        roles::all().len()
    );
    Ok(())
}

fn summary(role: &Role) -> BTreeSet<String> {
    let mut lines = BTreeSet::from([role.name().to_owned()]);
    for (index, block) in role.blocks().iter().enumerate() {
        lines.insert(format!("{index} {:?}", block.condition()));
        for plane in [Plane::Control, Plane::Data] {
            lines.extend(
                block
                    .included(plane)
                    .map(|entry| format!("{index} {plane:?} +{entry}")),
            );
            lines.extend(
                block
                    .excluded(plane)
                    .map(|entry| format!("{index} {plane:?} -{entry}")),
            );
        }
    }
    lines
}

fn operations(providers: &Value) -> Vec<Action> {
    let operations = providers
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|provider| provider["operations"].as_array());
    (operations.flatten())
        .map(|operation| {
            let plane = if operation["isDataAction"] == true {
                Plane::Data
            } else {
                Plane::Control
            };
            Action::new(operation["name"].as_str().unwrap_or_default(), plane)
        })
        .collect()
}

fn check_actions(azure: &[Action]) -> Result<()> {
    let ours: Vec<_> = (Product::ALL
        .iter()
        .flat_map(|product| [product.data_actions(), product.key_actions()]))
    .flatten()
    .collect();
    for action in ours.iter().cloned().chain(
        Operation::ALL
            .iter()
            .flat_map(|operation| operation.actions()),
    ) {
        ensure!(azure.contains(&action), "Azure does not list {action}");
    }
    for action in azure {
        let name = action.as_str().to_ascii_lowercase();
        let reveals_keys = name.contains("/listkeys/") || name.contains("/regeneratekey");
        ensure!(
            ours.contains(action) || !(action.plane() == Plane::Data || reveals_keys),
            "our tables lack {action}"
        );
    }
    println!(
        "our {} data and key actions and {} operations match",
        ours.len(),
        Operation::ALL.len()
    );
    Ok(())
}
