//! A tenant's roles, assignments and groups, indexed so that a decision never scans them.

pub(crate) mod places;
pub(crate) mod principals;
pub(crate) mod table;

use std::fmt;

use foldhash::HashMap;
use places::{Place, Places};
use principals::{Subject, Subjects};
use smallvec::SmallVec;
use table::{Id, Table};

use crate::truth::Truth;
use crate::{
    Action, Assignment, Condition, DenyAssignment, Error, ErrorKind, Permissions, Plane, Principal,
    Role, Scope, roles,
};

/// What is known about access in one Microsoft Entra tenant. It starts with the built-in
/// [`roles`](crate::roles).
#[derive(Clone)]
pub struct Tenant {
    pub(crate) places: Places,
    pub(crate) subjects: Subjects,
    pub(crate) slots: Table<Slot>,
    pub(crate) held: Table<Held>,
    by_holder_and_place: HashMap<(Id<Subject>, Id<Place>), FewHeld>,
    pub(crate) denies: Table<Deny>,
    pub(crate) denies_at_groups: Vec<Id<Deny>>,
    slots_by_name: HashMap<String, Id<Slot>>,
}

type FewHeld = SmallVec<[Id<Held>; 4]>;

/// A role that is defined, or only referred to so far.
#[derive(Clone)]
pub(crate) struct Slot {
    pub(crate) id: String,
    /// What an assignment called it.
    pub(crate) name: Option<String>,
    pub(crate) role: Option<Role>,
}

/// An assignment, with its parts looked up.
#[derive(Clone)]
pub(crate) struct Held {
    pub(crate) holder: Id<Subject>,
    pub(crate) place: Id<Place>,
    pub(crate) slot: Id<Slot>,
    pub(crate) condition: Option<Condition>,
    pub(crate) id: Option<Box<str>>,
}

/// A deny assignment, with its parts looked up.
#[derive(Clone)]
pub(crate) struct Deny {
    pub(crate) source: DenyAssignment,
    pub(crate) place: Id<Place>,
    pub(crate) for_everyone: bool,
    pub(crate) subjects: Vec<Id<Subject>>,
    pub(crate) excluded: Vec<Id<Subject>>,
}

impl Tenant {
    /// A tenant with no assignments.
    pub fn new() -> Self {
        let mut tenant = Self {
            places: Places::default(),
            subjects: Subjects::default(),
            slots: Table::default(),
            held: Table::default(),
            by_holder_and_place: HashMap::default(),
            denies: Table::default(),
            denies_at_groups: Vec::new(),
            slots_by_name: HashMap::default(),
        };
        for role in roles::all() {
            tenant.define(role.clone());
        }
        tenant
    }

    /// Adds a role, and returns the definition with the same id that it replaces.
    pub fn define(&mut self, role: Role) -> Option<Role> {
        let slot = self.slot(role.id(), Some(role.name()));
        self.slots_by_name.insert(role.name().to_lowercase(), slot);
        self.slots[slot].role.replace(role)
    }

    /// Adds an assignment, unless Azure would refuse it for the role's assignable scopes.
    pub fn assign(&mut self, assignment: Assignment) -> Result<(), Error> {
        let scope = &assignment.scope;
        if let Some(role) = self.role(&assignment.role_id).filter(|role| role.is_custom()).cloned()
        {
            let assignable: Vec<_> =
                role.assignable_scopes().iter().map(|scope| self.places.add(scope)).collect();
            let lineage = self.places.lineage(scope);
            let refusal = if role.has_data_actions() && scope.is_management_group() {
                Some("a custom role with data actions cannot be assigned at a management group")
            } else {
                let reached = Truth::any(
                    assignable.iter().map(|&place| self.places.reaches(place, &lineage)),
                );
                (reached == Truth::No && !assignable.is_empty())
                    .then_some("that is outside its assignable scopes")
            };
            if let Some(refusal) = refusal {
                let message = format!("{} cannot be assigned at {scope}: {refusal}", role.name());
                return Err(Error::new(ErrorKind::NotAssignable, message));
            }
        }
        self.record(assignment);
        Ok(())
    }

    /// Adds an assignment that exists in Azure, and so needs no check.
    pub(crate) fn record(&mut self, assignment: Assignment) {
        let Assignment { principal, role_id, role_name, scope, condition, id } = assignment;
        let (holder, place) = (self.subjects.add(principal), self.places.add(&scope));
        let slot = self.slot(&role_id, role_name.as_deref());
        let here = self.by_holder_and_place.entry((holder, place)).or_default();
        // Exports overlap: each subscription's repeats what it inherits. The search is bounded, as a
        // repeat that gets through changes no verdict.
        if here
            .iter()
            .take(64)
            .any(|&held| self.held[held].slot == slot && self.held[held].condition == condition)
        {
            return;
        }
        let held = self.held.push(Held { holder, place, slot, condition, id: id.map(Into::into) });
        here.push(held);

        self.subjects.table[holder].held.push((place, held));
        if scope.is_management_group() {
            self.subjects.table[holder].held_at_groups.push(held);
        }
    }

