//! Resources that have no reader, of providers that the code may never have heard of.

use rbac_model::Verdict::{Allowed, NotAllowed, Undetermined};
use rbac_model::*;
use serde_json::{Value, json};

use crate::BUS;
use crate::references::{change, may_send};

const GUID: &str = "33333333-3333-3333-3333-333333333333";

/// Whether `p`, who may send today, and `q`, who may not, may send afterwards.
#[track_caller]
fn verdicts(deployment: &Value) -> [Verdict; 2] {
    let mut tenant = crate::tenant_of(
        json!({ "scope": BUS, "principalId": "p", "roleDefinitionId": roles::SERVICE_BUS_DATA_SENDER }),
    );
    tenant
        .import("plan", deployment.to_string().as_bytes())
        .unwrap();
    ["p", "q"].map(|who| may_send(&tenant, who, BUS))
}

fn plan(resource: Value) -> Value {
    json!({ "format_version": "1.2", "resource_changes": [resource] })
}

#[test]
fn a_resource_that_could_change_access_never_passes_unread() {
    let (open, grants, harmless) = (
        [Undetermined; 2],
        [Allowed, Undetermined],
        [Allowed, NotAllowed],
    );
    let grant = json!({ "principal_id": GUID, "scope": BUS, "role_definition_id": "r" });
    let rows = [
        ("azurerm_subscription_template_deployment", json!({}), open),
        ("azurerm_lighthouse_assignment", json!({}), open),
        (
            "azurerm_management_group_subscription_association",
            json!({}),
            open,
        ),
        (
            "azurerm_resource_deployment_script_azure_cli",
            json!({}),
            open,
        ),
        (
            "azuread_privileged_access_group_assignment_schedule",
            json!({}),
            open,
        ),
        (
            "azurerm_pim_eligible_role_assignment",
            json!({ "scope": BUS }),
            grants,
        ),
        (
            "azapi_update_resource",
            json!({ "type": "Microsoft.Authorization/roleDefinitions@2022-04-01" }),
            open,
        ),
        (
            "azapi_resource_action",
            json!({ "type": "Microsoft.Authorization@2015-07-01", "action": "elevateAccess" }),
            open,
        ),
        (
            "msgraph_resource",
            json!({ "url": format!("groups/{GUID}/members/$ref") }),
            open,
        ),
        (
            "restapi_object",
            json!({ "path": format!("{BUS}/providers/Microsoft.Authorization/roleAssignments/a") }),
            open,
        ),
        (
            "shell_script",
            json!({ "commands": { "create": "az role assignment create" } }),
            open,
        ),
        (
            "shell_script",
            json!({ "commands": { "create": "./grant.sh" } }),
            open,
        ),
        ("azurerm_managed_application", json!({}), open),
        (
            "azapi_resource_action",
            json!({ "type": "Microsoft.ServiceBus/namespaces@2024-01-01", "method": "DELETE" }),
            open,
        ),
        (
            "azapi_resource_action",
            json!({ "type": "Microsoft.ServiceBus/namespaces@2024-01-01", "action": "listKeys" }),
            harmless,
        ),
        (
            "azapi_update_resource",
            json!({ "type": "Microsoft.Authorization/roleAssignments@2022-04-01" }),
            open,
        ),
        ("acme_access", grant.clone(), open),
        ("acme_link", json!({ "group": GUID, "member": GUID }), open),
        (
            "kubernetes_manifest",
            json!({ "manifest": { "apiVersion": "authorization.azure.com/v1api20220401", "kind": "RoleAssignment" } }),
            open,
        ),
        (
            "azuread_app_role_assignment",
            json!({ "principal_object_id": GUID, "app_role_id": GUID }),
            harmless,
        ),
        ("azurerm_cosmosdb_sql_role_assignment", grant, harmless),
        (
            "aws_iam_group_membership",
            json!({ "group": "admins", "users": ["q"] }),
            harmless,
        ),
        (
            "azurerm_key_vault_access_policy",
            json!({ "object_id": GUID, "key_vault_id": BUS }),
            harmless,
        ),
        (
            "azurerm_cognitive_deployment",
            json!({ "name": "model" }),
            harmless,
        ),
    ];
    for (kind, after, expected) in rows {
        let resource = change(&format!("{kind}.it"), &["create"], Value::Null, after);
        assert_eq!(verdicts(&plan(resource)), expected, "{kind}");
    }

    let mut scripted = plan(change(
        "terraform_data.it",
        &["create"],
        Value::Null,
        json!({}),
    ));
    assert_eq!(verdicts(&scripted), harmless);
    scripted["configuration"] = json!({ "root_module": { "resources": [{ "address": "terraform_data.it", "provisioners": [{ "type": "local-exec" }] }] } });
    assert_eq!(verdicts(&scripted), open);

    let rows = [
        ("restapi_object", json!({}), json!({ "path": true })),
        (
            "acme_access",
            json!({ "role": "Owner" }),
            json!({ "scope": true, "principal_id": true }),
        ),
        (
            "acme_link",
            json!({ "group_id": GUID }),
            json!({ "member_id": true }),
        ),
        (
            "acme_link",
            json!({ "member_id": GUID }),
            json!({ "group_id": true }),
        ),
    ];
    for (kind, after, unknown) in rows {
        let mut hidden = change(&format!("{kind}.it"), &["create"], Value::Null, after);
        hidden["change"]["after_unknown"] = unknown;
        assert_eq!(verdicts(&plan(hidden.clone())), open, "{hidden}");
    }

    let what_if = |id: &str, change_type| json!({ "changes": [{ "resourceId": id, "changeType": change_type }] });
    let rows = [
        (
            "Microsoft.Authorization/roleAssignmentScheduleRequests/a",
            "Create",
            open,
        ),
        ("Microsoft.Authorization/denyAssignments/a", "Delete", open),
        (
            "Microsoft.ManagedIdentity/userAssignedIdentities/a",
            "Delete",
            open,
        ),
        (
            "Microsoft.Resources/deploymentStacks/a",
            "NoChange",
            harmless,
        ),
        (
            "Microsoft.Authorization/locks/roleAssignments",
            "Create",
            harmless,
        ),
    ];
    for (resource, change_type, expected) in rows {
        let id = format!("/subscriptions/s/providers/{resource}");
        assert_eq!(verdicts(&what_if(&id, change_type)), expected, "{resource}");
    }
    assert_eq!(verdicts(&what_if("[variables('id')]", "Unsupported")), open);
}

