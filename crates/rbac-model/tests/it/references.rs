//! Values that are not known until apply, and how far their references settle them.

use rbac_model::Verdict::{Allowed, NotAllowed, Undetermined};
use rbac_model::*;
use serde_json::{Value, json};

use crate::{BUS, tenant_of};

const SUBSCRIPTION: &str = "55555555-5555-5555-5555-555555555555";
const IDENTITY: &str = "azurerm_user_assigned_identity.new";
const ASSIGNMENT: &str = "azurerm_role_assignment.it";

pub(crate) fn change(address: &str, actions: &[&str], before: Value, after: Value) -> Value {
    let change = json!({ "actions": actions, "before": before, "after": after });
    json!({ "address": address, "type": address.split('.').next(), "change": change })
}

fn create(address: &str, after: Value) -> Value {
    change(address, &["create"], Value::Null, after)
}

/// It makes `p` a sender at the namespace, but for `part`, which has `references`.
fn plan(others: &[Value], part: &str, references: &[&str]) -> Value {
    let mut after = json!({ "principal_id": "p", "scope": BUS, "role_definition_id": roles::SERVICE_BUS_DATA_SENDER });
    after[part] = Value::Null;
    let block =
        json!({ "address": ASSIGNMENT, "expressions": { part: { "references": references } } });
    let changes = [others, &[create(ASSIGNMENT, after)]].concat();
    json!({ "format_version": "1.2", "resource_changes": changes, "configuration": { "root_module": { "resources": [block] } } })
}

pub(crate) fn may_send(tenant: &Tenant, principal: &str, scope: &str) -> Verdict {
    let query = Query::operation(
        principal,
        Operation::ServiceBusSend,
        &scope.parse().unwrap(),
    );
    tenant.check(&query).verdict()
}

#[test]
fn a_principal_is_new_only_if_it_can_be_nobody_else() {
    let system = json!({ "identity": [{ "type": "SystemAssigned" }] });
    let resources = [
        create(IDENTITY, json!({})),
        create(
            "azuread_service_principal.adopted",
            json!({ "use_existing": true }),
        ),
        create("azuread_group.team", json!({ "members": ["p"] })),
        create("terraform_data.copy", json!({})),
        create(
            "azurerm_kubernetes_cluster.aks",
            json!({ "identity": system["identity"], "kubelet_identity": [] }),
        ),
        change("azurerm_linux_web_app.old", &["update"], json!({}), system),
    ];
    let id = "azurerm_user_assigned_identity.new.principal_id";
    let rows: [(&[&str], _); 14] = [
        (&[id, IDENTITY], NotAllowed),
        (&[IDENTITY, "each.key"], NotAllowed),
        (
            &["azurerm_kubernetes_cluster.aks.identity[0].principal_id"],
            NotAllowed,
        ),
        (&[id, IDENTITY, "var.other"], Undetermined),
        (&[id, IDENTITY, "each.value"], Undetermined),
        (&["local.id"], Undetermined),
        (
            &["data.azurerm_user_assigned_identity.new.principal_id"],
            Undetermined,
        ),
        (
            &["azurerm_user_assigned_identity.new.client_id", IDENTITY],
            Undetermined,
        ),
        (
            &["azuread_service_principal.adopted.object_id"],
            Undetermined,
        ),
        (&["azuread_group.team.object_id"], Undetermined),
        (&["terraform_data.copy.output"], Undetermined),
        (
            &["azurerm_kubernetes_cluster.aks.kubelet_identity[0].object_id"],
            Undetermined,
        ),
        (
            &["azurerm_kubernetes_cluster.aks", "count.index"],
            Undetermined,
        ),
        (
            &["azurerm_linux_web_app.old.identity[0].principal_id"],
            Undetermined,
        ),
    ];
    for (references, expected) in rows {
        let tenant = tenant_of(plan(&resources, "principal_id", references));
        assert_eq!(may_send(&tenant, "p", BUS), expected, "{references:?}");
    }
}

