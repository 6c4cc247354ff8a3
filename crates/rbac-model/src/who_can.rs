//! Everyone who may do an action, found downward from the assignments that grant it.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use crate::diagram::{Grant, Path};
use crate::standing::{Part, Standing};
use crate::tenant::Held;
use crate::tenant::places::Lineage;
use crate::tenant::principals::{List, Subject, UNKNOWN};
use crate::tenant::table::Id;
use crate::truth::Truth;
use crate::{Action, Operation, Plane, Query, Scope, Tenant, Verdict};

/// Who may do an action at a scope. Groups are listed, and so are their known members.
#[derive(Debug, Clone, Serialize)]
pub struct WhoCan {
    principals: Vec<Holder>,
    through_keys: Vec<Holder>,
    undetermined: Vec<Holder>,
    #[serde(skip)]
    pub(crate) action: Action,
    #[serde(skip)]
    pub(crate) scope: Scope,
}

/// A principal, and what gives it access.
#[derive(Debug, Clone, Serialize)]
pub struct Holder {
    id: String,
    name: Option<String>,
    via: String,
    #[serde(skip)]
    pub(crate) path: Path,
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

    /// An entry for principals of whom not even a role is known.
    fn beyond_reach(name: String, via: String) -> (Truth, Self) {
        let path = Path {
            group: None,
            grant: None,
        };
        (
            Truth::Unknown,
            Self {
                id: UNKNOWN.to_owned(),
                name: Some(name),
                via,
                path,
            },
        )
    }

    /// Tells it from other entries. Those that cannot be named share one id.
    pub(crate) fn key(&self) -> (String, String) {
        let name = self.name.clone().filter(|_| self.id == UNKNOWN);
        (self.id.clone(), name.unwrap_or_default())
    }
}

