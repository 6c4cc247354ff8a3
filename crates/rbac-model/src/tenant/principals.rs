//! Principals and the groups they are in.

use std::fmt;
use std::sync::OnceLock;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::Held;
use super::places::Place;
use super::table::{Id, Table};
use crate::assignment::principal_key;
use crate::role::name_key;
use crate::{Principal, PrincipalKind, Tenant};

/// The id under which principals are listed who cannot be named.
pub(crate) const UNKNOWN: &str = "(unknown)";

#[derive(Clone)]
pub(crate) struct Subject {
    pub(crate) id: Box<str>,
    names: Vec<Box<str>>,
    kind: Kind,
    groups: SmallVec<[Id<Subject>; 4]>,
    /// Whether an export lists every group that it is in.
    pub(crate) are_groups_known: bool,
    members: Vec<Id<Subject>>,
    are_members_known: bool,
    pub(crate) held: SmallVec<[Holding; 6]>,
    pub(crate) held_at_groups: Vec<Id<Held>>,
}

/// Of what several records say, the last in this order counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// Given by its id alone, which means one principal.
    Unstated,
    Unknown,
    Single,
    Group,
}

#[derive(Clone, Default)]
pub(crate) struct Subjects {
    pub(crate) table: Table<Subject>,
    memberships: HashSet<(Id<Subject>, Id<Subject>)>,
    pub(crate) by_client_id: HashMap<String, Id<Subject>>,
    /// Holds the planned assignments whose principal is not known. It could be anyone.
    pub(crate) anyone: Option<Id<Subject>>,
    /// The principals that each deny assignment names or spares.
    lists: Table<HashSet<Id<Subject>>>,
    /// Worked out at the first decision that needs it, and dropped at each change.
    unlisted: OnceLock<Unlisted>,
}

pub(crate) type List = Id<HashSet<Id<Subject>>>;

/// Where members are missing.
#[derive(Clone)]
struct Unlisted {
    /// The groups whose members no export lists, and the groups above them.
    groups: Vec<Id<Subject>>,
    /// For each list that has one of those, a group without members at or below it.
    in_list: HashMap<List, Id<Subject>>,
}

type Holding = (Id<Place>, Id<Held>);

/// A subject that was reached, and the index of the one that it was reached from.
pub(crate) type Walk = SmallVec<[(Id<Subject>, Option<u32>); 8]>;

impl Subject {
    fn new(id: &str) -> Self {
        Self {
            id: id.into(),
            names: Vec::new(),
            kind: Kind::Unstated,
            groups: SmallVec::new(),
            are_groups_known: false,
            members: Vec::new(),
            are_members_known: false,
            held: SmallVec::new(),
            held_at_groups: Vec::new(),
        }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.names.first().map(|name| &**name)
    }

    pub(crate) fn is_group(&self) -> bool {
        self.kind == Kind::Group
    }

    /// Whether it is or may be a group, and no export lists its members.
    pub(crate) fn is_unlisted(&self) -> bool {
        matches!(self.kind, Kind::Group | Kind::Unknown) && !self.are_members_known
    }
}

impl Subjects {
    pub(crate) fn add(&mut self, principal: Principal) -> Id<Subject> {
        const MOST_NAMES: usize = 8;
        self.unlisted.take();
        let id = self
            .table
            .find_or_add(&principal.id, || Subject::new(&principal.id));
        let subject = &mut self.table[id];
        subject.kind = subject.kind.max(match principal.kind {
            Some(PrincipalKind::Group) => Kind::Group,
            Some(_) => Kind::Single,
            None if principal.is_kind_unknown => Kind::Unknown,
            None => Kind::Unstated,
        });
        for name in principal.names.into_iter().map(String::into_boxed_str) {
            if subject.names.len() < MOST_NAMES && !subject.names.contains(&name) {
                subject.names.push(name);
            }
        }
        self.by_client_id
            .extend(principal.client_id.map(|client_id| (client_id, id)));
        id
    }

    pub(crate) fn add_anyone(&mut self) -> Id<Subject> {
        *self
            .anyone
            .get_or_insert_with(|| self.table.push(Subject::new(UNKNOWN)))
    }

