//! Terraform's plans and ARM's what-if results, laid over exports.

use rbac_model::Verdict::{Allowed, NotAllowed, Undetermined};
use rbac_model::*;
use serde_json::{Value, json};

use crate::{BUS, bus};

const SENDER: &str = roles::SERVICE_BUS_DATA_SENDER;
const SEND: &str = "Microsoft.ServiceBus/namespaces/messages/send/action";
const ELSEWHERE: &str = "/subscriptions/s/resourceGroups/other";
const SECRET: &str = "hunter2-in-the-clear";
const CONDITION: &str = "@Request[x] StringEquals 'y'";

/// Whether `p` may send, which must not depend on the order of the files, and all that is said of it.
#[track_caller]
fn decide(exports: &Value, deployment: &Value) -> (Verdict, String) {
    let [first, second] = [[exports, deployment], [deployment, exports]].map(|files| {
        let (mut tenant, mut words) = (Tenant::new(), String::new());
        for file in files {
            words += &tenant
                .import("file", file.to_string().as_bytes())
                .unwrap()
                .warnings()
                .concat();
        }
        let query = Query::operation("p", Operation::ServiceBusSend, &bus());
        let (decision, who) = (
            tenant.check(&query),
            tenant.who_can(&tenant.action(SEND), &bus()),
        );
        words += &format!("{decision} {} {}", json!(decision.reasons()), json!(who));
        assert!(
            !(words.clone() + &who.to_mermaid()).contains("hunter2"),
            "{words}"
        );
        assert_eq!(
            who.principals().iter().any(|holder| holder.id() == "p"),
            decision.is_allowed()
        );
        (decision.verdict(), words)
    });
    assert_eq!(first.0, second.0, "{deployment}");
    first
}

fn exported(role: &str) -> Value {
    json!({ "name": "a1", "scope": BUS, "principalId": "p", "roleDefinitionId": role })
}

fn with(mut body: Value, field: &str, value: Value) -> Value {
    body[field] = value;
    body
}

fn plan(kind: &str, actions: &[&str], before: &Value, after: &Value, unknown: Value) -> Value {
    let change =
        json!({ "actions": actions, "before": before, "after": after, "after_unknown": unknown });
    let secret = json!({ "actions": ["create"], "after": { "value": SECRET, "type": SECRET } });
    json!({
        "format_version": "1.2",
        "variables": { "password": { "value": SECRET } },
        "resource_changes": [
            { "address": "azurerm_key_vault_secret.s", "mode": "managed", "type": "azurerm_key_vault_secret", "change": secret },
            { "address": "module.m.it", "mode": "managed", "type": kind, "change": change },
        ],
    })
}

