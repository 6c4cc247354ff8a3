//! The verdict: deny assignments first, then the assignments of the principal and its groups.

use smallvec::SmallVec;

use super::{Query, Verdict};
use crate::tenant::places::Lineage;
use crate::tenant::principals::{Subject, Walk};
use crate::tenant::table::Id;
use crate::tenant::{Deny, Held};
use crate::truth::Truth;
use crate::{Action, Condition, Permissions, Tenant};

pub(super) struct Evaluation<'a> {
    pub(super) tenant: &'a Tenant,
    pub(super) query: &'a Query,
    pub(super) lineage: Lineage,
    /// The principal and its groups.
    pub(super) subjects: Walk,
    /// Their assignments at the scope and above it.
    reaching: SmallVec<[Id<Held>; 8]>,
}

impl<'a> Evaluation<'a> {
    #[inline]
    pub(super) fn new(tenant: &'a Tenant, query: &'a Query) -> Self {
        let named = std::iter::once(&query.principal).chain(query.member_of.iter().flatten());
        let subjects =
            tenant.subjects.upward(named.filter_map(|id| tenant.subjects.table.find(id)));
        let (lineage, mut reaching) = (tenant.places.lineage(&query.scope), SmallVec::new());
        for &(subject, _) in &subjects {
            tenant.held_at(subject, &lineage.places, &mut reaching);
        }
        Self { tenant, query, lineage, subjects, reaching }
    }

    pub(super) fn verdict(&self, action: &Action) -> Verdict {
        let denied = Truth::any(self.denies(action).map(|(_, truth)| truth));
        if denied == Truth::Yes {
            return Verdict::Denied;
        }
        match (Truth::any(self.grants(action).map(|(_, truth)| truth)), denied) {
            (Truth::No, _) => Verdict::NotAllowed,
            (Truth::Yes, Truth::No) => Verdict::Allowed,
            _ => Verdict::Undetermined,
        }
    }

    /// Each assignment that may reach the scope, and whether it grants `action` there.
    pub(super) fn grants(&self, action: &Action) -> impl Iterator<Item = (&'a Held, Truth)> {
        let tenant = self.tenant;
        let reaching = self.reaching.iter().map(move |&held| (&tenant.held[held], Truth::Yes));
        let perhaps_reaching = (self.subjects.iter().take_while(|_| self.lineage.is_open))
            .flat_map(|&(id, _)| &tenant.subjects.table[id].held_at_groups)
            .map(|&held| {
                (&tenant.held[held], tenant.places.reaches(tenant.held[held].place, &self.lineage))
            })
            .filter(|&(_, reach)| reach == Truth::Unknown);
        reaching
            .chain(perhaps_reaching)
            .map(move |(held, reach)| (held, reach.min(tenant.grants(held, action))))
    }

    /// Each deny assignment that may refuse `action` at the scope, and whether it does for this principal.
    pub(super) fn denies(&self, action: &Action) -> impl Iterator<Item = (&'a Deny, Truth)> {
        self.tenant.denies_of(action, &self.lineage).map(|(deny, truth)| {
            let named = if deny.for_everyone { Truth::Yes } else { self.is_among(&deny.subjects) };
            (deny, truth.min(named).min(!self.is_among(&deny.excluded)))
        })
    }

    pub(super) fn is_among(&self, listed: &[Id<Subject>]) -> Truth {
        if self.subjects.iter().any(|(id, _)| listed.contains(id)) {
            Truth::Yes
        } else if self.query.member_of.is_none()
            && self.tenant.subjects.unlisted_group(listed).is_some()
        {
            Truth::Unknown
        } else {
            Truth::No
        }
    }
}

impl Tenant {
    /// The deny assignments that refuse `action` at a scope, or may, for whomever they name.
    pub(crate) fn denies_of<'a>(
        &'a self,
        action: &Action,
        lineage: &Lineage,
    ) -> impl Iterator<Item = (&'a Deny, Truth)> {
        let above = lineage.places.iter().flat_map(|&place| &self.places.0[place].denies);
        let perhaps_above = (self.denies_at_groups.iter().take_while(|_| lineage.is_open))
            .filter(|&&deny| !lineage.places.contains(&self.denies[deny].place));
        let judged = above.chain(perhaps_above).map(move |&deny| {
            let deny = &self.denies[deny];
            let reach = match deny.source.reaches_children {
                true => self.places.reaches(deny.place, lineage),
                false => (lineage.own == Some(deny.place)).into(),
            };
            let covered = Permissions::cover(&deny.source.blocks, action);
            (deny, reach.min(covered).min(Condition::truth(deny.source.condition.as_ref(), action)))
        });
        judged.filter(|&(_, truth)| truth != Truth::No)
    }
}