#[test]
fn a_hidden_index_may_pick_what_exists_and_a_hidden_attribute_may_be_the_parent() {
    let identities = [
        change(
            &format!("{IDENTITY}[0]"),
            &["no-op"],
            json!({ "principal_id": "p" }),
            Value::Null,
        ),
        create(&format!("{IDENTITY}[1]"), json!({})),
    ];
    for (index, expected) in [("count.index", Undetermined), ("each.key", NotAllowed)] {
        let tenant = tenant_of(plan(&identities, "principal_id", &[IDENTITY, index]));
        assert_eq!(
            ["p", "q"].map(|who| may_send(&tenant, who, BUS)),
            [expected, NotAllowed]
        );
    }

    let (old, topic) = (format!("{BUS}/topics/old"), format!("{BUS}/topics/t"));
    let resources = [
        change(
            "azurerm_servicebus_topic.it[0]",
            &["no-op"],
            json!({ "id": old }),
            Value::Null,
        ),
        create(
            "azurerm_servicebus_topic.it[1]",
            json!({ "name": "t", "namespace_id": BUS }),
        ),
        create(
            "azurerm_servicebus_subscription.it[0]",
            json!({ "name": "s" }),
        ),
    ];
    let any_topic = tenant_of(plan(&resources, "scope", &["azurerm_servicebus_topic.it"]));
    assert_eq!(
        [&old, BUS].map(|scope| may_send(&any_topic, "p", scope)),
        [Undetermined, NotAllowed]
    );
    let mut plan = plan(
        &resources,
        "scope",
        &["azurerm_servicebus_subscription.it", "count.index"],
    );
    let parent = json!({ "topic_id": { "references": ["azurerm_servicebus_topic.it[1].id"] } });
    let blocks = plan["configuration"]["root_module"]["resources"]
        .as_array_mut()
        .unwrap();
    blocks.push(json!({ "address": "azurerm_servicebus_subscription.it", "expressions": parent }));
    assert_eq!(
        [&topic, BUS].map(|scope| may_send(&tenant_of(&plan), "p", scope)),
        [Undetermined, NotAllowed]
    );
}

#[test]
fn an_address_names_one_identity_before_and_after_apply() {
    let creating = plan(&[create(IDENTITY, json!({}))], "principal_id", &[IDENTITY]);
    assert_eq!(may_send(&tenant_of(&creating), IDENTITY, BUS), Allowed);
    assert_eq!(
        may_send(&tenant_of(json!([creating, creating])), IDENTITY, BUS),
        Undetermined
    );
    let kept = change(
        IDENTITY,
        &["no-op"],
        json!({ "principal_id": "p" }),
        Value::Null,
    );
    assert_eq!(
        tenant_of(plan(&[kept], "scope", &[])).find_principals(IDENTITY),
        ["p"]
    );
}

