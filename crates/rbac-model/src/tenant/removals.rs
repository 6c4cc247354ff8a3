//! What deployments take away. It is looked up at each decision, so files may come in any order.

use std::sync::Arc;

use foldhash::HashMap;

use super::places::Place;
use super::principals::Subject;
use super::table::Id;
use super::{Held, Slot};
use crate::role::name_key;
use crate::standing::Standing;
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

type RoleRemoval = (Id<Slot>, Removal);

#[derive(Clone)]
pub(crate) struct Removal {
    /// The plan's resource, for messages.
    pub(crate) source: Arc<str>,
    pub(crate) is_sure: Truth,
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
            .push((slot, removal));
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
        if removal.is_sure > known.is_sure {
            *known = removal;
        }
    }

    /// A resource's assignments go with it. Some of Terraform's resources are only a setting of the
    /// one whose id they bear, so this is never sure.
    pub(crate) fn remove_resource(&mut self, scope: &Scope, source: Arc<str>) {
        let removal = Removal {
            source,
            is_sure: Truth::Unknown,
        };
        self.removals
            .resources
            .insert(scope.key().to_owned(), removal);
    }

    /// Whether a deployment takes an assignment away, and which resource of it does.
    #[inline]
    pub(crate) fn removal_of(&self, held: &Held) -> Option<(Truth, &str)> {
        let Removals {
            by_holder,
            by_name,
            resources,
        } = &self.removals;
        let is_planned = matches!(held.standing.as_deref(), Some(Standing::Planned { .. }));
        if is_planned || (by_holder.is_empty() && by_name.is_empty() && resources.is_empty()) {
            return None;
        }
        let same_holder = by_holder
            .get(&(held.holder, held.place))
            .into_iter()
            .flatten();
        let with_role =
            same_holder.map(|(slot, removal)| (self.is_same_role(*slot, held.slot), removal));
        let with_name = by_name.get(&held.place).and_then(|named| match &held.id {
            Some(id) => Some((Truth::Yes, named.get(&id.to_lowercase())?)),
            None => Some((Truth::Unknown, named.values().next()?)),
        });
        let mut above = self.places.0[held.place].scope.lineage();
        let with_resource = above.find_map(|scope| Some((Truth::Yes, resources.get(scope.key())?)));
        (with_role.chain(with_name).chain(with_resource))
            .map(|(is_it, removal)| (is_it.min(removal.is_sure), &*removal.source))
            .filter(|&(truth, _)| truth != Truth::No)
            .max()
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