    /// Adds a deny assignment.
    pub fn deny(&mut self, mut source: DenyAssignment) {
        let for_everyone =
            source.principals.iter().any(|principal| principal.id == DenyAssignment::EVERYONE);
        source.principals.retain(|principal| principal.id != DenyAssignment::EVERYONE);
        let [subjects, excluded] =
            [&mut source.principals, &mut source.excluded].map(|principals| {
                principals.drain(..).map(|principal| self.subjects.add(principal)).collect()
            });
        let (place, at_group) =
            (self.places.add(&source.scope), source.scope.is_management_group());
        let deny = self.denies.push(Deny { source, place, for_everyone, subjects, excluded });
        self.places.0[place].denies.push(deny);
        self.denies_at_groups.extend(at_group.then_some(deny));
    }

    /// Adds direct members to a group, and marks its members as known. Groups may nest and form cycles.
    pub fn add_members(
        &mut self,
        group: impl Into<Principal>,
        members: impl IntoIterator<Item: Into<Principal>>,
    ) {
        self.subjects.add_members(group.into(), members.into_iter().map(Into::into));
    }

    /// Puts a subscription or a management group under the management group `parent`. With `None`,
    /// `child` is the tenant's root group.
    pub fn attach(&mut self, child: &Scope, parent: Option<&Scope>) -> Result<(), Error> {
        self.places.attach(child, parent)
    }

    /// The role with this GUID or display name.
    pub fn role(&self, id_or_name: &str) -> Option<&Role> {
        let by_id = self.slots.find(&crate::role::role_guid(id_or_name));
        let slot =
            by_id.or_else(|| self.slots_by_name.get(&id_or_name.trim().to_lowercase()).copied())?;
        self.slots[slot].role.as_ref()
    }

    /// Every role that is defined.
    pub fn roles(&self) -> impl Iterator<Item = &Role> {
        self.slots.iter().filter_map(|(_, slot)| slot.role.as_ref())
    }

    /// The action `name` on the plane that the built-in tables give it. An action of another provider
    /// is a data action if a defined role lists it by name as one.
    pub fn action(&self, name: &str) -> Action {
        let [data, control] = [Plane::Data, Plane::Control].map(|plane| Action::new(name, plane));
        let is_data = match data.product() {
            Some(product) => product.data_actions().contains(&data),
            None => {
                (self.roles().flat_map(Role::blocks).flat_map(|block| block.included(Plane::Data)))
                    .any(|listed| listed.eq_ignore_ascii_case(data.as_str()))
            }
        };
        if is_data { data } else { control }
    }

    /// Adds the assignments that `holder` has at any of `places` to `found`.
    #[inline]
    pub(crate) fn held_at(
        &self,
        holder: Id<Subject>,
        places: &[Id<Place>],
        found: &mut SmallVec<[Id<Held>; 8]>,
    ) {
        let own = &self.subjects.table[holder].held;
        // A short list is already in the cache, where each look-up in the index would miss it.
        if own.len() <= 16 {
            found.extend(
                own.iter().filter(|(place, _)| places.contains(place)).map(|&(_, held)| held),
            );
        } else {
            found.extend(
                places
                    .iter()
                    .filter_map(|&place| self.by_holder_and_place.get(&(holder, place)))
                    .flatten()
                    .copied(),
            );
        }
    }

    /// The role in `slot`. Names are localised and reused, so one stands in only for a missing id.
    #[inline]
    pub(crate) fn role_in(&self, slot: Id<Slot>) -> Option<&Role> {
        let Slot { id, name, role } = &self.slots[slot];
        role.as_ref().or_else(|| {
            let named = self.slots[*self.slots_by_name.get(&name.as_ref()?.to_lowercase())?]
                .role
                .as_ref()?;
            (id.is_empty() || named.id().is_empty()).then_some(named)
        })
    }

    /// Whether an assignment grants `action`, wherever it reaches.
    #[inline]
    pub(crate) fn grants(&self, held: &Held, action: &Action) -> Truth {
        let by_role = self
            .role_in(held.slot)
            .map_or(Truth::Unknown, |role| Permissions::cover(role.blocks(), action));
        by_role.min(Condition::truth(held.condition.as_ref(), action))
    }

    fn slot(&mut self, id: &str, name: Option<&str>) -> Id<Slot> {
        let key = if id.is_empty() {
            format!("/{}", name.unwrap_or_default().to_lowercase())
        } else {
            id.to_owned()
        };
        self.slots.find_or_add(&key, || Slot {
            id: id.to_owned(),
            name: name.map(str::to_owned),
            role: None,
        })
    }
}

impl Default for Tenant {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Tenant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tenant = f.debug_struct("Tenant");
        tenant
            .field("assignments", &self.held.iter().len())
            .field("denies", &self.denies.iter().len());
        tenant.finish_non_exhaustive()
    }
}
