//! Plans that change who is in a group.
//!
//! An export lists a principal's groups without their nesting, so what a change does to the groups
//! above cannot be worked out. Each verdict that rests on such a principal's groups is undetermined.

use foldhash::HashMap;

use super::Verdict;
use super::evaluate::Evaluation;
use crate::tenant::principals::Subject;
use crate::tenant::table::Id;
use crate::truth::Truth;
use crate::{Action, Principal, Tenant};

/// Each subject whose groups change, with the plan's resource that changes them.
#[derive(Clone, Default)]
pub(crate) struct Regrouping {
    leaving: HashMap<Id<Subject>, String>,
    joining: HashMap<Id<Subject>, String>,
}

impl Regrouping {
    pub(crate) fn sources(&self) -> impl Iterator<Item = &String> {
        self.leaving.values().chain(self.joining.values())
    }
}

impl Tenant {
    /// Notes that `member`, and so everyone in it, may lose groups.
    pub(crate) fn plan_leaving(&mut self, member: Principal, source: String) {
        self.regrouping
            .leaving
            .insert(self.subjects.add(member), source);
    }

    /// Either file may be the older one, so nothing that rests on such a group is sure.
    pub(crate) fn doubt_disputed_groups(&mut self) {
        for member in self.subjects.disputed() {
            let source = || "a state that the export disagrees with".to_owned();
            self.regrouping.leaving.entry(member).or_insert_with(source);
        }
    }

    /// Notes that `member` gains groups. `None` is not known until apply, so it could be anyone.
    pub(crate) fn plan_joining(&mut self, member: Option<Principal>, source: String) {
        let member = match member {
            Some(member) => self.subjects.add(member),
            None => self.subjects.add_anyone(),
        };
        self.regrouping.joining.insert(member, source);
    }
}

impl<'a> Evaluation<'a> {
    /// The plan's resource that could overturn `verdict`, which holds for the groups as they are.
    #[inline]
    pub(super) fn regrouping_against(&self, verdict: Verdict, action: &Action) -> Option<&'a str> {
        let tenant = self.tenant;
        let table = &tenant.subjects.table;
        // Where only some of its groups are known, it may be in any group that is moved.
        let has_hidden_groups = !self.are_groups_whole
            && self
                .principal
                .is_some_and(|id| table[id].are_groups_partly_known);
        let find = |changes: &'a HashMap<Id<Subject>, String>| {
            let known = self.subjects.ids().find_map(|id| changes.get(&id));
            if known.is_some() || !has_hidden_groups {
                return known.map(String::as_str);
            }
            let of_groups = changes.iter().filter(|(id, _)| !table[**id].is_single());
            of_groups.map(|(_, source)| source.as_str()).min()
        };
        let leaving = find(&tenant.regrouping.leaving);
        let joining = find(&tenant.regrouping.joining);
        let either = leaving.or(joining)?;

        let may_be_group = |&id: &Id<Subject>| table[id].is_group() || table[id].is_unlisted();
        let mut lists = tenant
            .denies_of(action, &self.lineage)
            .flat_map(|(deny, _)| [deny.subjects, deny.excluded]);
        let is_a_group_denied =
            lists.any(|list| tenant.subjects.list(list).iter().any(may_be_group));
        let holds_it_directly = || {
            let mut grants = self.grants(action);
            grants.any(|(held, truth)| {
                truth == Truth::Yes && *table[held.holder].id == self.query.principal
            })
        };
        let a_group_may_hold_it = || {
            tenant.held.iter().any(|(_, held)| {
                may_be_group(&held.holder)
                    && tenant.grants_at(held, action, &self.lineage).is_possible()
            })
        };
        match verdict {
            Verdict::Allowed | Verdict::Denied if is_a_group_denied => Some(either),
            Verdict::Allowed => leaving.filter(|_| !holds_it_directly()),
            Verdict::NotAllowed => joining.filter(|_| a_group_may_hold_it()),
            Verdict::Denied | Verdict::Undetermined => None,
        }
    }
}
