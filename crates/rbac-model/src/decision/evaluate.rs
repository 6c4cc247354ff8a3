//! The verdict: deny assignments first, then the assignments of the principal and its groups.

use smallvec::SmallVec;

use super::{Query, Verdict};
use crate::tenant::places::Lineage;
use crate::tenant::principals::{List, Subject};
use crate::tenant::table::Id;
use crate::tenant::walk::Walk;
use crate::tenant::{Deny, Held};
use crate::truth::Truth;
use crate::{Action, Condition, Permissions, Tenant};

/// A query, with what is looked up once for all of its actions.
pub(super) struct Evaluation<'a> {
    pub(super) tenant: &'a Tenant,
    pub(super) query: &'a Query,
    pub(super) lineage: Lineage,
    /// `None` if no file names it.
    pub(super) principal: Option<Id<Subject>>,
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
        let principal = table.find(&query.principal);
        let stated_groups = query.member_of.iter().filter_map(|id| table.find(id));
        // What a plan gives to a principal that is not known yet could go to this one.
        let anyone = tenant.subjects.anyone;
        let start = principal.into_iter().chain(stated_groups).chain(anyone);
        let subjects = tenant.subjects.upward(start);
        let are_groups_whole =
            query.are_groups_whole || principal.is_some_and(|id| table[id].are_groups_known);

        let lineage = tenant.places.lineage(&query.scope);
        let mut reaching = SmallVec::new();
        for subject in subjects.ids() {
            tenant.held_at(subject, &lineage.places, &mut reaching);
        }
        Self {
            tenant,
            query,
            lineage,
            principal,
            subjects,
            are_groups_whole,
            reaching,
        }
    }

    /// An action whose plane is in doubt is decided on both, and the verdicts must agree.
    pub(super) fn verdict(&self, action: &Action) -> Verdict {
        if action.doubt.is_none() {
            return self.verdict_on_its_plane(action);
        }
        let verdicts: Vec<_> = action
            .readings()
            .map(|reading| self.verdict_on_its_plane(&reading))
            .collect();
        match action.agreed(verdicts.iter().map(|verdict| verdict.allows())) {
            Truth::Yes => Verdict::Allowed,
            Truth::Unknown => Verdict::Undetermined,
            Truth::No if verdicts.contains(&Verdict::NotAllowed) => Verdict::NotAllowed,
            Truth::No => Verdict::Denied,
        }
    }

    fn verdict_on_its_plane(&self, action: &Action) -> Verdict {
        let verdict = self.verdict_after_regrouping(action);
        self.upheaval_against(verdict)
            .map_or(verdict, |upheaval| upheaval.verdict())
    }

    pub(super) fn verdict_after_regrouping(&self, action: &Action) -> Verdict {
        let verdict = self.verdict_in_its_groups(action);
        match self.regrouping_against(verdict, action) {
            Some(_) => Verdict::Undetermined,
            None => verdict,
        }
    }

    /// With the groups as they are before a deployment.
    pub(super) fn verdict_in_its_groups(&self, action: &Action) -> Verdict {
        let denied = self.is_denied(action);
        if denied == Truth::Yes {
            return Verdict::Denied;
        }
        match self.is_granted(action) {
            Truth::No => Verdict::NotAllowed,
            Truth::Yes if denied == Truth::No => Verdict::Allowed,
            Truth::Yes | Truth::Unknown => Verdict::Undetermined,
        }
    }

    fn is_denied(&self, action: &Action) -> Truth {
        let denied = Truth::any(self.denies(action).map(|(_, refuses)| refuses));
        if denied == Truth::No
            && self
                .tenant
                .coverage
                .missing_denies(&self.query.scope)
                .is_some()
        {
            return Truth::Unknown;
        }
        denied
    }

    fn is_granted(&self, action: &Action) -> Truth {
        let granted = Truth::any(self.grants(action).map(|(_, grants)| grants));
        if granted.is_possible() {
            return granted;
        }
        let coverage = &self.tenant.coverage;
        if coverage.missing_assignments(&self.query.scope).is_some() {
            return Truth::Unknown;
        }
        // Files that do not state their coverage are taken as whole, and so are their groups.
        if coverage.is_stated() && self.grants_to_open_groups(action).next().is_some() {
            return Truth::Unknown;
        }
        Truth::No
    }

    /// Each assignment that may reach the scope, and whether it grants `action` there.
    pub(super) fn grants(&self, action: &Action) -> impl Iterator<Item = (&'a Held, Truth)> {
        let tenant = self.tenant;
        let reaching = self.reaching.iter().map(move |&id| {
            let held = &tenant.held[id];
            (held, tenant.grants(held, action))
        });
        // Where the tree is not known, any management group may be above the scope.
        let holders = if self.lineage.is_open {
            &self.subjects.steps[..]
        } else {
            &[]
        };
        let at_groups = holders
            .iter()
            .flat_map(|step| &tenant.subjects.table[step.subject].held_at_groups);
        let perhaps_reaching = at_groups.filter_map(move |&id| {
            let held = &tenant.held[id];
            let reach = tenant.places.reaches(held.place, &self.lineage);
            (reach == Truth::Unknown).then(|| (held, reach.and(tenant.grants(held, action))))
        });
        reaching.chain(perhaps_reaching)
    }

    /// The assignments that may grant `action` to a group that the principal could also be in.
    pub(super) fn grants_to_open_groups(&self, action: &Action) -> impl Iterator<Item = &'a Held> {
        let tenant = self.tenant;
        let groups = if self.are_groups_whole {
            &[]
        } else {
            tenant.subjects.open_groups()
        };
        groups
            .iter()
            .filter(|&&group| !self.subjects.contains(group))
            .filter(move |&&group| {
                !self
                    .principal
                    .is_some_and(|id| tenant.subjects.is_outside(group, id))
            })
            .flat_map(move |&group| &tenant.subjects.table[group].holdings)
            .filter(move |holding| {
                tenant
                    .places
                    .reaches(holding.place, &self.lineage)
                    .is_possible()
            })
            .map(move |holding| &tenant.held[holding.held])
            .filter(move |held| tenant.grants(held, action).is_possible())
    }

    /// Each deny assignment that may refuse `action` at the scope, and whether it does for this principal.
    pub(super) fn denies(&self, action: &Action) -> impl Iterator<Item = (&'a Deny, Truth)> {
        let denies = self.tenant.denies_of(action, &self.lineage);
        denies.map(|(deny, refuses)| (deny, refuses.and(deny.applies(|list| self.is_among(list)))))
    }

    /// Whether the list has the principal, or one of its groups.
    pub(super) fn is_among(&self, list: List) -> Truth {
        let listed = self.tenant.subjects.list(list);
        if self.subjects.ids().any(|id| listed.contains(&id)) {
            Truth::Yes
        } else {
            self.tenant.subjects.may_hide(list, self.are_groups_whole)
        }
    }
}

impl Deny {
    /// Whether it names a principal and does not spare it, given which lists that is among.
    #[inline]
    pub(crate) fn applies(&self, is_among: impl Fn(List) -> Truth) -> Truth {
        let named = if self.for_everyone {
            Truth::Yes
        } else {
            is_among(self.subjects)
        };
        if named == Truth::No {
            return Truth::No;
        }
        named.and(!is_among(self.excluded))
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
            .flat_map(|&place| &self.places.table[place].denies);
        let at_groups = if lineage.is_open {
            &self.denies_at_groups[..]
        } else {
            &[]
        };
        let perhaps_above = at_groups
            .iter()
            .filter(|&&id| !lineage.places.contains(&self.denies[id].place));
        above.chain(perhaps_above).filter_map(move |&id| {
            let deny = &self.denies[id];
            let reach = if deny.source.reaches_children {
                self.places.reaches(deny.place, lineage)
            } else {
                Truth::from(lineage.itself == Some(deny.place))
            };
            let covered = Permissions::cover(&deny.source.blocks, action);
            let condition = Condition::truth(deny.source.condition.as_ref(), action);
            let refuses = reach.and(covered).and(condition);
            refuses.is_possible().then_some((deny, refuses))
        })
    }
}
