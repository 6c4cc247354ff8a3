//! What a Web PubSub client may do: its roles, and what REST calls have granted and revoked since.

use std::collections::HashMap;

use webpubsub_auth::{ClientRole, Permission};

use crate::http::Refusal;

const MAX_PATTERNS: usize = 9;
const MAX_CHANGES: usize = 2000;

#[derive(Default)]
pub(crate) struct Permissions {
    roles: Vec<ClientRole>,
    /// Whether a permission is held on one group, or with `None` on all. These win over the roles.
    changes: HashMap<(Permission, Option<String>), bool>,
}

impl Permissions {
    /// A role that does not parse is void, as is a pattern after a permission's ninth. The others stay.
    pub(crate) fn of_roles(claimed: &[String]) -> Self {
        let mut patterns = [
            ("webpubsub.joinLeaveGroups.", 0),
            ("webpubsub.sendToGroups.", 0),
        ];
        let mut roles = Vec::new();
        for text in claimed {
            let Ok(role) = text.parse() else { continue };
            if let Some((_, count)) = patterns
                .iter_mut()
                .find(|(start, _)| text.starts_with(start))
            {
                *count += 1;
                if *count > MAX_PATTERNS {
                    continue;
                }
            }
            roles.push(role);
        }
        Self {
            roles,
            changes: HashMap::new(),
        }
    }

    /// With no group, whether it is held on every group.
    pub(crate) fn allows(&self, permission: Permission, group: Option<&str>) -> bool {
        let change =
            |group: Option<&str>| self.changes.get(&(permission, group.map(str::to_owned)));
        let by_role = |role: &ClientRole| match group {
            Some(group) => role.allows(permission, group),
            None => *role == ClientRole::any_group(permission),
        };
        // A change on one group is newer than any on all, which would have removed it.
        match change(group).or(change(None)) {
            Some(&is_held) => is_held,
            None => self.roles.iter().any(by_role),
        }
    }

    pub(crate) fn set(
        &mut self,
        permission: Permission,
        group: Option<String>,
        is_held: bool,
    ) -> Result<(), Refusal> {
        if group.is_none() {
            self.changes
                .retain(|(changed, _), _| *changed != permission);
        }
        let key = (permission, group);
        if self.changes.len() >= MAX_CHANGES && !self.changes.contains_key(&key) {
            let reason =
                format!("the connection has the limit of {MAX_CHANGES} changed permissions");
            return Err(Refusal::new(429, reason));
        }
        self.changes.insert(key, is_held);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tenth_pattern_of_a_permission_is_void() {
        let mut claimed = Vec::from_iter((1..=10).map(|n| format!("webpubsub.sendToGroups.{n}")));
        claimed.push("webpubsub.joinLeaveGroups.10".into());
        let permissions = Permissions::of_roles(&claimed);
        let allows = |permission, group| permissions.allows(permission, Some(group));
        assert!(allows(Permission::Send, "9") && !allows(Permission::Send, "10"));
        assert!(allows(Permission::JoinLeave, "10"));
    }
}