#[test]
fn terraform_grants_takes_away_and_leaves_open() {
    let sender = json!({ "scope": BUS, "principal_id": "p", "role_definition_name": "Azure Service Bus Data Sender", "condition": "", "description": SECRET });
    let without = |field| with(sender.clone(), field, Value::Null);
    let (none, held) = (json!([]), exported(SENDER));
    let assignment = |actions: &[&str], after: &Value| {
        plan(
            "azurerm_role_assignment",
            actions,
            &sender,
            after,
            json!({}),
        )
    };
    let rows = [
        (&none, assignment(&["create"], &sender), Allowed),
        (&none, assignment(&["no-op"], &sender), Allowed),
        (&held, assignment(&["delete"], &Value::Null), NotAllowed),
        (
            &none,
            assignment(
                &["create"],
                &with(
                    sender.clone(),
                    "role_definition_name",
                    json!("AZURE Service\u{a0}Bus Data Sender"),
                ),
            ),
            Allowed,
        ),
        (&none, assignment(&["forget"], &Value::Null), Allowed),
        (&held, assignment(&["delete", "create"], &sender), Allowed),
        (
            &held,
            assignment(
                &["create", "delete"],
                &with(sender.clone(), "principal_id", json!("q")),
            ),
            NotAllowed,
        ),
        (
            &held,
            assignment(
                &["update"],
                &with(sender.clone(), "condition", json!(CONDITION)),
            ),
            Undetermined,
        ),
        (
            &held,
            plan(
                "azurerm_role_assignment",
                &["update"],
                &sender,
                &sender,
                json!({ "condition": true }),
            ),
            Undetermined,
        ),
        (
            &none,
            assignment(&["create"], &without("principal_id")),
            Undetermined,
        ),
        (
            &none,
            assignment(&["create"], &without("role_definition_name")),
            Undetermined,
        ),
        (
            &none,
            assignment(&["create"], &without("scope")),
            Undetermined,
        ),
        // An unknown part that could not matter.
        (
            &held,
            assignment(&["create"], &without("principal_id")),
            Allowed,
        ),
        (
            &none,
            assignment(
                &["create"],
                &with(without("principal_id"), "scope", json!(ELSEWHERE)),
            ),
            NotAllowed,
        ),
        (
            &none,
            assignment(
                &["create"],
                &with(without("scope"), "principal_id", json!("q")),
            ),
            NotAllowed,
        ),
        (
            &none,
            assignment(
                &["create"],
                &with(without("scope"), "role_definition_name", json!("Reader")),
            ),
            NotAllowed,
        ),
        // A resource takes its assignments with it, also those that Terraform does not manage.
        (
            &held,
            plan(
                "azurerm_servicebus_namespace",
                &["delete", "create"],
                &json!({ "id": BUS, "key": SECRET }),
                &json!({}),
                json!({}),
            ),
            Undetermined,
        ),
        (
            &held,
            plan(
                "azurerm_servicebus_namespace",
                &["update"],
                &json!({ "id": BUS }),
                &json!({}),
                json!({}),
            ),
            Allowed,
        ),
        (
            &held,
            plan(
                "azurerm_resource_group",
                &["delete"],
                &json!({ "id": ELSEWHERE }),
                &Value::Null,
                json!({}),
            ),
            Allowed,
        ),
    ];
    for (row, (exports, plan, expected)) in rows.into_iter().enumerate() {
        let (verdict, words) = decide(exports, &plan);
        assert_eq!(verdict, expected, "row {row}: {words}");
        let is_conditional = words.contains("unknown-condition");
        assert!(
            verdict != Undetermined || is_conditional || words.contains("module.m.it"),
            "row {row}: {words}"
        );
    }
    assert!(
        decide(&held, &assignment(&["delete"], &Value::Null))
            .1
            .contains("taken away by module.m.it")
    );
}

#[test]
fn terraforms_roles_win_over_exported_ones() {
    let exports = json!([exported("r"), { "id": "r", "roleName": "R", "permissions": [{ "dataActions": [SEND] }] }]);
    let role = |data: Value| json!({ "name": "R", "role_definition_id": "r", "permissions": [{ "actions": [], "data_actions": data }] });
    let change = |actions: &[&str], after: Value, unknown| {
        plan(
            "azurerm_role_definition",
            actions,
            &role(json!([SEND])),
            &after,
            unknown,
        )
    };
    let rows = [
        (change(&["update"], role(json!([])), json!({})), NotAllowed),
        (
            change(
                &["update"],
                role(json!(["*"])),
                json!({ "permissions": [{ "data_actions": [false] }] }),
            ),
            Allowed,
        ),
        (
            change(
                &["update"],
                role(Value::Null),
                json!({ "permissions": [{ "data_actions": true }] }),
            ),
            Undetermined,
        ),
        (
            change(&["update"], role(json!([null])), json!({})),
            Undetermined,
        ),
        (change(&["delete"], Value::Null, json!({})), NotAllowed),
    ];
    for (row, (plan, expected)) in rows.into_iter().enumerate() {
        let (verdict, words) = decide(&exports, &plan);
        assert_eq!(verdict, expected, "row {row}: {words}");
        assert!(
            verdict != Undetermined || words.contains("module.m.it"),
            "{words}"
        );
    }
}

#[test]
fn a_state_is_read_through_its_modules_and_what_is_not_read_is_named() {
    let values = json!({ "scope": BUS, "principal_id": "p", "role_definition_id": SENDER });
    let state = |mode| {
        let resources = json!([{ "address": "a", "mode": mode, "type": "azurerm_role_assignment", "values": values }]);
        json!({ "format_version": "1.0", "values": { "root_module": { "child_modules": [{ "child_modules": [{ "resources": resources }] }] } } })
    };
    assert_eq!(decide(&json!([]), &state("managed")).0, Allowed);
    let (verdict, words) = decide(&json!([]), &state("data"));
    assert!(
        verdict == NotAllowed && words.contains("no azurerm_role_assignment"),
        "{words}"
    );
    let deletion = plan(
        "azurerm_role_assignment",
        &["delete"],
        &values,
        &Value::Null,
        json!({}),
    );
    assert_eq!(decide(&state("managed"), &deletion).0, NotAllowed);

    let template = plan(
        "azurerm_resource_group_template_deployment",
        &["create"],
        &Value::Null,
        &json!({}),
        json!({}),
    );
    assert!(
        decide(&json!([]), &template)
            .1
            .contains("module.m.it may change access")
    );
    let raw = json!({ "type": "Microsoft.Authorization/roleAssignments@2022-04-01", "parent_id": BUS, "id": assignment_id(), "body": SECRET });
    assert_eq!(
        decide(
            &json!([]),
            &plan("azapi_resource", &["create"], &Value::Null, &raw, json!({}))
        )
        .0,
        Undetermined
    );
    assert_eq!(
        decide(
            &exported(SENDER),
            &plan("azapi_resource", &["delete"], &raw, &Value::Null, json!({}))
        )
        .0,
        NotAllowed
    );
}

