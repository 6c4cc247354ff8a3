//! The reasons for a verdict, in words.

use hubauth_role_files::{Part, Standing};

use super::evaluate::Evaluation;
use super::{Reason, ReasonKind, Verdict};
use crate::action::Doubt;
use crate::tenant::places::Place;
use crate::tenant::table::Id;
use crate::tenant::{Deny, Held};
use crate::truth::Truth;
use crate::{Action, Condition, Permissions, Tenant};

/// How many reasons of one sort are given.
pub(super) const FEW: usize = 5;

impl Evaluation<'_> {
    pub(super) fn reasons(&self, action: &Action, verdict: Verdict) -> Vec<Reason> {
        let (Some(doubt), Some(words)) = (action.doubt, action.doubt()) else {
            return self.reasons_on_its_plane(action);
        };
        let mut reasons = Vec::new();
        if doubt == Doubt::Unlisted {
            reasons.push(Reason::new(ReasonKind::UnknownAction, &words));
        } else if action
            .readings()
            .any(|reading| self.verdict(&reading) != verdict)
        {
            reasons.push(Reason::new(ReasonKind::UnknownPlane, &words));
        }
        for reading in action.readings() {
            reasons.extend(self.reasons_on_its_plane(&reading));
        }
        reasons
    }

    fn reasons_on_its_plane(&self, action: &Action) -> Vec<Reason> {
        if let Some(upheaval) = self.upheaval_against(self.verdict_after_regrouping(action)) {
            return vec![upheaval.reason()];
        }
        let verdict = self.verdict_in_its_groups(action);
        let mut reasons = self.reasons_in_its_groups(action, verdict);
        reasons.extend(self.assumptions(action, verdict));
        if let Some(source) = self.regrouping_against(verdict, action) {
            let message = format!(
                "{source} may change the principal's groups; until then it is {}",
                verdict.as_str()
            );
            reasons.insert(0, Reason::new(ReasonKind::UnknownUntilApply, &message));
        }
        reasons
    }

    fn reasons_in_its_groups(&self, action: &Action, verdict: Verdict) -> Vec<Reason> {
        match verdict {
            Verdict::Allowed => self.sure_grants(action),
            Verdict::Denied => first_few(self.denies(action), Truth::Yes)
                .map(|deny| about_deny(ReasonKind::Denied, deny, &format!("refuses {action}")))
                .collect(),
            Verdict::NotAllowed => self.not_allowed(action),
            Verdict::Undetermined => self.undetermined(action),
        }
    }

    /// What was assumed of the planned assignments that grant `action`, or else might have.
    fn assumptions(&self, action: &Action, verdict: Verdict) -> Vec<Reason> {
        let tenant = self.tenant;
        let reason =
            |held: &Held| Some(self.about(ReasonKind::Assumed, held, &held.assumptions()?));
        match verdict {
            Verdict::Allowed | Verdict::Undetermined => {
                let granting = self
                    .grants(action)
                    .filter(|(_, grants)| grants.is_possible());
                granting
                    .filter_map(|(held, _)| reason(held))
                    .take(FEW)
                    .collect()
            }
            Verdict::NotAllowed => {
                let planned = tenant
                    .held
                    .iter()
                    .map(|(_, held)| held)
                    .filter(|held| held.standing.is_some());
                let near = planned.filter(|held| {
                    let is_its = self.subjects.contains(held.holder);
                    let is_here = self.lineage.places.contains(&held.place);
                    (is_its && is_here)
                        || ((is_its || is_here) && tenant.would_grant(held, action).is_possible())
                });
                near.filter_map(reason).take(FEW).collect()
            }
            Verdict::Denied => Vec::new(),
        }
    }

    fn sure_grants(&self, action: &Action) -> Vec<Reason> {
        let grants = first_few(self.grants(action), Truth::Yes);
        grants.map(|held| self.granted(held, action)).collect()
    }

    fn undetermined(&self, action: &Action) -> Vec<Reason> {
        let (coverage, scope) = (&self.tenant.coverage, &self.query.scope);
        let denies = first_few(self.denies(action), Truth::Unknown);
        let mut reasons: Vec<_> = denies.map(|deny| self.doubtful_deny(deny)).collect();
        let sure_grants = self.sure_grants(action);
        // Beside a sure grant, only the deny assignments are in question.
        if sure_grants.is_empty() {
            for held in first_few(self.grants(action), Truth::Unknown) {
                reasons.push(self.doubtful_grant(held, action));
            }
            if let Some(why) = coverage.missing_assignments(scope) {
                reasons.push(not_exported("role", why));
            }
            if coverage.is_stated() {
                let advice = "; the export lacks the principal's groups, which `rbac export --principal` reads from Microsoft Graph";
                for held in self.grants_to_open_groups(action).take(FEW) {
                    reasons.push(self.open_group(held, advice));
                }
            }
        }
        if let Some(why) = coverage.missing_denies(scope) {
            reasons.push(not_exported("deny", why));
        }
        reasons.extend(sure_grants);
        reasons
    }

    fn granted(&self, held: &Held, action: &Action) -> Reason {
        let places = &self.tenant.places.table;
        let below = self
            .lineage
            .places
            .iter()
            .take_while(|&&place| place != held.place);
        let mut path: Vec<_> = below
            .map(|&place| &places[place].scope)
            .take_while(|scope| scope.as_str() != "/")
            .filter(|scope| scope.is_management_group() || scope.is_subscription())
            .filter_map(|scope| scope.as_str().rsplit('/').next())
            .collect();
        path.reverse();
        let mut predicate = format!("grants {action}");
        if places[held.place].scope.is_management_group() && !path.is_empty() {
            predicate += &format!(", inherited through {}", path.join(" > "));
        }
        if let Some(Standing::Planned { source, .. }) = held.standing.as_deref() {
            predicate += &format!(", once {source} is applied");
        }
        self.about(ReasonKind::Granted, held, &predicate)
    }

    pub(super) fn open_group(&self, held: &Held, advice: &str) -> Reason {
        let group = &self.tenant.subjects.table[held.holder];
        let predicate = if group.is_group() {
            format!("grants it to the group {group}, whose members are not loaded{advice}")
        } else {
            format!("grants it to {group}, which may be a group{advice}")
        };
        self.about(ReasonKind::UnknownMembers, held, &predicate)
    }

    fn doubtful_grant(&self, held: &Held, action: &Action) -> Reason {
        if let Some((kind, predicate)) = self.tenant.doubt_of(held) {
            return self.about(kind, held, &predicate);
        }
        let Some(role) = self.tenant.role_in(held.slot) else {
            let advice = "is not defined here; add the output of `az role definition list`";
            return self.about(ReasonKind::UnknownRole, held, advice);
        };
        if let Some(advice) = self.unknown_hierarchy(held.place) {
            return self.about(ReasonKind::UnknownHierarchy, held, &advice);
        }
        let of_blocks = role
            .blocks()
            .iter()
            .filter(|block| block.lists_action(action))
            .map(Permissions::condition);
        let mut conditions = std::iter::once(held.condition.as_ref())
            .chain(of_blocks)
            .flatten();
        let text = conditions
            .find(|condition| condition.holds_for(action).is_none())
            .map_or("", Condition::as_str);
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        self.about(
            ReasonKind::UnknownCondition,
            held,
            &format!("grants it only under the condition {text:.400}"),
        )
    }

    fn doubtful_deny(&self, deny: &Deny) -> Reason {
        if let Some(advice) = self.unknown_hierarchy(deny.place) {
            return about_deny(ReasonKind::UnknownHierarchy, deny, &advice);
        }
        let mut doubtful = [deny.subjects, deny.excluded]
            .into_iter()
            .filter(|&list| self.is_among(list) == Truth::Unknown);
        match doubtful.find_map(|list| self.tenant.subjects.unlisted_group(list)) {
            Some(group) => {
                let named = if group.is_group() {
                    format!("the group {group}, whose members are not loaded; add them")
                } else {
                    format!("{group}, which may be a group; add its type or its members")
                };
                let advice = format!("names {named}, or state the principal's groups");
                about_deny(ReasonKind::UnknownMembers, deny, &advice)
            }
            None => about_deny(
                ReasonKind::UnknownCondition,
                deny,
                "applies under a condition that cannot be evaluated here",
            ),
        }
    }

    fn unknown_hierarchy(&self, place: Id<Place>) -> Option<String> {
        (self.tenant.places.reaches(place, &self.lineage) == Truth::Unknown).then(|| {
            "applies if that management group is above this scope; add the output of `az account \
             management-group show --name TENANT_ID --expand --recurse`"
                .to_owned()
        })
    }

    /// A reason whose sentence starts with the role, its scope and the groups that lead to it.
    pub(super) fn about(&self, kind: ReasonKind, held: &Held, predicate: &str) -> Reason {
        let start = self
            .subjects
            .steps
            .iter()
            .find(|step| step.subject == held.holder);
        let chain = std::iter::successors(start, |step| self.subjects.before(step));
        let mut groups: Vec<_> = chain
            .filter(|step| Some(step.subject) != self.tenant.subjects.anyone)
            .map(|step| &self.tenant.subjects.table[step.subject])
            .filter(|group| *group.id != self.query.principal)
            .collect();
        groups.reverse();
        let through = match groups.as_slice() {
            [] => String::new(),
            [first, .., last] if groups.len() > 8 => {
                format!(
                    ", held through {} groups from {first} to {last},",
                    groups.len()
                )
            }
            all => format!(
                ", held through group {},",
                all.iter()
                    .map(ToString::to_string)
                    .collect::<Vec<_>>()
                    .join(" > ")
            ),
        };
        let role = self.tenant.role_in(held.slot);
        let slot = &self.tenant.slots[held.slot];
        Reason {
            assignment: held.id.as_deref().map(str::to_owned),
            role_id: Some(role.map_or(&*slot.id, |role| role.id()).to_owned()),
            role: role
                .map(|role| role.name().to_owned())
                .or_else(|| slot.name.clone()),
            scope: self.tenant.scope_of(held).map(ToString::to_string),
            groups: groups.iter().map(|group| group.id.to_string()).collect(),
            ..Reason::new(
                kind,
                &format!("{}{through} {predicate}", self.tenant.describe(held)),
            )
        }
    }
}

