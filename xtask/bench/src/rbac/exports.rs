//! The tenant's assignments, in the forms that are imported.

use serde_json::{Value, json};

use super::estate::{Estate, Grant};

impl Estate {
    /// The assignments as `az role assignment list` prints them, less null fields and indentation.
    pub fn export(&self) -> Vec<u8> {
        let record = |(
            n,
            Grant {
                holder,
                role,
                scope,
                condition,
            },
        ): (usize, &Grant)| {
            let name = format!("00000000-0000-4000-8000-{n:012x}");
            let mut record = json!({
                "id": format!("{scope}/providers/Microsoft.Authorization/roleAssignments/{name}"), "name": name,
                "principalId": holder, "principalName": format!("user{n}@example.com"), "principalType": "User",
                "roleDefinitionId": format!("/providers/Microsoft.Authorization/roleDefinitions/{}", role.id()),
                "roleDefinitionName": role.name(), "scope": scope.as_str(),
            });
            if let (Some(fields), Some(condition)) = (record.as_object_mut(), condition) {
                fields.insert("condition".into(), condition.as_str().into());
                fields.insert("conditionVersion".into(), "2.0".into());
            }
            record
        };
        self.assignments
            .iter()
            .enumerate()
            .map(record)
            .collect::<Value>()
            .to_string()
            .into_bytes()
    }

    /// The same as CSV with only the three columns that are needed: the most records per byte.
    pub fn smallest_export(&self) -> Vec<u8> {
        let rows = self.assignments.iter().map(
            |Grant {
                 holder,
                 role,
                 scope,
                 ..
             }| format!("{scope},{holder},{}\n", role.id()),
        );
        rows.fold(
            "Scope,ObjectId,RoleDefinitionId\n".to_owned(),
            |all, row| all + &row,
        )
        .into_bytes()
    }

    /// A Terraform plan with a resource for each assignment. They are kept, made, made for a new
    /// identity, and destroyed in turn, and every fifth resource is of another type.
    pub fn plan(&self) -> Vec<u8> {
        let resource = |(
            n,
            Grant {
                holder,
                role,
                scope,
                ..
            },
        ): (usize, &Grant)| {
            let whole = json!({ "principal_id": holder, "role_definition_name": role.name(), "scope": scope.as_str() });
            let open = json!({ "role_definition_name": role.name(), "scope": scope.as_str() });
            let (kind, change) = match n % 5 {
                0 => (
                    "role_assignment",
                    json!({ "actions": ["no-op"], "before": whole, "after": whole }),
                ),
                1 => (
                    "role_assignment",
                    json!({ "actions": ["create"], "after": whole }),
                ),
                2 => (
                    "role_assignment",
                    json!({ "actions": ["create"], "after": open, "after_unknown": { "principal_id": true } }),
                ),
                3 => (
                    "role_assignment",
                    json!({ "actions": ["delete"], "before": whole }),
                ),
                _ => (
                    "servicebus_queue",
                    json!({ "actions": ["delete"], "before": { "id": scope.as_str() } }),
                ),
            };
            json!({ "address": format!("azurerm_{kind}.all[{n}]"), "mode": "managed", "type": format!("azurerm_{kind}"), "change": change })
        };
        let changes: Value = self.assignments.iter().enumerate().map(resource).collect();
        json!({ "format_version": "1.2", "resource_changes": changes })
            .to_string()
            .into_bytes()
    }
}
