//! The verdict: deny assignments first, then the assignments of the principal and its groups.

use smallvec::SmallVec;

use super::{Query, Verdict};
use crate::tenant::places::Lineage;
use crate::tenant::principals::{List, Walk};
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
    /// Whether it is known to be in no other group.
    pub(super) are_groups_whole: bool,
    /// Their assignments at the scope and above it.
    reaching: SmallVec<[Id<Held>; 8]>,
}

impl<'a> Evaluation<'a> {
    #[inline]
    pub(super) fn new(tenant: &'a Tenant, query: &'a Query) -> Self {
        let table = &tenant.subjects.table;
        let own = table.find(&query.principal);
        let stated = query.member_of.iter().filter_map(|id| table.find(id));
        let subjects = tenant
            .subjects
            .upward(own.into_iter().chain(stated).chain(tenant.subjects.anyone));
        let are_groups_whole =
            query.are_groups_whole || own.is_some_and(|own| table[own].are_groups_known);
        let (lineage, mut reaching) = (tenant.places.lineage(&query.scope), SmallVec::new());
        for &(subject, _) in &subjects {
            tenant.held_at(subject, &lineage.places, &mut reaching);
        }
        Self {
            tenant,
            query,
            lineage,
            subjects,
            are_groups_whole,
            reaching,
        }
    }

    pub(super) fn verdict(&self, action: &Action) -> Verdict {
        if action.doubt.is_none() {
            return self.verdict_on_its_plane(action);
        }
        let verdicts: Vec<_> = action
            .readings()
            .map(|reading| self.verdict_on_its_plane(&reading))
            .collect();
        let is_allowed = |verdict: &Verdict| match verdict {
            Verdict::Allowed => Truth::Yes,
            Verdict::Undetermined => Truth::Unknown,
            Verdict::NotAllowed | Verdict::Denied => Truth::No,
        };
        match action.agreed(verdicts.iter().map(is_allowed)) {
            Truth::Yes => Verdict::Allowed,
            Truth::Unknown => Verdict::Undetermined,
            Truth::No if verdicts.contains(&Verdict::NotAllowed) => Verdict::NotAllowed,
            Truth::No => Verdict::Denied,
        }
    }

    fn verdict_on_its_plane(&self, action: &Action) -> Verdict {
        let verdict = self.verdict_in_its_groups(action);
        match self.regrouping_against(verdict, action) {
            Some(_) => Verdict::Undetermined,
            None => verdict,
        }
    }

    /// With the groups as they are before a deployment.
    pub(super) fn verdict_in_its_groups(&self, action: &Action) -> Verdict {
        let (coverage, scope) = (&self.tenant.coverage, &self.query.scope);
        let mut denied = Truth::any(self.denies(action).map(|(_, truth)| truth));
        if denied == Truth::Yes {
            return Verdict::Denied;
        }
        if coverage.missing_denies(scope).is_some() {
            denied = Truth::Unknown;
        }
        let mut granted = Truth::any(self.grants(action).map(|(_, truth)| truth));
        if granted == Truth::No
            && (coverage.missing_assignments(scope).is_some()
                || (coverage.is_stated() && self.grants_to_open_groups(action).next().is_some()))
        {
            granted = Truth::Unknown;
        }
        match (granted, denied) {
            (Truth::No, _) => Verdict::NotAllowed,
            (Truth::Yes, Truth::No) => Verdict::Allowed,
            _ => Verdict::Undetermined,
        }
    }

    /// The assignments that may grant `action` to a group that the principal could also be in.
    pub(super) fn grants_to_open_groups(&self, action: &Action) -> impl Iterator<Item = &'a Held> {
        let tenant = self.tenant;
        let groups = if self.are_groups_whole {
            &[]
        } else {
            tenant.subjects.open_groups()
        };
        let others = groups
            .iter()
            .filter(|&group| self.subjects.iter().all(|(own, _)| own != group));
        let holdings = others.flat_map(move |&group| &tenant.subjects.table[group].held);
        holdings
            .filter(move |&&(place, _)| tenant.places.reaches(place, &self.lineage) != Truth::No)
            .map(move |&(_, held)| &tenant.held[held])
            .filter(move |held| tenant.grants(held, action) != Truth::No)
    }

    /// Each assignment that may reach the scope, and whether it grants `action` there.
    pub(super) fn grants(&self, action: &Action) -> impl Iterator<Item = (&'a Held, Truth)> {
        let tenant = self.tenant;
        let reaching = self
            .reaching
            .iter()
            .map(move |&held| (&tenant.held[held], Truth::Yes));
        let perhaps_reaching = (self.subjects.iter().take_while(|_| self.lineage.is_open))
            .flat_map(|&(id, _)| &tenant.subjects.table[id].held_at_groups)
            .map(|&held| {
                (
                    &tenant.held[held],
                    tenant
                        .places
                        .reaches(tenant.held[held].place, &self.lineage),
                )
            })
            .filter(|&(_, reach)| reach == Truth::Unknown);
        reaching
            .chain(perhaps_reaching)
            .map(move |(held, reach)| (held, reach.min(tenant.grants(held, action))))
    }

    /// Each deny assignment that may refuse `action` at the scope, and whether it does for this principal.
    pub(super) fn denies(&self, action: &Action) -> impl Iterator<Item = (&'a Deny, Truth)> {
        self.tenant
            .denies_of(action, &self.lineage)
            .map(|(deny, truth)| {
                let named = if deny.for_everyone {
                    Truth::Yes
                } else {
                    self.is_among(deny.subjects)
                };
                if named == Truth::No {
                    return (deny, Truth::No);
                }
                (deny, truth.min(named).min(!self.is_among(deny.excluded)))
            })
    }

    pub(super) fn is_among(&self, list: List) -> Truth {
        let listed = self.tenant.subjects.list(list);
        if self.subjects.iter().any(|(id, _)| listed.contains(id)) {
            Truth::Yes
        } else if !self.are_groups_whole && self.tenant.subjects.unlisted_group(list).is_some() {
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
        let above = lineage
            .places
            .iter()
            .flat_map(|&place| &self.places.0[place].denies);
        let perhaps_above = (self.denies_at_groups.iter().take_while(|_| lineage.is_open))
            .filter(|&&deny| !lineage.places.contains(&self.denies[deny].place));
        let judged = above.chain(perhaps_above).map(move |&deny| {
            let deny = &self.denies[deny];
            let reach = match deny.source.reaches_children {
                true => self.places.reaches(deny.place, lineage),
                false => (lineage.own == Some(deny.place)).into(),
            };
            let covered = Permissions::cover(&deny.source.blocks, action);
            (
                deny,
                reach
                    .min(covered)
                    .min(Condition::truth(deny.source.condition.as_ref(), action)),
            )
        });
        judged.filter(|&(_, truth)| truth != Truth::No)
    }
}
