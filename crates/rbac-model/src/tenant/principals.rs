//! Principals and the groups they are in.

use std::fmt;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::Held;
use super::places::Place;
use super::table::{Id, Table};
use crate::{Principal, PrincipalKind};

#[derive(Clone)]
pub(crate) struct Subject {
    pub(crate) id: Box<str>,
    pub(crate) name: Option<Box<str>>,
    pub(crate) is_group: bool,
    groups: SmallVec<[Id<Subject>; 4]>,
    /// `None` until an export lists them.
    pub(crate) members: Option<Vec<Id<Subject>>>,
    pub(crate) held: SmallVec<[Holding; 6]>,
    pub(crate) held_at_groups: Vec<Id<Held>>,
}

#[derive(Clone, Default)]
pub(crate) struct Subjects {
    pub(crate) table: Table<Subject>,
    memberships: HashSet<(Id<Subject>, Id<Subject>)>,
    pub(crate) by_client_id: HashMap<String, Id<Subject>>,
}

type Holding = (Id<Place>, Id<Held>);

/// A subject that was reached, and the index of the one that it was reached from.
pub(crate) type Walk = SmallVec<[(Id<Subject>, Option<u32>); 8]>;

impl Subjects {
    pub(crate) fn add(&mut self, principal: Principal) -> Id<Subject> {
        let id = self.table.find_or_add(&principal.id, || Subject {
            id: principal.id.as_str().into(),
            name: None,
            is_group: false,
            groups: SmallVec::new(),
            members: None,
            held: SmallVec::new(),
            held_at_groups: Vec::new(),
        });
        let subject = &mut self.table[id];
        subject.is_group |= principal.kind == Some(PrincipalKind::Group);
        subject.name = subject.name.take().or(principal.name.map(Into::into));
        self.by_client_id.extend(principal.client_id.map(|client_id| (client_id, id)));
        id
    }

    pub(crate) fn add_members(
        &mut self,
        group: Principal,
        members: impl Iterator<Item = Principal>,
    ) {
        let group = self.add(group.with_kind(PrincipalKind::Group));
        self.table[group].members.get_or_insert_default();
        for member in members {
            let member = self.add(member);
            if self.memberships.insert((group, member)) {
                self.table[member].groups.push(group);
                self.table[group].members.get_or_insert_default().push(member);
            }
        }
    }

    /// `start` and every group above.
    #[inline]
    pub(crate) fn upward(&self, start: impl IntoIterator<Item = Id<Subject>>) -> Walk {
        self.walk(start, |subject| &subject.groups)
    }

    /// `start` and every member below.
    pub(crate) fn downward(&self, start: impl IntoIterator<Item = Id<Subject>>) -> Walk {
        self.walk(start, |subject| subject.members.as_deref().unwrap_or_default())
    }

    /// A group at or below `start` whose members no export lists.
    pub(crate) fn unlisted_group(&self, start: &[Id<Subject>]) -> Option<&Subject> {
        let groups = start.iter().copied().filter(|&id| self.table[id].is_group);
        let mut below = self.downward(groups).into_iter().map(|(id, _)| &self.table[id]);
        below.find(|subject| subject.is_group && subject.members.is_none())
    }

    /// Breadth first and without recursion, so that cycles end and long chains fit.
    #[inline]
    fn walk(
        &self,
        start: impl IntoIterator<Item = Id<Subject>>,
        next: impl Fn(&Subject) -> &[Id<Subject>],
    ) -> Walk {
        const SHORT: usize = 16;
        let mut walk = Walk::new();
        let mut seen: Option<HashSet<_>> = None;
        let mut visit = |walk: &mut Walk, id, from| {
            let is_new = match walk.len() {
                ..SHORT => walk.iter().all(|&(known, _)| known != id),
                _ => seen
                    .get_or_insert_with(|| walk.iter().map(|&(known, _)| known).collect())
                    .insert(id),
            };
            if is_new {
                walk.push((id, from));
            }
        };
        start.into_iter().for_each(|id| visit(&mut walk, id, None));
        let mut index = 0;
        while let Some(&(id, _)) = walk.get(index as usize) {
            next(&self.table[id])
                .iter()
                .for_each(|&neighbour| visit(&mut walk, neighbour, Some(index)));
            index += 1;
        }
        walk
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{name} ({})", self.id),
            None => f.write_str(&self.id),
        }
    }
}