#[test]
fn a_new_scope_is_exact_only_where_no_path_below_it_is_likely() {
    let group = format!("/subscriptions/{SUBSCRIPTION}/resourceGroups/new");
    let namespace = format!("{group}/providers/Microsoft.ServiceBus/namespaces/n");
    let resources = [
        create("azurerm_resource_group.it", json!({ "name": "new" })),
        create(
            "azurerm_servicebus_namespace.it",
            json!({ "name": "n", "resource_group_name": "new" }),
        ),
        create("azurerm_servicebus_topic.it", json!({ "name": "a/b" })),
        create(
            "azurerm_servicebus_queue.nameless",
            json!({ "namespace_id": BUS }),
        ),
    ];
    let plan_at = |resource: &str| {
        let mut plan = plan(&resources, "scope", &[&format!("{resource}.id")]);
        let configuration = &mut plan["configuration"];
        configuration["provider_config"] = json!({ "azurerm": { "expressions": { "subscription_id": { "constant_value": SUBSCRIPTION } } } });
        let parent =
            json!({ "namespace_id": { "references": ["azurerm_servicebus_namespace.it.id"] } });
        for resource in &resources {
            let block = json!({ "address": resource["address"], "provider_config_key": "azurerm", "expressions": parent });
            configuration["root_module"]["resources"]
                .as_array_mut()
                .unwrap()
                .push(block);
        }
        plan
    };
    let mut waiting = plan_at("azurerm_servicebus_topic.it");
    waiting["configuration"]["root_module"]["resources"][0]["depends_on"] =
        json!(["azurerm_servicebus_subscription.it"]);
    let mut in_waiting_module = plan_at("azurerm_servicebus_topic.it");
    in_waiting_module["resource_changes"][resources.len()]["address"] =
        json!(format!("module.m.{ASSIGNMENT}"));
    in_waiting_module["configuration"]["root_module"]["module_calls"] = json!({ "m": {
        "depends_on": ["azurerm_servicebus_subscription.it"],
        "expressions": { "scope": { "references": ["azurerm_servicebus_topic.it.id"] } },
        "module": { "resources": [{ "address": ASSIGNMENT, "expressions": { "scope": { "references": ["var.scope"] } } }] },
    } });
    let mut anywhere = plan_at("azurerm_resource_group.it");
    anywhere["configuration"]["provider_config"] = json!({});
    let rows = [
        (
            plan_at("azurerm_resource_group.it"),
            [Allowed, Allowed, NotAllowed],
        ),
        (
            plan_at("azurerm_servicebus_topic.it"),
            [Allowed, NotAllowed, NotAllowed],
        ),
        (
            plan_at("azurerm_servicebus_namespace.it"),
            [Undetermined, Undetermined, NotAllowed],
        ),
        (waiting, [Undetermined, NotAllowed, NotAllowed]),
        (in_waiting_module, [Undetermined, NotAllowed, NotAllowed]),
        (anywhere, [Undetermined; 3]),
        (
            plan_at("azurerm_servicebus_queue.nameless"),
            [Undetermined; 3],
        ),
    ];
    for (row, (plan, expected)) in rows.into_iter().enumerate() {
        let tenant = tenant_of(plan);
        let scopes = [&format!("{namespace}/topics/a~b"), &namespace, BUS];
        assert_eq!(
            scopes.map(|scope| may_send(&tenant, "p", scope)),
            expected,
            "row {row}"
        );
    }
}

#[test]
fn a_cycle_of_references_ends_with_a_warning_and_no_verdict() {
    let output = json!({ "references": ["module.m.out", "module.m"] });
    let mut plan = plan(&[], "principal_id", &["module.m.out"]);
    let module = json!({ "outputs": { "out": { "expression": { "references": ["var.in"] } } } });
    plan["configuration"]["root_module"]["module_calls"] =
        json!({ "m": { "expressions": { "in": output }, "module": module } });
    let mut tenant = Tenant::new();
    let imported = tenant.import("plan", plan.to_string().as_bytes()).unwrap();
    assert!(imported.warnings()[0].contains("azurerm_role_assignment.it form a cycle"));
    assert_eq!(may_send(&tenant, "p", BUS), Undetermined);
}

#[test]
fn a_what_if_takes_the_identity_that_a_reference_names() {
    let identity = "/subscriptions/s/resourceGroups/g/providers/Microsoft.ManagedIdentity/userAssignedIdentities/i";
    let plain = format!("[reference('{identity}', '2023-01-31').principalId]");
    let rows = [
        ("Create", plain.clone(), [NotAllowed, Allowed]),
        ("NoChange", plain.clone(), [Allowed, NotAllowed]),
        (
            "Create",
            plain.replace("principalId", "clientId"),
            [Undetermined; 2],
        ),
        ("Create", plain.replace("/i'", "/other'"), [Undetermined; 2]),
        (
            "Create",
            format!("[if(true(), 'p', {})]", plain.trim_matches(['[', ']'])),
            [Undetermined; 2],
        ),
    ];
    for (change_type, principal, expected) in rows {
        let before =
            (change_type != "Create").then(|| json!({ "properties": { "principalId": "p" } }));
        let id = format!(
            "[extensionResourceId('{BUS}', 'Microsoft.Authorization/roleAssignments', guid('x'))]"
        );
        let after = json!({ "properties": { "principalId": principal, "roleDefinitionId": roles::SERVICE_BUS_DATA_SENDER } });
        let tenant = tenant_of(json!({ "changes": [
            { "resourceId": id, "changeType": "Unsupported", "after": after },
            { "resourceId": identity, "changeType": change_type, "before": before },
        ] }));
        assert_eq!(
            ["p", identity].map(|who| may_send(&tenant, who, BUS)),
            expected,
            "{principal}"
        );
    }
}
