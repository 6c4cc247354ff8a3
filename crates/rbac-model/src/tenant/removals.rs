//! What deployments take away. It is looked up at each decision, so files may come in any order.

use foldhash::HashMap;
use hubauth_role_files::{Removal, Standing};

use super::places::Place;
use super::principals::Subject;
use super::table::Id;
use super::{Held, Slot};
use crate::role::name_key;
use crate::truth::Truth;
use crate::{Assignment, Scope, Tenant};

#[derive(Clone, Default)]
pub(crate) struct Removals {
    /// Azure lets a principal hold a role at a scope only once, so those three name an assignment.
    by_holder: HashMap<(Id<Subject>, Id<Place>), Vec<RoleRemoval>>,
    /// Assignments of which a plan gives only the name, in lower case.
    by_name: HashMap<Id<Place>, HashMap<String, Removal>>,
    /// Resources that are deleted, by their scope's key.
    resources: HashMap<String, Removal>,
}

#[derive(Clone)]
struct RoleRemoval {
    slot: Id<Slot>,
    removal: Removal,
}

impl Tenant {
    pub(crate) fn remove_assignment(&mut self, assignment: Assignment, removal: Removal) {
        let holder = self.subjects.add(assignment.principal);
        let place = self.places.add(&assignment.scope);
        let slot = self.slot(&assignment.role_id, assignment.role_name.as_deref());
        self.removals
            .by_holder
            .entry((holder, place))
            .or_default()
            .push(RoleRemoval { slot, removal });
    }

    pub(crate) fn remove_named(&mut self, scope: &Scope, name: &str, removal: Removal) {
        let named = self
            .removals
            .by_name
            .entry(self.places.add(scope))
            .or_default();
        let known = named
            .entry(name.to_lowercase())
            .or_insert_with(|| removal.clone());
        if removal.is_sure && !known.is_sure {
            *known = removal;
        }
    }

    pub(crate) fn remove_resource(&mut self, scope: &Scope, removal: Removal) {
        self.removals
            .resources
            .insert(scope.key().to_owned(), removal);
    }

    /// Whether a deployment takes an assignment away, and which resource of it does.
    #[inline]
    pub(crate) fn removal_of<'a>(&'a self, held: &Held) -> Option<(Truth, &'a str)> {
        let Removals {
            by_holder,
            by_name,
            resources,
        } = &self.removals;
        let is_planned = matches!(held.standing.as_deref(), Some(Standing::Planned { .. }));
        if is_planned || (by_holder.is_empty() && by_name.is_empty() && resources.is_empty()) {
            return None;
        }
        let mut surest = None;
        let mut consider = |is_meant: Truth, removal: &'a Removal| {
            let happens = if removal.is_sure {
                Truth::Yes
            } else {
                Truth::Unknown
            };
            if is_meant.is_possible() {
                surest = surest.max(Some((is_meant.and(happens), &*removal.source)));
            }
        };
        for same_holder in by_holder
            .get(&(held.holder, held.place))
            .into_iter()
            .flatten()
        {
            consider(
                self.is_same_role(same_holder.slot, held.slot),
                &same_holder.removal,
            );
        }
        if let Some(named) = by_name.get(&held.place) {
            let (is_meant, removal) = match &held.id {
                Some(id) => (Truth::Yes, named.get(&id.to_lowercase())),
                // Its own name is not known, so any that is removed here may be it.
                None => (Truth::Unknown, named.values().next()),
            };
            if let Some(removal) = removal {
                consider(is_meant, removal);
            }
        }
        let mut above = self.places.table[held.place].scope.lineage();
        if let Some(removal) = above.find_map(|scope| resources.get(scope.key())) {
            consider(Truth::Yes, removal);
        }
        surest
    }

    /// One file may give a role by its id, and another by its name.
    fn is_same_role(&self, a: Id<Slot>, b: Id<Slot>) -> Truth {
        if a == b {
            return Truth::Yes;
        }
        let id_and_name = |slot| match self.role_in(slot) {
            Some(role) => (role.id(), Some(role.name())),
            None => (
                self.slots[slot].id.as_str(),
                self.slots[slot].name.as_deref(),
            ),
        };
        match (id_and_name(a), id_and_name(b)) {
            ((a, _), (b, _)) if !a.is_empty() && !b.is_empty() => (a == b).into(),
            ((_, Some(a)), (_, Some(b))) => (name_key(a) == name_key(b)).into(),
            _ => Truth::Unknown,
        }
    }
}
