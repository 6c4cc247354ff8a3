//! Decisions by the engine, and by a scan that also checks the engine's answers.

use std::collections::HashSet;

use anyhow::{Result, ensure};
use rbac_model::{
    Assignment, DenyAssignment, Operation, Permissions, Plane, Query, Scope, Tenant, Verdict, roles,
};

use super::estate::{Estate, FEW_QUESTIONS, Grant, Question, root_group};
use crate::checked;

impl Estate {
    /// One query built and decided by the engine, for the next question in turn.
    pub fn indexed(&self, distinct: usize) -> Result<impl FnMut() -> Option<Verdict>> {
        let tenant = self.tenant()?;
        let mut questions = self.questions.iter().take(distinct).cycle();
        let mut indexed = move || {
            let Question {
                user,
                action,
                scope,
            } = questions.next()?;
            Some(
                tenant
                    .check(&Query::new(user, action.clone(), scope))
                    .verdict(),
            )
        };
        let mut scan = self.scan(distinct);
        let mut verdicts = HashSet::new();
        for _ in 0..FEW_QUESTIONS {
            let verdict = indexed();
            ensure!(verdict == scan(), "the engine and the scan disagree");
            verdicts.insert(verdict);
        }
        ensure!(
            verdicts.len() == 4,
            "the questions do not lead to every verdict: {verdicts:?}"
        );
        Ok(indexed)
    }

    /// One decision by going through the lists, cheapest test first, up to the first deny or grant.
    pub fn scan(&self, distinct: usize) -> impl FnMut() -> Option<Verdict> {
        let mut questions = self.questions.iter().take(distinct).cycle();
        move || Some(self.decide_by_scan(questions.next()?))
    }

    fn tenant(&self) -> Result<Tenant> {
        let mut tenant = load(&self.export())?;
        for (member, groups) in &self.groups_of {
            groups
                .iter()
                .for_each(|group| tenant.add_members(group.as_str(), [member.as_str()]));
        }
        tenant.attach(&root_group()?, None)?;
        for (child, parent) in &self.parents {
            tenant.attach(child, Some(parent))?;
        }
        for deny in &self.denies {
            let on_group = deny_data_actions(&deny.group, deny.scope.clone());
            tenant.deny(on_group.with_excluded(deny.spared.as_str()));
        }
        Ok(tenant)
    }

    fn decide_by_scan(
        &self,
        Question {
            user,
            action,
            scope,
        }: &Question,
    ) -> Verdict {
        let principals = self.with_groups(user);
        let management_groups = self.management_groups_above(scope);
        let reaches = |at: &Scope| at.contains(scope) || management_groups.contains(&at);
        let is_denied = self.denies.iter().any(|deny| {
            principals.contains(&&deny.group) && deny.spared != *user && reaches(&deny.scope)
        });
        if is_denied {
            return Verdict::Denied;
        }
        let applies = |grant: &&Grant| {
            principals.contains(&&grant.holder)
                && reaches(&grant.scope)
                && grant.role.grants(action) == Some(true)
        };
        let mut verdict = Verdict::NotAllowed;
        for grant in self.assignments.iter().filter(applies) {
            match grant
                .condition
                .as_ref()
                .map_or(Some(true), |it| it.holds_for(action))
            {
                Some(true) => return Verdict::Allowed,
                Some(false) => {}
                None => verdict = Verdict::Undetermined,
            }
        }
        verdict
    }

    fn with_groups<'a>(&'a self, member: &'a String) -> Vec<&'a String> {
        let groups = self.groups_of.get(member).into_iter().flatten();
        groups
            .flat_map(|group| self.with_groups(group))
            .chain([member])
            .collect()
    }

    fn management_groups_above(&self, scope: &Scope) -> Vec<&Scope> {
        let parent_of = |below: &Scope| {
            self.parents
                .iter()
                .find(|(child, _)| child.contains(below))
                .map(|(_, parent)| parent)
        };
        std::iter::successors(parent_of(scope), |group| parent_of(group)).collect()
    }
}

/// One decision for a sender outside a denied group, which has this many members.
pub fn beside_denied_group(members: usize) -> Result<impl FnMut() -> bool> {
    let mut tenant = Tenant::new();
    let ids: Vec<_> = (0..members).map(|n| format!("member-{n}")).collect();
    tenant.add_members("barred", ids.iter().map(String::as_str));
    tenant.deny(deny_data_actions("barred", Scope::root()));
    for sender in ["sender", "member-0"] {
        tenant.assign(Assignment::new(
            sender,
            roles::SERVICE_BUS_DATA_SENDER,
            Scope::root(),
        ))?;
    }
    let scope = "/subscriptions/s".parse()?;
    let verdict_for = move |sender| {
        tenant
            .check(&Query::operation(sender, Operation::ServiceBusSend, &scope))
            .verdict()
    };
    ensure!(
        verdict_for("member-0") == Verdict::Denied,
        "the deny has no effect"
    );
    checked(move || verdict_for("sender") == Verdict::Allowed)
}

fn deny_data_actions(group: &str, scope: Scope) -> DenyAssignment {
    let everything = Permissions::new().include(Plane::Data, ["*"]);
    DenyAssignment::new("no data", scope)
        .with_block(everything)
        .with_principal(group)
}

/// Imports an export into a new tenant.
pub fn load(export: &[u8]) -> Result<Tenant> {
    let mut tenant = Tenant::new();
    tenant.import("export", export)?;
    Ok(tenant)
}
