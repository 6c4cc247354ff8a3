//! Following memberships, up to groups or down to members.

use foldhash::HashSet;
use smallvec::SmallVec;

use super::principals::{Subject, Subjects};
use super::table::Id;

/// Up to this length, searching a walk is quicker than keeping a set, and allocates nothing.
const SHORT: usize = 16;

/// Every subject that was reached, once each and the nearest first.
#[derive(Default)]
pub(crate) struct Walk {
    pub(crate) steps: SmallVec<[Step; 8]>,
}

#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub(crate) subject: Id<Subject>,
    /// The index of the earlier step that led here. `None` where the walk starts.
    pub(crate) from: Option<u32>,
}

impl Subjects {
    /// `start` and every group above.
    #[inline]
    pub(crate) fn upward(&self, start: impl IntoIterator<Item = Id<Subject>>) -> Walk {
        Walk::new(start, |id| &self.table[id].groups)
    }

    /// `start` and every member below.
    pub(crate) fn downward(&self, start: impl IntoIterator<Item = Id<Subject>>) -> Walk {
        Walk::new(start, |id| &self.table[id].members)
    }
}

impl Walk {
    /// Breadth first and without recursion, so that cycles end and long chains fit.
    #[inline]
    fn new<'a>(
        start: impl IntoIterator<Item = Id<Subject>>,
        neighbours: impl Fn(Id<Subject>) -> &'a [Id<Subject>],
    ) -> Self {
        let mut walk = Self::default();
        let mut seen = None;
        for subject in start {
            walk.visit(subject, None, &mut seen);
        }
        let mut index = 0;
        while let Some(step) = walk.steps.get(index as usize) {
            for &subject in neighbours(step.subject) {
                walk.visit(subject, Some(index), &mut seen);
            }
            index += 1;
        }
        walk
    }

    #[inline]
    fn visit(
        &mut self,
        subject: Id<Subject>,
        from: Option<u32>,
        seen: &mut Option<HashSet<Id<Subject>>>,
    ) {
        let is_new = if self.steps.len() < SHORT {
            !self.contains(subject)
        } else {
            seen.get_or_insert_with(|| self.ids().collect())
                .insert(subject)
        };
        if is_new {
            self.steps.push(Step { subject, from });
        }
    }

    #[inline]
    pub(crate) fn ids(&self) -> impl Iterator<Item = Id<Subject>> {
        self.steps.iter().map(|step| step.subject)
    }

    #[inline]
    pub(crate) fn contains(&self, subject: Id<Subject>) -> bool {
        self.ids().any(|id| id == subject)
    }

    /// The step that led to `step`.
    pub(crate) fn before(&self, step: &Step) -> Option<&Step> {
        self.steps.get(step.from? as usize)
    }
}
