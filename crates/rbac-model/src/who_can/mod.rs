//! Everyone who may do an action, by a role or by taking a key.

mod diagram;
mod search;

use std::collections::BTreeMap;

use diagram::Path;
use foldhash::HashMap;
use serde::Serialize;

use crate::tenant::principals::UNKNOWN;
use crate::truth::Truth;
use crate::{Action, Operation, Plane, Query, Scope, Tenant};

/// Who may do an action at a scope. Groups are listed, and so are their known members.
#[derive(Debug, Clone, Serialize)]
pub struct WhoCan {
    principals: Vec<Holder>,
    through_keys: Vec<Holder>,
    undetermined: Vec<Holder>,
    #[serde(skip)]
    action: Action,
    #[serde(skip)]
    scope: Scope,
}

/// A principal, and what gives it access.
#[derive(Debug, Clone, Serialize)]
pub struct Holder {
    id: String,
    name: Option<String>,
    via: String,
    #[serde(skip)]
    path: Path,
}

impl WhoCan {
    /// Those whom a role allows.
    pub fn principals(&self) -> &[Holder] {
        &self.principals
    }

    /// Those who can read or replace the resource's keys. While local authentication is on, a key
    /// bypasses roles and deny assignments.
    pub fn through_keys(&self) -> &[Holder] {
        &self.through_keys
    }

    /// Those for whom either way depends on something that is not known. An entry with the id
    /// `(unknown)` stands for principals that cannot be named, such as one that a plan creates.
    pub fn undetermined(&self) -> &[Holder] {
        &self.undetermined
    }
}

impl Holder {
    /// Its object id.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Its name, if an export gave one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The role, scope and group that give it access.
    pub fn via(&self) -> &str {
        &self.via
    }

    /// Tells it from other entries. Those that cannot be named share one id.
    fn key(&self) -> (String, String) {
        let name = self.name.clone().filter(|_| self.id == UNKNOWN);
        (self.id.clone(), name.unwrap_or_default())
    }
}

/// A principal that is allowed, or may be.
struct Found {
    holder: Holder,
    allowed: Truth,
}

impl Tenant {
    /// Lists who may do `action` at `scope`.
    ///
    /// ```
    /// # use rbac_model::{Assignment, Scope, Tenant, roles};
    /// let bus: Scope = "/subscriptions/s/resourceGroups/g/providers/Microsoft.ServiceBus/namespaces/bus".parse()?;
    /// let mut tenant = Tenant::new();
    /// tenant.assign(Assignment::new("admin", roles::OWNER, bus.clone()))?;
    ///
    /// // Owner has no data actions, but can read the keys.
    /// let who = tenant.who_can(&tenant.action("Microsoft.ServiceBus/namespaces/messages/send/action"), &bus);
    /// assert!(who.principals().is_empty());
    /// assert_eq!(who.through_keys()[0].id(), "admin");
    /// # Ok::<(), rbac_model::Error>(())
    /// ```
    pub fn who_can(&self, action: &Action, scope: &Scope) -> WhoCan {
        self.with_key_holders(self.holders_on_any_plane(action, scope), action, scope)
    }

    /// Lists who has every action that `operation` needs at `scope`. A holder's
    /// [`via`](Holder::via) is for the first of them.
    pub fn who_can_operation(&self, operation: Operation, scope: &Scope) -> WhoCan {
        let mut actions = operation.actions();
        let first = actions.remove(0);
        let mut holders = self.holders(&first, scope);
        for other in &actions {
            // Nothing more can be asked about those who cannot be named.
            for found in holders
                .iter_mut()
                .filter(|found| found.holder.id != UNKNOWN)
            {
                let query = Query::new(&found.holder.id, other.clone(), scope);
                found.allowed = found.allowed.and(self.check(&query).verdict().allows());
            }
        }
        holders.retain(|found| found.allowed.is_possible());
        self.with_key_holders(holders, &first, scope)
    }

    fn with_key_holders(&self, by_role: Vec<Found>, action: &Action, scope: &Scope) -> WhoCan {
        let (sure_by_role, mut unsure) = by_role.into_iter().partition::<Vec<_>, _>(Found::is_sure);
        let by_key = self.key_holders(action, scope);
        let (sure_by_key, unsure_by_key) = by_key.into_iter().partition(Found::is_sure);
        unsure.extend(unsure_by_key);
        WhoCan {
            principals: sorted_once_each(sure_by_role),
            through_keys: sorted_once_each(sure_by_key),
            undetermined: sorted_once_each(unsure),
            action: action.clone(),
            scope: scope.clone(),
        }
    }

    /// Those who can read or set a key that does `action`. Keys open only the data plane.
    fn key_holders(&self, action: &Action, scope: &Scope) -> Vec<Found> {
        let mut holders = Vec::new();
        if let Some(product) = action.product()
            && action.plane() == Plane::Data
        {
            for (key_action, at) in product.key_actions_at(scope) {
                for mut found in self.holders(&key_action, &at) {
                    if let Some(grant) = &mut found.holder.path.grant {
                        grant.is_for_keys = true;
                        found.holder.via =
                            format!("{} by {}", key_action.as_str(), found.holder.via);
                    }
                    holders.push(found);
                }
            }
        }
        holders
    }

    /// Where the plane is in doubt, only those who are allowed on both are sure.
    fn holders_on_any_plane(&self, action: &Action, scope: &Scope) -> Vec<Found> {
        if action.doubt.is_none() {
            return self.holders(action, scope);
        }
        let mut holders = Vec::new();
        let mut planes: Vec<HashMap<_, _>> = Vec::new();
        for reading in action.readings() {
            let on_plane = self.holders(&reading, scope);
            let by_key = on_plane
                .iter()
                .map(|found| (found.holder.key(), found.allowed));
            planes.push(by_key.collect());
            holders.extend(on_plane);
        }
        for found in &mut holders {
            let key = found.holder.key();
            let on_each = planes
                .iter()
                .map(|plane| *plane.get(&key).unwrap_or(&Truth::No));
            found.allowed = action.agreed(on_each);
        }
        holders
    }
}

impl Found {
    fn is_sure(&self) -> bool {
        self.allowed == Truth::Yes
    }
}

/// Of several entries for one principal, the first stays.
fn sorted_once_each(found: Vec<Found>) -> Vec<Holder> {
    let mut by_key = BTreeMap::new();
    for Found { holder, .. } in found {
        by_key.entry(holder.key()).or_insert(holder);
    }
    by_key.into_values().collect()
}
