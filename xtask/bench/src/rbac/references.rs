//! A Terraform plan whose assignments are known only by their references.

use serde_json::{Value, json};

const BUS: &str = "/subscriptions/s/resourceGroups/g/providers/Microsoft.ServiceBus/namespaces/bus";

/// Each five resources are one workload. A module of its own gives a new identity a role on a new
/// queue, and two resources with `count` are paired by their index.
pub fn plan_with_references(resources: usize) -> Vec<u8> {
    let create = |module: &str, kind: &str, name: &str, after: Value| {
        let change = json!({ "actions": ["create"], "after": after });
        json!({ "address": format!("{module}{kind}.{name}"), "mode": "managed", "type": kind, "change": change })
    };
    let (identity, assignment) = ("azurerm_user_assigned_identity", "azurerm_role_assignment");
    let role = "Azure Service Bus Data Sender";
    let inner = json!({
        "address": "azurerm_role_assignment.it",
        "expressions": {
            "principal_id": { "references": ["var.principal"] },
            "scope": { "references": ["azurerm_servicebus_queue.it.id", "azurerm_servicebus_queue.it"] },
        },
    });
    let mut changes = Vec::new();
    let mut calls = serde_json::Map::new();
    for n in 0..resources / 5 {
        let module = format!("module.m{n}.");
        changes.extend([
            create("", identity, &format!("i{n}"), json!({})),
            create(
                &module,
                "azurerm_servicebus_queue",
                "it",
                json!({ "name": format!("q{n}"), "namespace_id": BUS }),
            ),
            create(
                &module,
                assignment,
                "it",
                json!({ "role_definition_name": role }),
            ),
            create("", identity, &format!("all[{n}]"), json!({})),
            create(
                "",
                assignment,
                &format!("all[{n}]"),
                json!({ "role_definition_name": role, "scope": BUS }),
            ),
        ]);
        let principal = json!({ "references": [format!("{identity}.i{n}.principal_id")] });
        let call = json!({ "expressions": { "principal": principal }, "module": { "resources": [inner] } });
        calls.insert(format!("m{n}"), call);
    }
    let paired = json!({
        "address": "azurerm_role_assignment.all",
        "expressions": { "principal_id": { "references": ["azurerm_user_assigned_identity.all", "count.index"] } },
    });
    let configuration = json!({ "root_module": { "resources": [paired], "module_calls": calls } });
    let plan = json!({ "format_version": "1.2", "resource_changes": changes, "configuration": configuration });
    plan.to_string().into_bytes()
}
