//! Finds the holders of one action, downward from the assignments that grant it.

use foldhash::{HashMap, HashSet};
use hubauth_role_files::{Part, Standing};

use super::diagram::{Grant, Named, Path};
use super::{Found, Holder};
use crate::tenant::Held;
use crate::tenant::places::Lineage;
use crate::tenant::principals::{Subject, UNKNOWN};
use crate::tenant::table::Id;
use crate::truth::Truth;
use crate::{Action, Query, Scope, Tenant};

struct Search<'a> {
    tenant: &'a Tenant,
    action: &'a Action,
    scope: &'a Scope,
    lineage: Lineage,
    /// Each subject's surest assignment of its own, and whether that grants the action.
    surest: HashMap<Id<Subject>, (&'a Held, Truth)>,
    found: Vec<Found>,
}

/// How a walk down from the assignments came to a subject.
#[derive(Clone, Copy)]
struct Origin {
    /// Who has the assignment.
    holder: Id<Subject>,
    /// The last subject on the way that is in the answer. A diagram draws the line to it.
    nearest_listed: Id<Subject>,
}

impl Tenant {
    /// Each principal that is allowed or undetermined.
    pub(super) fn holders(&self, action: &Action, scope: &Scope) -> Vec<Found> {
        let mut search = Search {
            tenant: self,
            action,
            scope,
            lineage: self.places.lineage(scope),
            surest: HashMap::default(),
            found: Vec::new(),
        };
        search.scan_assignments();
        search.add_what_the_export_lacks();
        search.add_holders_and_members();
        search.apply_regrouping();
        search.found
    }
}