/// The first [`FEW`] that were judged as `wanted`.
fn first_few<T>(
    judged: impl Iterator<Item = (T, Truth)>,
    wanted: Truth,
) -> impl Iterator<Item = T> {
    judged
        .filter_map(move |(item, truth)| (truth == wanted).then_some(item))
        .take(FEW)
}

fn about_deny(kind: ReasonKind, deny: &Deny, predicate: &str) -> Reason {
    let message = format!(
        "the deny assignment {:?} at {} {predicate}",
        deny.source.name, deny.source.scope
    );
    Reason {
        assignment: deny.source.id.clone(),
        scope: Some(deny.source.scope.to_string()),
        ..Reason::new(kind, &message)
    }
}

fn not_exported(sort: &str, why: &str) -> Reason {
    Reason::new(
        ReasonKind::NotExported,
        &format!("the {sort} assignments are not known: {why}"),
    )
}

impl Tenant {
    /// An assignment's role and scope, as the start of a sentence.
    pub(crate) fn describe(&self, held: &Held) -> String {
        let role = self.describe_role(held);
        match self.scope_of(held) {
            Some(scope) => format!("{role} at {scope}"),
            None => format!("{role} at some scope"),
        }
    }

    pub(crate) fn describe_role(&self, held: &Held) -> String {
        let slot = &self.slots[held.slot];
        match (self.role_in(held.slot), &slot.name) {
            _ if held.lacks(Part::Role) => "some role".to_owned(),
            (Some(role), _) => role.name().to_owned(),
            (None, Some(name)) => format!("the role {name:?} {}", slot.id)
                .trim_end()
                .to_owned(),
            (None, None) => format!("the role {}", slot.id),
        }
    }

    /// What a deployment or a schedule leaves open about an assignment, as the end of that sentence.
    pub(crate) fn doubt_of(&self, held: &Held) -> Option<(ReasonKind, String)> {
        if let Some(standing) = held.standing.as_deref()
            && self.stands(held) == Truth::Unknown
        {
            let kind = match standing {
                Standing::Planned { .. } if held.lacks(Part::Unread) => ReasonKind::NotRead,
                Standing::Planned { .. } => ReasonKind::UnknownUntilApply,
                Standing::Eligible | Standing::Scheduled { .. } | Standing::Unsure(_) => {
                    ReasonKind::UnknownStanding
                }
            };
            return Some((kind, standing.describe(self.now)));
        }
        if let Some((_, source)) = self.removal_of(held) {
            return Some((
                ReasonKind::UnknownUntilApply,
                format!("may be taken away by {source}"),
            ));
        }
        let source = self.defining(held.slot).unknown_in.as_ref()?;
        let predicate =
            format!("is defined by {source}, whose permissions are not known until apply");
        Some((ReasonKind::UnknownUntilApply, predicate))
    }
}
