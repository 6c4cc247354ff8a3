//! Everyone who may do an action, found downward from the assignments that grant it.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use crate::tenant::principals::Subject;
use crate::tenant::table::Id;
use crate::truth::Truth;
use crate::{Action, Plane, Scope, Tenant};

/// Who may do an action at a scope. Groups are listed, and so are their known members.
#[derive(Debug, Clone, Serialize)]
pub struct WhoCan {
    principals: Vec<Holder>,
    through_keys: Vec<Holder>,
    undetermined: Vec<Holder>,
}

/// A principal, and what gives it access.
#[derive(Debug, Clone, Serialize)]
pub struct Holder {
    id: String,
    name: Option<String>,
    via: String,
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

    /// Those for whom either way depends on something that is not known.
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
}

impl Tenant {
    /// Lists who may do `action` at `scope`.
    pub fn who_can(&self, action: &Action, scope: &Scope) -> WhoCan {
        let mut lists: [BTreeMap<_, _>; 3] = Default::default();
        let by_role = self.holders(action, scope).into_iter().map(|found| (false, found));
        let product = action.product().filter(|_| action.plane() == Plane::Data);
        let key_actions = product.into_iter().flat_map(|product| product.key_actions_at(scope));
        let by_key = key_actions.flat_map(|(action, scope)| {
            let holders = self.holders(&action, &scope).into_iter();
            holders.map(move |(id, truth, via)| {
                (true, (id, truth, format!("{} by {via}", action.as_str())))
            })
        });
        for (is_key, (id, truth, via)) in by_role.chain(by_key) {
            let [principals, through_keys, undetermined] = &mut lists;
            let list = match (truth, is_key) {
                (Truth::Yes, false) => principals,
                (Truth::Yes, true) => through_keys,
                _ => undetermined,
            };
            let Subject { id, name, .. } = &self.subjects.table[id];
            list.entry(id).or_insert_with(|| Holder {
                id: id.to_string(),
                name: name.as_deref().map(str::to_owned),
                via,
            });
        }
        let [principals, through_keys, undetermined] =
            lists.map(|list| list.into_values().collect());
        WhoCan { principals, through_keys, undetermined }
    }

    /// Each subject that is allowed or undetermined.
    fn holders(&self, action: &Action, scope: &Scope) -> Vec<(Id<Subject>, Truth, String)> {
        let lineage = self.places.lineage(scope);
        let mut best = HashMap::default();
        for (_, held) in self.held.iter() {
            let truth = self.places.reaches(held.place, &lineage).min(self.grants(held, action));
            if truth > best.get(&held.holder).map_or(Truth::No, |&(known, _)| known) {
                best.insert(held.holder, (truth, held));
            }
        }
        let denies: Vec<_> = (self.denies_of(action, &lineage))
            .map(|(deny, truth)| {
                (deny, truth, self.membership(&deny.subjects), self.membership(&deny.excluded))
            })
            .collect();

        let (mut found, mut seen) = (Vec::new(), HashSet::default());
        for granted in [Truth::Yes, Truth::Unknown] {
            let holds = |id: &Id<Subject>| best.get(id).is_some_and(|&(truth, _)| truth == granted);
            let mut sources = Vec::new();
            for (id, from) in
                self.subjects.downward(self.subjects.table.iter().map(|(id, _)| id).filter(holds))
            {
                let holder =
                    from.and_then(|from| sources.get(from as usize).copied()).unwrap_or(id);
                sources.push(holder);
                let denied =
                    Truth::any(denies.iter().map(|(deny, truth, is_named, is_excluded)| {
                        (*truth)
                            .min(is_named(id).max(deny.for_everyone.into()))
                            .min(!is_excluded(id))
                    }));
                if let Some(&(_, held)) =
                    best.get(&holder).filter(|_| seen.insert(id) && denied != Truth::Yes)
                {
                    let group = (holder != id)
                        .then(|| format!(", through group {}", self.subjects.table[holder]));
                    let via = self.describe(held) + &group.unwrap_or_default();
                    found.push((id, granted.min(!denied), via));
                }
            }
        }
        found
    }

    fn membership(&self, listed: &[Id<Subject>]) -> impl Fn(Id<Subject>) -> Truth + use<> {
        let members: HashSet<_> =
            self.subjects.downward(listed.iter().copied()).into_iter().map(|(id, _)| id).collect();
        let otherwise =
            if self.subjects.unlisted_group(listed).is_some() { Truth::Unknown } else { Truth::No };
        move |id| if members.contains(&id) { Truth::Yes } else { otherwise }
    }
}
