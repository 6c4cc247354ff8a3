//! Assignments and roles in ARM's form.

use rbac_model::{Permissions, Plane, Role, Scope};
use serde_json::{Value, json};

use crate::ids::guid_of;
use crate::world::grants::Grant;
use crate::world::resource::GROUP;

const PROVIDER: &str = "/providers/Microsoft.Authorization";

/// The id of the one subscription.
pub(super) fn subscription() -> &'static str {
    GROUP
        .split_once("/resourceGroups/")
        .map_or(GROUP, |(subscription, _)| subscription)
}

pub(super) fn assignment(grant: &Grant, holder_id: &str, is_group: bool) -> Value {
    let name = guid_of((holder_id, &grant.role_id, &grant.scope));
    json!({
        "id": format!("{}{PROVIDER}/roleAssignments/{name}", grant.scope),
        "name": name,
        "type": "Microsoft.Authorization/roleAssignments",
        "properties": {
            "scope": grant.scope.as_str(),
            "roleDefinitionId": format!("{}{PROVIDER}/roleDefinitions/{}", subscription(), grant.role_id),
            "principalId": holder_id,
            "principalType": if is_group { "Group" } else { "ServicePrincipal" },
            "condition": null,
            "conditionVersion": null,
            "description": null,
        },
    })
}

/// Its id starts with the subscription, unless it is asked for at the root.
pub(super) fn definition(role: &Role, asked_at: &Scope) -> Value {
    let prefix = if asked_at.parent().is_some() {
        subscription()
    } else {
        ""
    };
    let block = |block: &Permissions| {
        json!({
            "actions": Vec::from_iter(block.included(Plane::Control)),
            "notActions": Vec::from_iter(block.excluded(Plane::Control)),
            "dataActions": Vec::from_iter(block.included(Plane::Data)),
            "notDataActions": Vec::from_iter(block.excluded(Plane::Data)),
        })
    };
    json!({
        "id": format!("{prefix}{PROVIDER}/roleDefinitions/{}", role.id()),
        "name": role.id(),
        "type": "Microsoft.Authorization/roleDefinitions",
        "properties": {
            "roleName": role.name(),
            "type": role_type(role),
            "description": "",
            "assignableScopes": [if role.is_custom() { subscription() } else { "/" }],
            "permissions": Vec::from_iter(role.blocks().iter().map(block)),
        },
    })
}

pub(super) fn role_type(role: &Role) -> &'static str {
    if role.is_custom() {
        "CustomRole"
    } else {
        "BuiltInRole"
    }
}
