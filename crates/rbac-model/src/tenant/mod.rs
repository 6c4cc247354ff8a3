//! A tenant's roles, assignments and groups, indexed so that a decision never scans them.

pub(crate) mod coverage;
pub(crate) mod definitions;
pub(crate) mod places;
mod planes;
pub(crate) mod principals;
pub(crate) mod removals;
pub(crate) mod table;
pub(crate) mod walk;

use std::fmt;

use coverage::Coverage;
use definitions::Slot;
use foldhash::HashMap;
use hubauth_role_files::{Part, Standing};
use places::{Lineage, Place, Places};
use principals::{Holding, List, Subject, Subjects};
use removals::Removals;
use smallvec::SmallVec;
use table::{Id, Table};

use crate::decision::regrouping::Regrouping;
use crate::decision::upheavals::Upheavals;
use crate::truth::Truth;
use crate::{
    Action, Assignment, Condition, DenyAssignment, Error, ErrorKind, Permissions, Principal, Role,
    Scope, roles,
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
    removals: Removals,
    pub(crate) regrouping: Regrouping,
    pub(crate) upheavals: Upheavals,
    /// The resources of plans that are left out.
    pub(crate) ignored: Vec<String>,
    pub(crate) coverage: Coverage,
    /// In Unix seconds.
    pub(crate) now: Option<i64>,
}

type FewHeld = SmallVec<[Id<Held>; 4]>;

/// An assignment, with its parts looked up.
#[derive(Clone)]
pub(crate) struct Held {
    pub(crate) holder: Id<Subject>,
    pub(crate) place: Id<Place>,
    pub(crate) slot: Id<Slot>,
    pub(crate) condition: Option<Condition>,
    pub(crate) id: Option<Box<str>>,
    pub(crate) standing: Option<Box<Standing>>,
}

impl Held {
    /// What was taken from a plan's references, as the end of a sentence about it.
    pub(crate) fn assumptions(&self) -> Option<String> {
        match self.standing.as_deref()? {
            Standing::Planned {
                source, assumed, ..
            } if !assumed.is_empty() => Some(format!(
                "comes from {source}, and is taken from its references to mean that {}",
                assumed.join(", and ")
            )),
            _ => None,
        }
    }

    /// Whether it is planned, and this part of it is not known until apply.
    pub(crate) fn lacks(&self, part: Part) -> bool {
        self.standing
            .as_ref()
            .is_some_and(|standing| standing.lacks(part))
    }
}