#[test]
fn a_body_that_cannot_be_parsed_is_not_taken_to_be_empty() {
    let resource = change(
        "acme_access.it",
        &["create"],
        Value::Null,
        json!({ "size": "HUGE" }),
    );
    let text = plan(resource).to_string().replace("\"HUGE\"", "1e999");
    let error = Tenant::new()
        .import("plan", text.as_bytes())
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("acme_access.it") && error.contains("out of range"),
        "{error}"
    );
}

#[test]
fn a_state_hides_no_grant_and_does_not_overrule_an_export() {
    let state = |kind, values| {
        let resources = json!([{ "type": kind, "values": values }]);
        json!({ "format_version": "1.0", "values": { "root_module": { "resources": resources } } })
    };
    let scheduled = state(
        "azurerm_pim_active_role_assignment",
        json!({ "principal_id": "q" }),
    );
    assert_eq!(verdicts(&scheduled), [Allowed, Undetermined]);

    let membership = state(
        "azuread_group_member",
        json!({ "group_object_id": "team", "member_object_id": "q" }),
    );
    let of_team = json!({ "scope": BUS, "principalId": "team", "roleDefinitionId": roles::SERVICE_BUS_DATA_SENDER });
    for (groups, expected) in [(json!(["team"]), Allowed), (json!([]), Undetermined)] {
        let manifest = json!({
            "hubauthExport": 1, "complete": true, "roleAssignmentCount": 0, "denyAssignmentCount": 0,
            "scopes": [{ "scope": BUS, "unreadRoleAssignments": null, "unreadDenyAssignments": null }],
            "principals": [{ "id": "q", "transitiveMemberOf": groups }],
        });
        for files in [
            json!([membership, manifest, of_team]),
            json!([manifest, membership, of_team]),
        ] {
            assert_eq!(verdicts(&files)[1], expected);
        }
    }
}

#[test]
fn an_identity_that_goes_takes_its_roles_with_it() {
    let system = json!({ "identity": [{ "type": "SystemAssigned", "principal_id": "p" }] });
    let raw = json!({ "type": "Microsoft.ManagedIdentity/userAssignedIdentities@2023-01-31" });
    let by_graph = json!({ "url": "servicePrincipals" });
    let rows: [(_, &[&str], _, _, _); 7] = [
        (
            "msgraph_resource.it",
            &["delete"],
            &by_graph,
            &Value::Null,
            Undetermined,
        ),
        (
            "azapi_resource.it",
            &["delete", "create"],
            &raw,
            &raw,
            Undetermined,
        ),
        (
            "azuread_application.it",
            &["delete"],
            &json!({}),
            &Value::Null,
            Undetermined,
        ),
        (
            "azurerm_linux_web_app.it",
            &["update"],
            &system,
            &system,
            Allowed,
        ),
        (
            "azurerm_linux_web_app.it",
            &["update"],
            &system,
            &json!({ "identity": [] }),
            Undetermined,
        ),
        (
            "azurerm_linux_web_app.it",
            &["delete"],
            &system,
            &Value::Null,
            NotAllowed,
        ),
        (
            "azuread_service_principal.it",
            &["create", "delete"],
            &json!({ "object_id": "p" }),
            &json!({}),
            NotAllowed,
        ),
    ];
    for (address, actions, before, after, expected) in rows {
        let resource = change(address, actions, before.clone(), after.clone());
        assert_eq!(
            verdicts(&plan(resource))[0],
            expected,
            "{address} {actions:?}"
        );
    }
}
