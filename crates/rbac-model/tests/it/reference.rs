//! A plain evaluator that shares no code with the engine. What is unknown, it tries both ways.

use rbac_model::Verdict;

#[derive(Debug, Clone, Default)]
pub(crate) struct Model {
    /// `None` for a role whose definition is not loaded.
    pub(crate) roles: Vec<Option<Vec<Block>>>,
    pub(crate) assignments: Vec<Grant>,
    pub(crate) denies: Vec<Deny>,
    /// Group and member.
    pub(crate) memberships: Vec<(u8, u8)>,
    /// Child and parent.
    pub(crate) tree: Vec<(&'static str, &'static str)>,
}

#[derive(Debug, Clone)]
pub(crate) struct Block {
    pub(crate) is_data: bool,
    pub(crate) included: Vec<String>,
    pub(crate) excluded: Vec<String>,
}

#[derive(Debug, Clone)]
pub(crate) struct Grant {
    pub(crate) principal: u8,
    pub(crate) role: usize,
    pub(crate) scope: &'static str,
    /// Actions that match this pattern depend on an attribute.
    pub(crate) guard: Option<String>,
}

#[derive(Debug, Clone)]
pub(crate) struct Deny {
    /// `None` for everyone.
    pub(crate) principal: Option<u8>,
    pub(crate) excluded: Option<u8>,
    pub(crate) scope: &'static str,
    pub(crate) only_at_scope: bool,
    pub(crate) block: Block,
}

#[derive(Debug, Clone)]
pub(crate) struct Question {
    pub(crate) principal: u8,
    pub(crate) action: String,
    pub(crate) is_data: bool,
    pub(crate) scope: &'static str,
}

/// What a deployment does to a [`Model`].
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    /// Each with whether its principal, role and scope are unknown until apply.
    pub(crate) created: Vec<(Grant, [bool; 3])>,
    pub(crate) deleted: Vec<Grant>,
    /// A role and its new blocks, and whether those are unknown until apply.
    pub(crate) redefined: Option<(usize, Vec<Block>, bool)>,
}

impl Plan {
    /// The model once the plan is applied, and every unknown is filled in.
    pub(crate) fn applied(&self, model: &Model) -> Model {
        let mut model = model.clone();
        let key = |grant: &Grant| (grant.principal, grant.role, grant.scope);
        model
            .assignments
            .retain(|grant| self.deleted.iter().all(|gone| key(gone) != key(grant)));
        model
            .assignments
            .extend(self.created.iter().map(|(grant, _)| grant.clone()));
        if let Some((role, blocks, _)) = &self.redefined {
            model.roles[*role] = Some(blocks.clone());
        }
        model
    }

    /// Tries the unknowns at their worst and at their best for the principal.
    pub(crate) fn verdict(&self, model: &Model, question: &Question) -> Verdict {
        let (open, sure): (Vec<_>, _) = self
            .created
            .iter()
            .cloned()
            .partition(|(_, unknown)| unknown.contains(&true));
        let mut worst = Self {
            created: sure,
            ..self.clone()
        }
        .applied(model);
        if let Some((role, _, true)) = self.redefined {
            worst.roles[role] = None;
        }
        let mut best = worst.clone();
        best.roles.push(None);
        best.assignments.extend(
            open.into_iter()
                .map(|(grant, [principal, role, scope])| Grant {
                    principal: if principal {
                        question.principal
                    } else {
                        grant.principal
                    },
                    role: if role { model.roles.len() } else { grant.role },
                    scope: if scope { question.scope } else { grant.scope },
                    ..grant
                }),
        );
        let (worst, best) = (worst.verdict(question), best.verdict(question));
        if worst == best {
            worst
        } else {
            Verdict::Undetermined
        }
    }
}

pub(crate) fn glob(pattern: &[u8], text: &[u8]) -> bool {
    match pattern {
        [] => text.is_empty(),
        [b'*', rest @ ..] => (0..=text.len()).any(|skipped| glob(rest, &text[skipped..])),
        [first, rest @ ..] => {
            text.first()
                .is_some_and(|own| own.eq_ignore_ascii_case(first))
                && glob(rest, &text[1..])
        }
    }
}

impl Model {
    pub(crate) fn verdict(&self, question: &Question) -> Verdict {
        let mut principals = vec![question.principal];
        while let Some(&(group, _)) = (self.memberships.iter())
            .find(|(g, m)| principals.contains(m) && !principals.contains(g))
        {
            principals.push(group);
        }
        let matches = |pattern: &String| glob(pattern.as_bytes(), question.action.as_bytes());
        let covers = |block: &Block| {
            block.is_data == question.is_data
                && block.included.iter().any(matches)
                && !block.excluded.iter().any(matches)
        };
        let denied = self.denies.iter().any(|deny| {
            deny.principal
                .is_none_or(|principal| principals.contains(&principal))
                && deny
                    .excluded
                    .is_none_or(|principal| !principals.contains(&principal))
                && if deny.only_at_scope {
                    deny.scope == question.scope
                } else {
                    self.is_above(deny.scope, question.scope)
                }
                && covers(&deny.block)
        });
        let granted = |unknown: bool| {
            self.assignments.iter().any(|grant| {
                principals.contains(&grant.principal)
                    && self.is_above(grant.scope, question.scope)
                    && self.roles[grant.role]
                        .as_ref()
                        .map_or(unknown, |blocks| blocks.iter().any(covers))
                    && (unknown || !grant.guard.iter().any(matches))
            })
        };
        match (denied, granted(false), granted(true)) {
            (true, ..) => Verdict::Denied,
            (_, true, _) => Verdict::Allowed,
            (_, _, true) => Verdict::Undetermined,
            _ => Verdict::NotAllowed,
        }
    }

    fn is_above(&self, upper: &str, lower: &str) -> bool {
        let by_id =
            |upper: &str| upper == "/" || format!("{lower}/").starts_with(&format!("{upper}/"));
        by_id(upper)
            || self
                .tree
                .iter()
                .any(|(child, parent)| by_id(child) && self.is_above(upper, parent))
    }
}
