//! Role assignments, each with the time when it starts or stops to count.

use std::time::Duration;

use hubauth_core::UnixTime;
use rbac_model::{Action, Assignment, Permissions, Plane, Query, Role, Scope, Tenant};

use super::directory::Directory;
use super::{World, new_guid};
use crate::{Error, bad_config, config};

pub(crate) struct Grants {
    /// The role definitions, without assignments.
    roles: Tenant,
    default_delay: u64,
    /// In the order of the calls. The last change that is due decides.
    changes: Vec<Change>,
}

struct Change {
    /// The holder's name, the role's id and the scope.
    grant: (String, String, Scope),
    assigned: bool,
    due: UnixTime,
}

impl Grants {
    pub(super) fn new(config: &config::Config) -> Self {
        let mut roles = Tenant::new();
        for role in &config.roles {
            let block = Permissions::new()
                .include(Plane::Control, &role.actions)
                .exclude(Plane::Control, &role.not_actions)
                .include(Plane::Data, &role.data_actions)
                .exclude(Plane::Data, &role.not_data_actions);
            roles.define(Role::custom(&new_guid(), &role.name).with_block(block));
        }
        Self { roles, default_delay: config.propagation_delay_seconds, changes: Vec::new() }
    }

    /// The reasons, if `object_id` may not do `action` at `scope`.
    pub(crate) fn refusal(
        &self,
        directory: &Directory,
        tenant_id: &str,
        query: (&str, Action, &Scope),
        now: UnixTime,
    ) -> Option<String> {
        let id_of = |name: &'_ str| match directory.account(name) {
            Ok(account) => account.object_id(tenant_id).map(str::to_owned),
            Err(_) => Some(name.to_owned()),
        };
        let mut tenant = self.roles.clone();
        for (group, members) in &directory.groups {
            let members: Vec<_> = members.iter().filter_map(|name| id_of(name)).collect();
            tenant.add_members(group.as_str(), members.iter().map(String::as_str));
        }
        let mut decided = Vec::new();
        for Change { grant, assigned, .. } in
            self.changes.iter().rev().filter(|change| change.due <= now)
        {
            let (name, role, scope) = grant;
            if let Some(holder) = id_of(name).filter(|_| *assigned && !decided.contains(&grant))
                && let Err(error) =
                    tenant.assign(Assignment::new(holder.as_str(), role, scope.clone()))
            {
                return Some(error.to_string());
            }
            decided.push(grant);
        }
        let query = Query::new(query.0, query.1, query.2);
        Some(tenant.check(&query))
            .filter(|decision| !decision.is_allowed())
            .map(|decision| decision.to_string())
    }
}

impl World {
    /// Gives or takes a role after `delay` seconds, or after the configured propagation delay.
    pub(crate) fn set_assigned(
        &mut self,
        assignment: &config::Assignment,
        assigned: bool,
        delay: Option<u64>,
    ) -> Result<(), Error> {
        let config::Assignment { app, role, resource, entity } = assignment;
        if !self.directory.groups.contains_key(app) {
            self.directory.account(app)?;
        }
        let unknown = || {
            bad_config(format!(
                "there is no role {role:.60}; `hubauth rbac roles` lists the built-in ones"
            ))
        };
        let role = self.grants.roles.role(role).ok_or_else(unknown)?.id().to_owned();
        // A role on every resource is held at each, so that it can be taken away at one.
        let scopes = match (resource, entity) {
            (Some(name), entity) => {
                vec![self.resource(name)?.scope_of(entity.as_deref().unwrap_or_default())?]
            }
            (None, None) => self.resources.iter().map(|resource| resource.scope.clone()).collect(),
            (None, Some(_)) => {
                return Err(bad_config("an assignment with an entity needs its resource"));
            }
        };
        let now = self.now();
        let due =
            now.saturating_add(Duration::from_secs(delay.unwrap_or(self.grants.default_delay)));
        for grant in scopes.into_iter().map(|scope| (app.clone(), role.clone(), scope)) {
            self.grants.changes.retain(|earlier| earlier.grant != grant || due > now);
            self.grants.changes.push(Change { grant, assigned, due });
        }
        Ok(())
    }
}