impl Search<'_> {
    fn scan_assignments(&mut self) {
        let tenant = self.tenant;
        for (_, held) in tenant.held.iter() {
            let grants = tenant.grants_at(held, self.action, &self.lineage);
            if grants == Truth::No {
                continue;
            }
            if held.lacks(Part::Principal)
                && let Some(Standing::Planned { source, .. }) = held.standing.as_deref()
            {
                let name = format!("the principal of {source}");
                self.add_unnamed(name, self.holder(held.holder, None, held));
                continue;
            }
            let known = self.surest.get(&held.holder);
            if known.is_none_or(|&(_, known)| grants > known) {
                self.surest.insert(held.holder, (held, grants));
            }
        }
    }

    fn add_what_the_export_lacks(&mut self) {
        let Tenant {
            coverage, subjects, ..
        } = self.tenant;
        let open_groups = if coverage.is_stated() {
            subjects.open_groups()
        } else {
            &[]
        };
        for &group in open_groups {
            if let Some(&(held, _)) = self.surest.get(&group) {
                let name = format!("other members of {}", subjects.table[group]);
                self.add_unnamed(name, self.holder(group, Some(group), held));
            }
        }
        if let Some(why) = coverage.missing_assignments(self.scope) {
            let via = format!("the role assignments are not known: {why}");
            self.add_unnamed(
                "holders that were not exported".to_owned(),
                without_role(via),
            );
        }
    }

    fn add_holders_and_members(&mut self) {
        let subjects = &self.tenant.subjects;
        let is_denied = self.tenant.denial(self.action, self.scope, &self.lineage);
        let mut seen = HashSet::default();
        // The sure grants go first, so that a subject with both sorts is listed as sure.
        for granted in [Truth::Yes, Truth::Unknown] {
            let holds = |id: &Id<Subject>| {
                self.surest
                    .get(id)
                    .is_some_and(|&(_, grants)| grants == granted)
            };
            let holders = subjects.table.iter().map(|(id, _)| id).filter(holds);
            // One for each step so far.
            let mut origins: Vec<Origin> = Vec::new();
            for step in subjects.downward(holders).steps {
                let id = step.subject;
                let above = step
                    .from
                    .and_then(|from| origins.get(from as usize))
                    .copied();
                let mut origin = above.unwrap_or(Origin {
                    holder: id,
                    nearest_listed: id,
                });
                let allowed = granted.and(!is_denied(id));
                if seen.insert(id)
                    && allowed.is_possible()
                    && let Some(&(held, _)) = self.surest.get(&origin.holder)
                {
                    let group = above.map(|above| above.nearest_listed);
                    let holder = self.holder(id, group, held);
                    self.found.push(Found { holder, allowed });
                    origin.nearest_listed = id;
                }
                origins.push(origin);
            }
        }
    }

    /// Plans that change groups or delete identities are rare, so each principal is simply asked
    /// about again.
    fn apply_regrouping(&mut self) {
        let tenant = self.tenant;
        if tenant.regrouping.sources().next().is_none() && tenant.upheavals.is_empty() {
            return;
        }
        for found in self
            .found
            .iter_mut()
            .filter(|found| found.holder.id != UNKNOWN)
        {
            let query = Query::new(&found.holder.id, self.action.clone(), self.scope);
            found.allowed = found.allowed.and(tenant.check(&query).verdict().allows());
        }
        self.found.retain(|found| found.allowed.is_possible());
        for source in tenant.regrouping.sources() {
            let via = "their groups are not known until apply".to_owned();
            self.add_unnamed(
                format!("the members that {source} changes"),
                without_role(via),
            );
        }
    }

    /// Adds an entry for principals that may come by the action as `like` does, but have no id.
    fn add_unnamed(&mut self, name: String, like: Holder) {
        let holder = Holder {
            id: UNKNOWN.to_owned(),
            name: Some(name),
            ..like
        };
        self.found.push(Found {
            holder,
            allowed: Truth::Unknown,
        });
    }

    /// `group` is the next on the way from `id` to the assignment's holder.
    fn holder(&self, id: Id<Subject>, group: Option<Id<Subject>>, held: &Held) -> Holder {
        let tenant = self.tenant;
        let table = &tenant.subjects.table;
        let mut via = tenant.describe(held);
        if let Some((_, doubt)) = tenant.doubt_of(held) {
            via += &format!(", which {doubt}");
        }
        if group.is_some() {
            via += &format!(", through group {}", table[held.holder]);
        }
        let named = |id: Id<Subject>| Named {
            id: table[id].id.to_string(),
            name: table[id].name().map(str::to_owned),
        };
        let grant = Grant {
            holder: named(held.holder),
            role: tenant.describe_role(held),
            scope: tenant.scope_of(held).cloned(),
            is_for_keys: false,
        };
        let path = Path {
            group: group.map(named),
            grant: Some(grant),
        };
        let Named { id, name } = named(id);
        Holder {
            id,
            name,
            via,
            path,
        }
    }
}

/// For principals of whom not even a role is known.
fn without_role(via: String) -> Holder {
    Holder {
        id: String::new(),
        name: None,
        via,
        path: Path::default(),
    }
}

impl Tenant {
    /// A test of whether `action` is denied to a subject. Each list's members are found only once.
    fn denial(
        &self,
        action: &Action,
        scope: &Scope,
        lineage: &Lineage,
    ) -> impl Fn(Id<Subject>) -> Truth + use<'_> {
        let subjects = &self.subjects;
        let denies: Vec<_> = self.denies_of(action, lineage).collect();
        let mut members = HashMap::<_, HashSet<_>>::default();
        for list in denies
            .iter()
            .flat_map(|(deny, _)| [deny.subjects, deny.excluded])
        {
            let listed = subjects.list(list).iter().copied();
            members.insert(list, subjects.downward(listed).ids().collect());
        }
        let by_missing_denies = match self.coverage.missing_denies(scope) {
            Some(_) => Truth::Unknown,
            None => Truth::No,
        };
        move |id| {
            let is_among = |list| {
                if members
                    .get(&list)
                    .is_some_and(|members| members.contains(&id))
                {
                    Truth::Yes
                } else {
                    subjects.may_hide(list, subjects.table[id].are_groups_known)
                }
            };
            let each = denies
                .iter()
                .map(|(deny, refuses)| refuses.and(deny.applies(is_among)));
            Truth::any(each).or(by_missing_denies)
        }
    }
}