    pub(crate) fn add_list(&mut self, principals: impl Iterator<Item = Principal>) -> List {
        let list = principals.map(|principal| self.add(principal)).collect();
        self.lists.push(list)
    }

    pub(crate) fn list(&self, list: List) -> &HashSet<Id<Subject>> {
        &self.lists[list]
    }

    pub(crate) fn add_members(
        &mut self,
        group: Principal,
        members: impl Iterator<Item = Principal>,
    ) {
        let group = self.add(group.with_kind(PrincipalKind::Group));
        self.table[group].are_members_known = true;
        for member in members {
            let member = self.add(member);
            self.join(group, member);
        }
    }

    /// Records every group that `member` is in, directly or not. Their other members stay unknown.
    pub(crate) fn add_groups(&mut self, member: Principal, groups: Vec<Principal>) {
        let member = self.add(member);
        self.table[member].are_groups_known = true;
        for group in groups {
            let group = self.add(group.with_kind(PrincipalKind::Group));
            self.join(group, member);
        }
    }

    fn join(&mut self, group: Id<Subject>, member: Id<Subject>) {
        if self.memberships.insert((group, member)) {
            self.table[member].groups.push(group);
            self.table[group].members.push(member);
        }
    }

    /// `start` and every group above.
    #[inline]
    pub(crate) fn upward(&self, start: impl IntoIterator<Item = Id<Subject>>) -> Walk {
        self.walk(start, |subject| &subject.groups)
    }

    /// `start` and every member below.
    pub(crate) fn downward(&self, start: impl IntoIterator<Item = Id<Subject>>) -> Walk {
        self.walk(start, |subject| &subject.members)
    }

    /// A group in or below `list` whose members no export lists.
    pub(crate) fn unlisted_group(&self, list: List) -> Option<&Subject> {
        self.unlisted()
            .in_list
            .get(&list)
            .map(|&group| &self.table[group])
    }

    /// The groups that may have members beyond those that are loaded.
    pub(crate) fn open_groups(&self) -> &[Id<Subject>] {
        &self.unlisted().groups
    }

    fn unlisted(&self) -> &Unlisted {
        self.unlisted.get_or_init(|| {
            let unlisted = self
                .table
                .iter()
                .filter(|(_, subject)| subject.is_unlisted());
            let walk = self.upward(unlisted.map(|(id, _)| id));
            let mut causes = HashMap::default();
            for &(group, from) in &walk {
                let below = from.and_then(|from| walk.get(from as usize));
                let cause = below.and_then(|(below, _)| causes.get(below)).copied();
                causes.insert(group, cause.unwrap_or(group));
            }
            // The least id, so that a message does not depend on the order of a set.
            let cause_in = |list: &HashSet<_>| {
                let found = list.iter().filter_map(|listed| causes.get(listed).copied());
                found.min_by_key(|&cause| &self.table[cause].id)
            };
            let in_list = self
                .lists
                .iter()
                .filter_map(|(id, list)| Some((id, cause_in(list)?)));
            Unlisted {
                groups: walk.iter().map(|&(id, _)| id).collect(),
                in_list: in_list.collect(),
            }
        })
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

impl Tenant {
    /// The object ids that a person may mean by `text`: itself if the tenant has that id, and
    /// otherwise those with that sign-in or display name, in any letter case.
    ///
    /// People choose their own names, so never resolve one that a caller sends. A [`Query`](crate::Query)
    /// takes only ids.
    pub fn find_principals(&self, text: &str) -> Vec<&str> {
        let table = &self.subjects.table;
        if let Some(known) = table.find(&principal_key(text)) {
            return vec![&table[known].id];
        }
        // The Azure CLI gives an app's client id as its name, and that must not pass for its object id.
        if hubauth_text::is_guid(text.trim()) {
            return Vec::new();
        }
        let wanted = name_key(text);
        let subjects = table.iter().map(|(_, subject)| subject);
        subjects
            .filter(|subject| subject.names.iter().any(|name| name_key(name) == wanted))
            .map(|subject| &*subject.id)
            .collect()
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => write!(f, "{name} ({})", self.id),
            None => f.write_str(&self.id),
        }
    }
}