/// A deny assignment, with its parts looked up.
#[derive(Clone)]
pub(crate) struct Deny {
    pub(crate) source: DenyAssignment,
    pub(crate) place: Id<Place>,
    pub(crate) for_everyone: bool,
    pub(crate) subjects: List,
    pub(crate) excluded: List,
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
            removals: Removals::default(),
            regrouping: Regrouping::default(),
            upheavals: Upheavals::default(),
            ignored: Vec::new(),
            coverage: Coverage::default(),
            now: None,
        };
        for role in roles::all() {
            tenant.define(role.clone());
        }
        tenant
    }

    /// Sets the time, in Unix seconds, at which imported schedules of Privileged Identity Management
    /// are judged. Without it, what depends on one is undetermined.
    pub fn set_time(&mut self, unix_seconds: u64) {
        self.now = Some(unix_seconds.try_into().unwrap_or(i64::MAX));
    }

    /// Adds an assignment, unless Azure would refuse it for the role's assignable scopes.
    ///
    /// The [crate's front page](crate) has an example, with [`check`](Self::check).
    ///
    /// # Errors
    ///
    /// [`ErrorKind::NotAssignable`] for a custom role outside its assignable scopes, or for one
    /// with data actions at a management group.
    pub fn assign(&mut self, assignment: Assignment) -> Result<(), Error> {
        if let Some(role) = self
            .role(&assignment.role_id)
            .filter(|role| role.is_custom())
            && let Some(why) = self.why_not_assignable(role, &assignment.scope)
        {
            let message = format!(
                "{} cannot be assigned at {}: {why}",
                role.name(),
                assignment.scope
            );
            return Err(Error::new(ErrorKind::NotAssignable, message));
        }
        self.record(assignment);
        Ok(())
    }

    pub(crate) fn why_not_assignable(&self, role: &Role, scope: &Scope) -> Option<&'static str> {
        if role.has_data_actions() && scope.is_management_group() {
            return Some(
                "a custom role with data actions cannot be assigned at a management group",
            );
        }
        let lineage = self.places.lineage(scope);
        let may_reach = |above: &Scope| match self.places.table.find(above.key()) {
            Some(place) => self.places.reaches(place, &lineage).is_possible(),
            None => above.contains(scope) || (above.is_management_group() && lineage.is_open),
        };
        let assignable = role.assignable_scopes();
        let is_inside = assignable.is_empty() || assignable.iter().any(may_reach);
        (!is_inside).then_some("that is outside its assignable scopes")
    }

    /// Adds an assignment that exists in Azure, and so needs no check.
    pub(crate) fn record(&mut self, assignment: Assignment) {
        let Assignment {
            principal,
            role_id,
            role_name,
            scope,
            condition,
            id,
            standing,
        } = assignment;
        let holder = match &standing {
            Some(standing) if standing.lacks(Part::Principal) => self.subjects.add_anyone(),
            _ => self.subjects.add(principal),
        };
        let place = self.places.add(&scope);
        let slot = self.slot(&role_id, role_name.as_deref());
        let (id, standing) = (id.map(Into::into), standing.map(Box::new));
        let here = self.by_holder_and_place.entry((holder, place)).or_default();
        // Exports overlap: each subscription's repeats what it inherits. The search is bounded, as a
        // repeat that gets through changes no verdict.
        let repeated = here.iter().take(64).find(|&&known| {
            let known = &self.held[known];
            known.slot == slot && known.condition == condition && known.standing == standing
        });
        if let Some(&known) = repeated {
            // A plan may delete it by that id.
            self.held[known].id = self.held[known].id.take().or(id);
            return;
        }
        let held = self.held.push(Held {
            holder,
            place,
            slot,
            condition,
            id,
            standing,
        });
        here.push(held);

        self.subjects.table[holder]
            .holdings
            .push(Holding { place, held });
        if scope.is_management_group() {
            self.subjects.table[holder].held_at_groups.push(held);
        }
    }

    /// Adds a deny assignment.
    pub fn deny(&mut self, mut source: DenyAssignment) {
        let for_everyone = source
            .principals
            .iter()
            .any(|principal| principal.id == DenyAssignment::EVERYONE);
        source
            .principals
            .retain(|principal| principal.id != DenyAssignment::EVERYONE);
        let [subjects, excluded] = [&mut source.principals, &mut source.excluded]
            .map(|principals| self.subjects.add_list(principals.drain(..)));
        let place = self.places.add(&source.scope);
        let at_group = source.scope.is_management_group();
        let deny = self.denies.push(Deny {
            source,
            place,
            for_everyone,
            subjects,
            excluded,
        });
        self.places.table[place].denies.push(deny);
        if at_group {
            self.denies_at_groups.push(deny);
        }
    }

    /// Adds direct members to a group, and marks its members as known. Groups may nest and form cycles.
    pub fn add_members(
        &mut self,
        group: impl Into<Principal>,
        members: impl IntoIterator<Item: Into<Principal>>,
    ) {
        self.subjects
            .add_members(group.into(), members.into_iter().map(Into::into));
    }

    /// Puts a subscription or a management group under the management group `parent`. With `None`,
    /// `child` is the tenant's root group.
    ///
    /// # Errors
    ///
    /// If either is another kind of scope, if `child` already has another parent, or if the tree
    /// would have a circle or too many levels.
    pub fn attach(&mut self, child: &Scope, parent: Option<&Scope>) -> Result<(), Error> {
        self.places.attach(child, parent)
    }

    /// Adds the assignments that `holder` has at any of `places` to `found`.
    #[inline]
    pub(crate) fn held_at(
        &self,
        holder: Id<Subject>,
        places: &[Id<Place>],
        found: &mut SmallVec<[Id<Held>; 8]>,
    ) {
        let holdings = &self.subjects.table[holder].holdings;
        // A short list is already in the cache, where each look-up in the index would miss it.
        if holdings.len() <= 16 {
            let here = holdings
                .iter()
                .filter(|holding| places.contains(&holding.place));
            found.extend(here.map(|holding| holding.held));
        } else {
            let here = places
                .iter()
                .filter_map(|&place| self.by_holder_and_place.get(&(holder, place)));
            found.extend(here.flatten().copied());
        }
    }

    /// An assignment's scope, unless that is not known until apply.
    pub(crate) fn scope_of(&self, held: &Held) -> Option<&Scope> {
        (!held.lacks(Part::Scope)).then(|| &self.places.table[held.place].scope)
    }

    /// Whether an assignment grants `action` at the scope of `lineage`.
    pub(crate) fn grants_at(&self, held: &Held, action: &Action, lineage: &Lineage) -> Truth {
        let reach = self.places.reaches(held.place, lineage);
        reach.and(self.grants(held, action))
    }

    /// Whether an assignment is in force and grants `action`, wherever it reaches.
    #[inline]
    pub(crate) fn grants(&self, held: &Held, action: &Action) -> Truth {
        match self.would_grant(held, action) {
            Truth::No => Truth::No,
            granted => granted.and(self.is_in_force(held)),
        }
    }

    /// Whether its role and its condition grant `action`.
    #[inline]
    pub(crate) fn would_grant(&self, held: &Held, action: &Action) -> Truth {
        let by_role = self.role_in(held.slot).map_or(Truth::Unknown, |role| {
            Permissions::cover(role.blocks(), action)
        });
        by_role.and(Condition::truth(held.condition.as_ref(), action))
    }

    #[inline]
    fn is_in_force(&self, held: &Held) -> Truth {
        let removed = self
            .removal_of(held)
            .map_or(Truth::No, |(removed, _)| removed);
        self.stands(held).and(!removed)
    }

    /// Whether its standing lets it grant now.
    #[inline]
    pub(crate) fn stands(&self, held: &Held) -> Truth {
        match (held.standing.as_deref(), self.now) {
            (None, _) => Truth::Yes,
            (Some(Standing::Planned { unknown, .. }), _) if unknown.is_empty() => Truth::Yes,
            (Some(Standing::Eligible), _) => Truth::No,
            (Some(Standing::Scheduled { start, end }), Some(now)) => {
                let has_begun = start.is_none_or(|start| start <= now);
                let has_ended = end.is_some_and(|end| end <= now);
                Truth::from(has_begun && !has_ended)
            }
            (
                Some(Standing::Planned { .. } | Standing::Scheduled { .. } | Standing::Unsure(_)),
                _,
            ) => Truth::Unknown,
        }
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