#[test]
fn a_change_of_groups_leaves_open_what_rests_on_them() {
    let of_team = with(exported(SENDER), "principalId", json!("team"));
    let members = |ids: &[&str]| json!({ "groups": { "team": ids, "barred": [] } });
    let (inside, outside) = (
        json!([of_team, members(&["p"])]),
        json!([of_team, members(&[])]),
    );
    let also_direct = json!([inside, exported(SENDER)]);
    let deny = json!({ "scope": BUS, "principals": ["barred"], "permissions": [{ "dataActions": ["*"] }] });
    let beside_deny = json!([also_direct, deny]);
    let membership = |action, id: Value| {
        let body = json!({ "group_object_id": "team", "member_object_id": id });
        plan("azuread_group_member", &[action], &body, &body, json!({}))
    };
    let group = |action, before: &[&str], after: &[&str]| {
        let [before, after] =
            [before, after].map(|ids| json!({ "object_id": "team", "members": ids }));
        plan("azuread_group", &[action], &before, &after, json!({}))
    };
    let rows = [
        (&inside, membership("delete", json!("p")), Undetermined),
        (&inside, membership("delete", json!("q")), Allowed),
        (&inside, membership("no-op", json!("p")), Allowed),
        (&inside, membership("create", Value::Null), Allowed),
        (&also_direct, membership("delete", json!("p")), Allowed),
        (&beside_deny, membership("create", json!("p")), Undetermined),
        (&outside, membership("create", json!("p")), Undetermined),
        (&outside, membership("create", Value::Null), Undetermined),
        (&outside, membership("create", json!("q")), NotAllowed),
        (&json!([]), membership("create", json!("p")), NotAllowed),
        (&inside, group("update", &["p"], &["q"]), Undetermined),
        (&inside, group("update", &["p"], &["p", "q"]), Allowed),
        (&inside, group("delete", &[], &[]), Undetermined),
        (&outside, group("update", &[], &["p"]), Undetermined),
    ];
    for (row, (exports, plan, expected)) in rows.into_iter().enumerate() {
        let (verdict, words) = decide(exports, &plan);
        assert_eq!(verdict, expected, "row {row}: {words}");
        assert!(
            verdict != Undetermined || words.contains("module.m.it may change"),
            "{words}"
        );
    }
}

fn assignment_id() -> String {
    format!("{BUS}/providers/Microsoft.Authorization/roleAssignments/A1")
}

fn what_if(id: &str, change_type: &str, before: &Value, after: &Value) -> Value {
    let body =
        |properties: &Value| (!properties.is_null()).then(|| json!({ "properties": properties }));
    let site = json!({ "resourceId": format!("{ELSEWHERE}/providers/Microsoft.Web/sites/w"), "changeType": "Create", "after": { "properties": SECRET } });
    let change = json!({ "resourceId": id, "changeType": change_type, "before": body(before), "after": body(after) });
    json!({ "status": "Succeeded", "error": null, "changes": [site, change] })
}

