//! Least privilege: the narrowest roles that cover a set of actions.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::{Action, Operation, Plane, Product, Role, Scope, Tenant, roles};

/// The search is exact up to this many steps, which the built-in tables never reach.
const MAX_STEPS: usize = 20_000;

/// What to assign so that some actions are allowed, and little else.
#[derive(Debug, Clone)]
pub struct Suggestion<'a> {
    actions: Vec<Action>,
    roles: Vec<&'a Role>,
}

impl<'a> Suggestion<'a> {
    /// The actions asked for, and any that they are useless without.
    pub fn actions(&self) -> &[Action] {
        &self.actions
    }

    /// The set of roles that covers the actions and grants the least besides.
    pub fn roles(&self) -> &[&'a Role] {
        &self.roles
    }

    /// The actions that no known role grants.
    pub fn uncovered(&self) -> impl Iterator<Item = &Action> {
        self.actions.iter().filter(|action| {
            !self
                .roles
                .iter()
                .any(|role| role.grants(action) == Some(true))
        })
    }

    /// A role with exactly these actions, as `az role definition create --role-definition` takes it.
    /// It is assignable in the subscription or management group of `scope`.
    pub fn custom_role(&self, name: &str, scope: &Scope) -> Value {
        let on = |plane| {
            Vec::from_iter(
                self.actions
                    .iter()
                    .filter(|action| action.plane() == plane)
                    .map(Action::as_str),
            )
        };
        let assignable = scope
            .lineage()
            .find(|scope| scope.is_subscription() || scope.is_management_group());
        json!({
            "Name": name,
            "IsCustom": true,
            "Description": "Only the actions that this backend needs.",
            "Actions": on(Plane::Control),
            "NotActions": [],
            "DataActions": on(Plane::Data),
            "NotDataActions": [],
            "AssignableScopes": [assignable.as_ref().unwrap_or(scope).as_str()],
        })
    }

    /// The Azure CLI commands, quoted for a POSIX shell, that assign the roles to `object_id`.
    ///
    /// Where `scope` is the root, or a resource of another service than a role is for, a placeholder
    /// such as `SIGNALR_RESOURCE_ID` stands for the resource.
    pub fn commands(&self, object_id: &str, scope: &Scope) -> Vec<String> {
        let mut commands = Vec::new();
        for role in &self.roles {
            let id = if role.id().is_empty() {
                role.name()
            } else {
                role.id()
            };
            for action in self
                .actions
                .iter()
                .filter(|action| role.grants(action) == Some(true))
            {
                let [who, id, scope] = [object_id, id, &scope_for(action, scope)].map(quoted);
                let command = format!(
                    "az role assignment create --assignee-object-id {who} --role {id} --scope {scope}"
                );
                if !commands.contains(&command) {
                    commands.push(command);
                }
            }
        }
        commands
    }
}

/// `scope`, if `action` can be done there or below. Otherwise a placeholder.
fn scope_for(action: &Action, scope: &Scope) -> String {
    let is_root = scope.parent().is_none();
    let Some(product) = action.product() else {
        return if is_root {
            "RESOURCE_ID"
        } else {
            scope.as_str()
        }
        .to_owned();
    };
    let is_resource = scope.key().contains("/providers/") && !scope.is_management_group();
    let provider = format!("/providers/{}", product.prefix().to_ascii_lowercase());
    if is_root || (is_resource && !scope.key().contains(&provider)) {
        return format!("{product:?}_RESOURCE_ID").to_ascii_uppercase();
    }
    scope.as_str().to_owned()
}

