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
pub(crate) struct Places(pub(crate) Table<Place>);

/// The known places at and above a scope.
pub(crate) struct Lineage {
    /// From the nearest up to the root, and then those whose height is not known.
    pub(crate) places: SmallVec<[Id<Place>; 12]>,
    /// The scope itself, if it is known.
    pub(crate) own: Option<Id<Place>>,
    /// Whether further management groups may be above it.
    pub(crate) is_open: bool,
    /// The highest subscription or management group that is known to be above it.
    pub(crate) top: Option<Id<Place>>,
}

impl Places {
    pub(crate) fn add(&mut self, scope: &Scope) -> Id<Place> {
        if let Some(known) = self.0.find(scope.key()) {
            return known;
        }
        let parent = scope.parent().map(|parent| self.add(&parent));
        self.0.find_or_add(scope.key(), || Place {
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
        let (id, parent) = (self.add(child), self.add(group.unwrap_or(&Scope::root())));
        if !self.0[id].parent_unknown && self.0[id].parent != Some(parent) {
            return Err(Error::export(format!(
                "{child} is under two different parents; export the tree again"
            )));
        }
        if self
            .upward(Some(parent))
            .enumerate()
            .any(|(depth, above)| above == id || depth > MAX_GROUP_DEPTH)
        {
            return Err(Error::export(format!(
                "{child} is under itself, or past the limit of {MAX_GROUP_DEPTH} levels"
            )));
        }
        (self.0[id].parent, self.0[id].parent_unknown) = (Some(parent), false);
        Ok(())
    }

    /// Notes that the management group `group` is above `scope`, though perhaps not directly.
    pub(crate) fn put_somewhere_above(&mut self, scope: &Scope, group: &Scope) {
        let below = scope.lineage().find(|scope| scope.is_subscription());
        let (below, group) = (self.add(below.as_ref().unwrap_or(scope)), self.add(group));
        self.0[below].somewhere_above.push(group);
    }

    pub(crate) fn lineage(&self, scope: &Scope) -> Lineage {
        let own = self.0.find(scope.key());
        let mut ids = std::iter::successors(parent_id(scope.key()), |id| parent_id(id));
        let nearest = own.or_else(|| ids.find_map(|id| self.0.find(id)));
        let mut places: SmallVec<_> = self.upward(nearest).collect();
        let top = places
            .iter()
            .copied()
            .find(|&place| self.0[place].parent_unknown);
        // Where only the root is known, nothing is known about the subscription.
        let is_open = top.is_some() || (places.len() <= 1 && scope.is_in_hierarchy());
        if top.is_some() {
            let groups = self
                .upward(nearest)
                .flat_map(|place| &self.0[place].somewhere_above);
            for above in groups.flat_map(|&group| self.upward(Some(group))) {
                if !places.contains(&above) {
                    places.push(above);
                }
            }
        }
        Lineage {
            places,
            own,
            is_open,
            top,
        }
    }

    /// Whether what is given at `place` reaches the scope of `lineage`.
    pub(crate) fn reaches(&self, place: Id<Place>, lineage: &Lineage) -> Truth {
        if lineage.places.contains(&place) {
            return Truth::Yes;
        }
        let could_be_above = lineage.is_open
            && self.0[place].scope.is_management_group()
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
        std::iter::successors(from, |&place| self.0[place].parent)
    }
}
