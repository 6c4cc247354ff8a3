//! The tree of scopes. Ids give its lower part, and the management group export its upper part.

use smallvec::SmallVec;

use super::Deny;
use super::table::{Id, Table};
use crate::scope::parent_id;
use crate::truth::Truth;
use crate::{Error, Scope};

/// Azure allows six levels of management groups, besides the root and subscriptions.
const MAX_GROUP_DEPTH: usize = 64;

#[derive(Clone)]
pub(crate) struct Place {
    pub(crate) scope: Scope,
    parent: Option<Id<Place>>,
    /// For a subscription or a management group, until an export says what is above it.
    parent_unknown: bool,
    /// Management groups that are above it, at a height that is not known.
    somewhere_above: Vec<Id<Place>>,
    pub(crate) denies: Vec<Id<Deny>>,
}

#[derive(Clone, Default)]
pub(crate) struct Places {
    pub(crate) table: Table<Place>,
}

/// The known places at and above a scope.
pub(crate) struct Lineage {
    /// From the nearest up to the root, and then those whose height is not known.
    pub(crate) places: SmallVec<[Id<Place>; 12]>,
    /// The scope itself, if it is known.
    pub(crate) itself: Option<Id<Place>>,
    /// Whether further management groups may be above it.
    pub(crate) is_open: bool,
    /// The highest subscription or management group that is known to be above it.
    pub(crate) top: Option<Id<Place>>,
}

impl Places {
    pub(crate) fn add(&mut self, scope: &Scope) -> Id<Place> {
        if let Some(known) = self.table.find(scope.key()) {
            return known;
        }
        let parent = scope.parent().map(|parent| self.add(&parent));
        self.table.find_or_add(scope.key(), || Place {
            parent_unknown: scope.is_subscription() || scope.is_management_group(),
            scope: scope.clone(),
            parent,
            somewhere_above: Vec::new(),
            denies: Vec::new(),
        })
    }

    /// Puts `child` under `group`, or makes it the tenant's root group.
    pub(crate) fn attach(&mut self, child: &Scope, group: Option<&Scope>) -> Result<(), Error> {
        let fits = child.is_management_group() || (child.is_subscription() && group.is_some());
        if !fits || group.is_some_and(|group| !group.is_management_group()) {
            return Err(Error::export(
                "only a subscription or a management group can be under a management group",
            ));
        }
        let id = self.add(child);
        let parent = self.add(group.unwrap_or(&Scope::root()));
        if !self.table[id].parent_unknown && self.table[id].parent != Some(parent) {
            return Err(Error::export(format!(
                "{child} is under two different parents; export the tree again"
            )));
        }
        let is_circular_or_deep = self
            .upward(Some(parent))
            .enumerate()
            .any(|(depth, above)| above == id || depth > MAX_GROUP_DEPTH);
        if is_circular_or_deep {
            return Err(Error::export(format!(
                "{child} is under itself, or past the limit of {MAX_GROUP_DEPTH} levels"
            )));
        }
        self.table[id].parent = Some(parent);
        self.table[id].parent_unknown = false;
        Ok(())
    }

    /// Notes that the management group `group` is above `scope`, though perhaps not directly.
    pub(crate) fn put_somewhere_above(&mut self, scope: &Scope, group: &Scope) {
        let below = scope.lineage().find(|scope| scope.is_subscription());
        let below = self.add(below.as_ref().unwrap_or(scope));
        let group = self.add(group);
        self.table[below].somewhere_above.push(group);
    }

    pub(crate) fn lineage(&self, scope: &Scope) -> Lineage {
        let itself = self.table.find(scope.key());
        let mut ids = std::iter::successors(parent_id(scope.key()), |id| parent_id(id));
        let nearest = itself.or_else(|| ids.find_map(|id| self.table.find(id)));
        let mut places: SmallVec<_> = self.upward(nearest).collect();
        let top = places
            .iter()
            .copied()
            .find(|&place| self.table[place].parent_unknown);
        // Where only the root is known, nothing is known about the subscription.
        let is_open = top.is_some() || (places.len() <= 1 && scope.is_in_hierarchy());
        if top.is_some() {
            let groups = self
                .upward(nearest)
                .flat_map(|place| &self.table[place].somewhere_above);
            for above in groups.flat_map(|&group| self.upward(Some(group))) {
                if !places.contains(&above) {
                    places.push(above);
                }
            }
        }
        Lineage {
            places,
            itself,
            is_open,
            top,
        }
    }

    /// Whether what is given at `place` reaches the scope of `lineage`.
    pub(crate) fn reaches(&self, place: Id<Place>, lineage: &Lineage) -> Truth {
        if lineage.places.contains(&place) {
            return Truth::Yes;
        }
        // A group that is itself under the top of the lineage cannot also be above it.
        let could_be_above = lineage.is_open
            && self.table[place].scope.is_management_group()
            && !self
                .upward(Some(place))
                .any(|above| Some(above) == lineage.top);
        if could_be_above {
            Truth::Unknown
        } else {
            Truth::No
        }
    }

    fn upward(&self, from: Option<Id<Place>>) -> impl Iterator<Item = Id<Place>> {
        std::iter::successors(from, |&place| self.table[place].parent)
    }
}