fn quoted(word: &str) -> String {
    if !word.is_empty()
        && word
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c))
    {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

impl Tenant {
    /// Finds the narrowest set of defined roles that grants all of `actions` unconditionally.
    ///
    /// ```
    /// # use rbac_model::{Operation, Tenant};
    /// let tenant = Tenant::new();
    /// let suggestion = tenant.suggest(Operation::SignalRNegotiate.actions());
    /// assert_eq!(suggestion.roles()[0].name(), "SignalR App Server");
    /// ```
    pub fn suggest(&self, actions: impl IntoIterator<Item = Action>) -> Suggestion<'_> {
        self.suggest_among(actions, |_| true)
    }

    /// As [`suggest`](Self::suggest), but only with the roles that Azure lets you assign at `scope`.
    pub fn suggest_at(
        &self,
        actions: impl IntoIterator<Item = Action>,
        scope: &Scope,
    ) -> Suggestion<'_> {
        self.suggest_among(actions, |role| {
            !role.is_custom() || self.why_not_assignable(role, scope).is_none()
        })
    }

    fn suggest_among(
        &self,
        actions: impl IntoIterator<Item = Action>,
        is_offered: impl Fn(&Role) -> bool,
    ) -> Suggestion<'_> {
        let mut wanted = Vec::new();
        for action in actions.into_iter().flat_map(with_companions) {
            if !wanted.contains(&action) {
                wanted.push(action);
            }
        }
        let useful = |role: &&Role| {
            wanted
                .iter()
                .any(|action| role.grants(action) == Some(true))
        };
        let roles: Vec<_> = self
            .roles()
            .filter(useful)
            .filter(|role| is_offered(role))
            .collect();
        let probes = probes(&roles);
        let is_plain_read =
            |probe: &Action| probe.plane() == Plane::Control && probe.lower().ends_with("/read");
        let weighty = probes
            .iter()
            .enumerate()
            .filter(|(_, probe)| !is_plain_read(probe));
        let weighty: BTreeSet<_> = weighty.map(|(index, _)| index).collect();
        let mut candidates: Vec<_> = roles
            .into_iter()
            .map(|role| Candidate::new(role, &wanted, &probes))
            .collect();
        candidates.sort_by_key(|candidate| {
            (
                candidate.breadth.intersection(&weighty).count(),
                candidate.breadth.len(),
                // Of equals, Reader goes before another service's copy of it.
                !roles::all()
                    .iter()
                    .any(|known| known.id() == candidate.role.id()),
                candidate.role.is_custom(),
                candidate.role.name(),
            )
        });

        let coverable = candidates
            .iter()
            .flat_map(|candidate| &candidate.covers)
            .copied()
            .collect();
        let mut search = Search {
            candidates: &candidates,
            weighty: &weighty,
            best: None,
            steps: 0,
        };
        search.extend(&mut Vec::new(), &coverable, &BTreeSet::new());
        Suggestion {
            actions: wanted,
            roles: search.best.map(|(_, roles)| roles).unwrap_or_default(),
        }
    }
}

/// A Web PubSub token is issued on one action, but its connection is refused without a second.
fn with_companions(action: Action) -> Vec<Action> {
    let negotiate = Operation::WebPubSubNegotiate.actions();
    if negotiate.first() == Some(&action) {
        negotiate
    } else {
        vec![action]
    }
}

/// Actions to measure breadth with: the known ones, and one for each entry of each role. A wildcard
/// entry's probe is matched only by wildcards at least as wide.
fn probes(roles: &[&Role]) -> Vec<Action> {
    let mut entries = BTreeSet::new();
    for plane in [Plane::Control, Plane::Data] {
        let listed = roles
            .iter()
            .flat_map(|role| role.blocks())
            .flat_map(|block| block.included(plane).chain(block.excluded(plane)));
        entries.extend(listed.map(|entry| (plane, entry.to_ascii_lowercase())));
    }
    let known = Product::ALL.iter().flat_map(|product| {
        product
            .data_actions()
            .into_iter()
            .chain(product.key_actions())
    });
    entries.extend(known.map(|action| (action.plane(), action.lower().to_owned())));
    entries
        .into_iter()
        .map(|(plane, entry)| Action::new(&entry, plane))
        .collect()
}

struct Candidate<'a> {
    role: &'a Role,
    /// The indices of the wanted actions that it surely grants.
    covers: BTreeSet<usize>,
    /// The indices of the probes that it may grant.
    breadth: BTreeSet<usize>,
}

impl<'a> Candidate<'a> {
    fn new(role: &'a Role, wanted: &[Action], probes: &[Action]) -> Self {
        let granted = |actions: &[Action], counts: fn(Option<bool>) -> bool| {
            actions
                .iter()
                .enumerate()
                .filter(|(_, action)| counts(role.grants(action)))
                .map(|(index, _)| index)
                .collect()
        };
        Self {
            role,
            covers: granted(wanted, |grant| grant == Some(true)),
            breadth: granted(probes, |grant| grant != Some(false)),
        }
    }
}

/// Branch and bound over the roles that grant the first action still missing.
struct Search<'s, 'a> {
    candidates: &'s [Candidate<'a>],
    /// The indices of the probes that are data actions or change something.
    weighty: &'s BTreeSet<usize>,
    best: Option<(Cost, Vec<&'a Role>)>,
    steps: usize,
}

/// One data or write action outweighs any reads. Then less breadth wins, and then fewer roles.
#[derive(PartialEq, PartialOrd)]
struct Cost {
    weight: usize,
    breadth: usize,
    roles: usize,
}

impl<'a> Search<'_, 'a> {
    fn extend(
        &mut self,
        chosen: &mut Vec<&'a Role>,
        missing: &BTreeSet<usize>,
        granted: &BTreeSet<usize>,
    ) {
        let cost = Cost {
            weight: granted.intersection(self.weighty).count(),
            breadth: granted.len(),
            roles: chosen.len(),
        };
        if self
            .best
            .as_ref()
            .is_some_and(|(best, _)| *best <= cost || self.steps > MAX_STEPS)
        {
            return;
        }
        let Some(next) = missing.first() else {
            self.best = Some((cost, chosen.clone()));
            return;
        };
        for candidate in self
            .candidates
            .iter()
            .filter(|candidate| candidate.covers.contains(next))
        {
            self.steps += 1;
            chosen.push(candidate.role);
            self.extend(
                chosen,
                &(missing - &candidate.covers),
                &(granted | &candidate.breadth),
            );
            chosen.pop();
        }
    }
}