/// Each principal that is allowed or undetermined, with which of the two it is.
type Holders = Vec<(Truth, Holder)>;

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
            holders.retain_mut(|(truth, holder)| {
                // Nothing more can be asked about those who cannot be named.
                if holder.id == UNKNOWN {
                    return true;
                }
                match self
                    .check(&Query::new(&holder.id, other.clone(), scope))
                    .verdict()
                {
                    Verdict::Allowed => {}
                    Verdict::Undetermined => *truth = Truth::Unknown,
                    Verdict::NotAllowed | Verdict::Denied => return false,
                }
                true
            });
        }
        self.with_key_holders(holders, &first, scope)
    }

    fn with_key_holders(&self, by_role: Holders, action: &Action, scope: &Scope) -> WhoCan {
        let mut lists: [BTreeMap<_, _>; 3] = Default::default();
        let mut add = |is_key: bool, truth: Truth, holder: Holder| {
            let [principals, through_keys, undetermined] = &mut lists;
            let list = match (truth, is_key) {
                (Truth::Yes, false) => principals,
                (Truth::Yes, true) => through_keys,
                _ => undetermined,
            };
            list.entry(holder.key()).or_insert(holder);
        };
        for (truth, holder) in by_role {
            add(false, truth, holder);
        }
        let product = action.product().filter(|_| action.plane() == Plane::Data);
        for (key_action, at) in product
            .into_iter()
            .flat_map(|product| product.key_actions_at(scope))
        {
            for (truth, mut holder) in self.holders(&key_action, &at) {
                if let Some(grant) = &mut holder.path.grant {
                    grant.is_for_keys = true;
                    holder.via = format!("{} by {}", key_action.as_str(), holder.via);
                }
                add(true, truth, holder);
            }
        }
        let [principals, through_keys, undetermined] =
            lists.map(|list| list.into_values().collect());
        WhoCan {
            principals,
            through_keys,
            undetermined,
            action: action.clone(),
            scope: scope.clone(),
        }
    }

    fn holders_on_any_plane(&self, action: &Action, scope: &Scope) -> Holders {
        if action.doubt.is_none() {
            return self.holders(action, scope);
        }
        let readings: Vec<_> = action
            .readings()
            .map(|reading| self.holders(&reading, scope))
            .collect();
        let truths: Vec<HashMap<_, _>> = (readings.iter())
            .map(|holders| {
                holders
                    .iter()
                    .map(|(truth, holder)| (holder.key(), *truth))
                    .collect()
            })
            .collect();
        let judge = |(_, holder): (Truth, Holder)| {
            let own = truths
                .iter()
                .map(|truths| truths.get(&holder.key()).copied());
            (
                action.agreed(own.map(|truth| truth.unwrap_or(Truth::No))),
                holder,
            )
        };
        readings.into_iter().flatten().map(judge).collect()
    }

    fn holders(&self, action: &Action, scope: &Scope) -> Holders {
        let lineage = self.places.lineage(scope);
        let mut found = Holders::new();
        let mut best = HashMap::default();
        for (_, held) in self.held.iter() {
            let truth = self
                .places
                .reaches(held.place, &lineage)
                .min(self.grants(held, action));
            if truth != Truth::No
                && let Some(Standing::Planned { source, unknown }) = held.standing.as_deref()
                && unknown.contains(&Part::Principal)
            {
                found.push(self.unnamed(held, format!("the principal of {source}")));
            } else if truth
                > best
                    .get(&held.holder)
                    .map_or(Truth::No, |&(known, _)| known)
            {
                best.insert(held.holder, (truth, held));
            }
        }
        if self.coverage.is_stated() {
            for group in self.subjects.open_groups() {
                let name = format!("other members of {}", self.subjects.table[*group]);
                found.extend(best.get(group).map(|(_, held)| self.unnamed(held, name)));
            }
        }
        if let Some(why) = self.coverage.missing_assignments(scope) {
            let via = format!("the role assignments are not known: {why}");
            found.push(Holder::beyond_reach(
                "holders that were not exported".to_owned(),
                via,
            ));
        }

        let is_denied = self.denial(action, scope, &lineage);
        let mut seen = HashSet::default();
        for granted in [Truth::Yes, Truth::Unknown] {
            let holds = |id: &Id<Subject>| best.get(id).is_some_and(|&(truth, _)| truth == granted);
            let walk = self
                .subjects
                .downward(self.subjects.table.iter().map(|(id, _)| id).filter(holds));
            // For each step of the walk: the assignment's holder, and the nearest listed group.
            let mut sources = Vec::new();
            for (id, from) in walk {
                let (holder, group) = from
                    .and_then(|from| sources.get(from as usize).copied())
                    .unwrap_or((id, id));
                let denied = is_denied(id);
                let is_listed = seen.insert(id) && denied != Truth::Yes;
                sources.push((holder, if is_listed { id } else { group }));
                if is_listed && let Some(&(_, held)) = best.get(&holder) {
                    let group = (holder != id).then_some(group);
                    found.push((granted.min(!denied), self.holder(id, group, held)));
                }
            }
        }
        self.apply_regrouping(&mut found, action, scope);
        found
    }

    /// Plans that change groups are rare, so each principal is simply asked about again.
    fn apply_regrouping(&self, found: &mut Holders, action: &Action, scope: &Scope) {
        if self.regrouping.sources().next().is_none() {
            return;
        }
        for (truth, holder) in found.iter_mut().filter(|(truth, _)| *truth == Truth::Yes) {
            if !self
                .check(&Query::new(&holder.id, action.clone(), scope))
                .is_allowed()
            {
                *truth = Truth::Unknown;
            }
        }
        for source in self.regrouping.sources() {
            let via = "their groups are not known until apply".to_owned();
            found.push(Holder::beyond_reach(
                format!("the members that {source} changes"),
                via,
            ));
        }
    }

    /// `group` is the next on the way from `id` to the assignment's holder.
    fn holder(&self, id: Id<Subject>, group: Option<Id<Subject>>, held: &Held) -> Holder {
        let table = &self.subjects.table;
        let mut via = self.describe(held);
        if let Some((_, doubt)) = self.doubt_of(held) {
            via += &format!(", which {doubt}");
        }
        if group.is_some() {
            via += &format!(", through group {}", table[held.holder]);
        }
        let id_and_name = |id| {
            let subject: &Subject = &table[id];
            (subject.id.to_string(), subject.name().map(str::to_owned))
        };
        let grant = Grant {
            holder: id_and_name(held.holder),
            role: self.describe_role(held),
            scope: (!held.lacks(Part::Scope)).then(|| self.places.0[held.place].scope.clone()),
            is_for_keys: false,
        };
        let (id, name) = id_and_name(id);
        Holder {
            id,
            name,
            via,
            path: Path {
                group: group.map(id_and_name),
                grant: Some(grant),
            },
        }
    }

    /// An entry for principals that may hold `held`, but cannot be named.
    fn unnamed(&self, held: &Held, name: String) -> (Truth, Holder) {
        let group = (!held.lacks(Part::Principal)).then_some(held.holder);
        let holder = self.holder(held.holder, group, held);
        (
            Truth::Unknown,
            Holder {
                id: UNKNOWN.to_owned(),
                name: Some(name),
                ..holder
            },
        )
    }

    /// Whether a deny assignment refuses `action` to a subject.
    fn denial(
        &self,
        action: &Action,
        scope: &Scope,
        lineage: &Lineage,
    ) -> impl Fn(Id<Subject>) -> Truth {
        let least = self
            .coverage
            .missing_denies(scope)
            .map_or(Truth::No, |_| Truth::Unknown);
        let denies: Vec<_> = (self.denies_of(action, lineage))
            .map(|(deny, truth)| {
                (
                    deny,
                    truth,
                    self.membership(deny.subjects),
                    self.membership(deny.excluded),
                )
            })
            .collect();
        move |id| {
            let each = denies.iter().map(|(deny, truth, is_named, is_excluded)| {
                (*truth)
                    .min(is_named(id).max(deny.for_everyone.into()))
                    .min(!is_excluded(id))
            });
            Truth::any(each).max(least)
        }
    }

    fn membership(&self, list: List) -> impl Fn(Id<Subject>) -> Truth {
        let below = self
            .subjects
            .downward(self.subjects.list(list).iter().copied());
        let members: HashSet<_> = below.into_iter().map(|(id, _)| id).collect();
        let is_open = self.subjects.unlisted_group(list).is_some();
        move |id| match members.contains(&id) {
            false if is_open && !self.subjects.table[id].are_groups_known => Truth::Unknown,
            is_member => is_member.into(),
        }
    }
}
