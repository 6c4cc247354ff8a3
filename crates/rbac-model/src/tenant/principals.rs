//! Principals and the groups they are in.

use std::fmt;
use std::sync::OnceLock;

use foldhash::{HashMap, HashSet};
use hubauth_role_files::Kind;
use smallvec::SmallVec;

use super::Held;
use super::places::Place;
use super::table::{Id, Table};
use crate::assignment::principal_key;
use crate::role::name_key;
use crate::truth::Truth;
use crate::{Principal, PrincipalKind, Tenant};

/// The id under which principals are listed who cannot be named.
pub(crate) const UNKNOWN: &str = "(unknown)";

/// A principal, with all that the files say of it.
#[derive(Clone, Default)]
pub(crate) struct Subject {
    pub(crate) id: Box<str>,
    names: Vec<Box<str>>,
    kind: Kind,
    pub(super) groups: SmallVec<[Id<Subject>; 4]>,
    /// Whether an export lists every group that it is in.
    pub(crate) are_groups_known: bool,
    /// Whether a file tells of some groups that it is in or not in, but not of all.
    pub(crate) are_groups_partly_known: bool,
    pub(super) members: Vec<Id<Subject>>,
    are_members_known: bool,
    /// Its own assignments, without those of its groups.
    pub(crate) holdings: SmallVec<[Holding; 6]>,
    /// Those of them that are at management groups.
    pub(crate) held_at_groups: Vec<Id<Held>>,
}

/// An assignment with its place, so that those at other places need not be looked at.
#[derive(Clone, Copy)]
pub(crate) struct Holding {
    pub(crate) place: Id<Place>,
    pub(crate) held: Id<Held>,
}

#[derive(Clone, Default)]
pub(crate) struct Subjects {
    pub(crate) table: Table<Subject>,
    /// Each group with each of its members, so that no pair is added twice.
    memberships: HashSet<(Id<Subject>, Id<Subject>)>,
    /// Each group with each principal that is known not to be in it.
    outsiders: HashSet<(Id<Subject>, Id<Subject>)>,
    /// The memberships that came one by one, and those from a list of all of a member's groups.
    claimed: Vec<(Id<Subject>, Id<Subject>)>,
    confirmed: HashSet<(Id<Subject>, Id<Subject>)>,
    pub(crate) by_client_id: HashMap<String, Id<Subject>>,
    /// Holds the planned assignments whose principal is not known. It could be anyone.
    pub(crate) anyone: Option<Id<Subject>>,
    lists: Table<HashSet<Id<Subject>>>,
    /// Worked out at the first decision that needs it, and dropped at each change.
    unlisted: OnceLock<Unlisted>,
}

/// The principals that a deny assignment names, or those that it spares.
pub(crate) type List = Id<HashSet<Id<Subject>>>;

/// Where members are missing.
#[derive(Clone)]
struct Unlisted {
    /// The groups whose members no export lists, and the groups above them.
    groups: Vec<Id<Subject>>,
    /// For each list that has one of those, a group without members at or below it.
    in_list: HashMap<List, Id<Subject>>,
}

impl Subject {
    fn new(id: &str) -> Self {
        Self {
            id: id.into(),
            ..Self::default()
        }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.names.first().map(|name| &**name)
    }

    pub(crate) fn is_group(&self) -> bool {
        self.kind == Kind::Group
    }

    pub(crate) fn is_single(&self) -> bool {
        self.kind == Kind::Single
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
        subject.kind = subject.kind.max(principal.kind);
        for name in principal.names.into_iter().map(String::into_boxed_str) {
            if subject.names.len() < MOST_NAMES && !subject.names.contains(&name) {
                subject.names.push(name);
            }
        }
        if let Some(client_id) = principal.client_id {
            self.by_client_id.insert(client_id, id);
        }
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
            self.confirmed.insert((group, member));
            self.join(group, member);
        }
    }

    /// Records one member of a group, whose other members stay unknown.
    pub(crate) fn add_membership(&mut self, group: Principal, member: Principal) {
        let group = self.add(group.with_kind(PrincipalKind::Group));
        let member = self.add(member);
        self.table[member].are_groups_partly_known = true;
        self.claimed.push((group, member));
        self.join(group, member);
    }

    /// Each principal that one file puts in a group, and an export does not.
    pub(crate) fn disputed(&self) -> impl Iterator<Item = Id<Subject>> {
        let is_disputed = |&&(group, member): &&(Id<Subject>, Id<Subject>)| {
            let is_left_out =
                self.table[member].are_groups_known && !self.confirmed.contains(&(group, member));
            is_left_out || self.is_outside(group, member)
        };
        self.claimed
            .iter()
            .filter(is_disputed)
            .map(|&(_, member)| member)
    }

    /// Records groups that `member` is not in.
    pub(crate) fn add_outside(&mut self, member: Principal, groups: Vec<Principal>) {
        let member = self.add(member);
        for group in groups {
            let group = self.add(group);
            self.table[member].are_groups_partly_known = true;
            self.outsiders.insert((group, member));
        }
    }

    pub(crate) fn is_outside(&self, group: Id<Subject>, member: Id<Subject>) -> bool {
        self.outsiders.contains(&(group, member))
    }

    fn join(&mut self, group: Id<Subject>, member: Id<Subject>) {
        if self.memberships.insert((group, member)) {
            self.table[member].groups.push(group);
            self.table[group].members.push(member);
        }
    }

    /// A group in or below `list` whose members no export lists.
    pub(crate) fn unlisted_group(&self, list: List) -> Option<&Subject> {
        self.unlisted()
            .in_list
            .get(&list)
            .map(|&group| &self.table[group])
    }

    /// Whether `list` may have a principal that no known membership puts in it.
    #[inline]
    pub(crate) fn may_hide(&self, list: List, are_its_groups_known: bool) -> Truth {
        if !are_its_groups_known && self.unlisted_group(list).is_some() {
            Truth::Unknown
        } else {
            Truth::No
        }
    }

    /// The groups that may have members beyond those that are loaded.
    pub(crate) fn open_groups(&self) -> &[Id<Subject>] {
        &self.unlisted().groups
    }

    fn unlisted(&self) -> &Unlisted {
        self.unlisted.get_or_init(|| self.find_unlisted())
    }

    fn find_unlisted(&self) -> Unlisted {
        let unlisted = self
            .table
            .iter()
            .filter(|(_, subject)| subject.is_unlisted());
        let open = self.upward(unlisted.map(|(id, _)| id));

        // Each open group's cause is the unlisted group from which the walk came to it.
        let mut causes = HashMap::default();
        for step in &open.steps {
            let inherited = open
                .before(step)
                .and_then(|below| causes.get(&below.subject));
            causes.insert(step.subject, *inherited.unwrap_or(&step.subject));
        }
        let mut in_list = HashMap::default();
        for (list, listed) in self.lists.iter() {
            let found = listed.iter().filter_map(|id| causes.get(id));
            // The least id, so that a message does not depend on the order of a set.
            if let Some(&cause) = found.min_by_key(|&&cause| &self.table[cause].id) {
                in_list.insert(list, cause);
            }
        }
        Unlisted {
            groups: open.ids().collect(),
            in_list,
        }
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