#[test]
fn what_if_grants_takes_away_and_leaves_open() {
    let (id, null) = (assignment_id(), Value::Null);
    let sender = json!({ "principalId": "p", "roleDefinitionId": SENDER, "description": SECRET });
    let referred = with(
        sender.clone(),
        "principalId",
        json!(format!("[reference('{SECRET}').principalId]")),
    );
    let expression = |scope| {
        format!(
            "[extensionResourceId('{scope}', 'Microsoft.Authorization/roleAssignments', guid('{SECRET}'))]"
        )
    };
    let (none, held, nameless) = (
        json!([]),
        exported(SENDER),
        with(exported(SENDER), "name", null.clone()),
    );
    let possibly = |result: Value| json!({ "changes": [], "potentialChanges": result["changes"] });
    let skipped = json!([{ "code": "NestedDeploymentShortCircuited", "message": SECRET }]);
    let role_id = "/subscriptions/s/providers/Microsoft.Authorization/roleDefinitions/r";
    let role = |entry| json!({ "roleName": "R", "permissions": [{ "dataActions": [entry] }] });
    let rows = [
        (&none, what_if(&id, "Create", &null, &sender), Allowed),
        (
            &none,
            json!({ "status": "Succeeded", "properties": { "changes": what_if(&id, "NoChange", &sender, &sender)["changes"] } }),
            Allowed,
        ),
        (&held, what_if(&id, "Delete", &sender, &null), NotAllowed),
        (&held, what_if(&id, "Ignore", &null, &null), Allowed),
        (&none, what_if(&id, "Modify", &sender, &referred), Allowed),
        (
            &held,
            what_if(
                &id,
                "Modify",
                &sender,
                &with(sender.clone(), "condition", json!(CONDITION)),
            ),
            Undetermined,
        ),
        (
            &none,
            what_if(&id, "Create", &null, &referred),
            Undetermined,
        ),
        (
            &none,
            what_if(&expression(BUS), "Unsupported", &null, &null),
            Undetermined,
        ),
        (
            &none,
            what_if(&expression(ELSEWHERE), "Unsupported", &null, &null),
            NotAllowed,
        ),
        // With --result-format ResourceIdOnly.
        (&none, what_if(&id, "Create", &null, &null), Undetermined),
        (&held, what_if(&id, "Deploy", &null, &null), Undetermined),
        (&held, what_if(&id, "Delete", &null, &null), NotAllowed),
        (
            &held,
            what_if(&id.replace("A1", "a2"), "Delete", &null, &null),
            Allowed,
        ),
        (
            &nameless,
            what_if(&id, "Delete", &null, &null),
            Undetermined,
        ),
        (
            &none,
            possibly(what_if(&id, "Create", &null, &sender)),
            Undetermined,
        ),
        (
            &held,
            possibly(what_if(&id, "Delete", &sender, &null)),
            Undetermined,
        ),
        (&held, what_if(BUS, "Delete", &null, &null), Undetermined),
        (
            &none,
            json!({ "changes": [], "diagnostics": skipped }),
            Undetermined,
        ),
        (
            &exported("r"),
            what_if(role_id, "Create", &null, &role(SEND)),
            Allowed,
        ),
        (
            &exported("r"),
            what_if(role_id, "Create", &null, &role("[parameters('a')]")),
            Undetermined,
        ),
    ];
    for (row, (exports, result, expected)) in rows.into_iter().enumerate() {
        let (verdict, words) = decide(exports, &result);
        assert_eq!(verdict, expected, "row {row}: {words}");
    }
    assert!(
        decide(&none, &what_if(&id, "Create", &null, &referred))
            .1
            .contains(&id)
    );
}

#[test]
fn a_failed_or_damaged_file_is_refused_without_its_values() {
    let create = |after: Value| {
        plan(
            "azurerm_role_assignment",
            &["create"],
            &Value::Null,
            &after,
            json!({}),
        )
    };
    let rows = [
        (with(create(json!({})), "errored", json!(true)), "failed"),
        (
            with(create(json!({})), "format_version", json!("2.0")),
            "version 1",
        ),
        (
            create(json!({ "scope": SECRET })),
            "module.m.it: expected a scope",
        ),
        (
            create(json!({ "principal_id": [SECRET] })),
            "module.m.it: principalId",
        ),
        (
            plan(
                "azurerm_role_assignment",
                &[SECRET],
                &Value::Null,
                &Value::Null,
                json!({}),
            ),
            "its action",
        ),
        (
            plan(
                "azurerm_role_assignment",
                &["delete"],
                &json!({}),
                &Value::Null,
                json!({}),
            ),
            "which assignment",
        ),
        (
            json!({ "status": "Failed", "error": { "message": SECRET } }),
            "did not succeed",
        ),
        (
            what_if(BUS, SECRET, &Value::Null, &Value::Null),
            "entry 2: its changeType",
        ),
    ];
    for (file, says) in rows {
        let message = Tenant::new()
            .import("file", file.to_string().as_bytes())
            .unwrap_err()
            .to_string();
        assert!(
            message.contains(says) && !message.contains("hunter2"),
            "{message}"
        );
    }
}
