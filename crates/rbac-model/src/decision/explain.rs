//! The reasons for a verdict, in words.

use super::evaluate::Evaluation;
use super::{Reason, ReasonKind, Verdict};
use crate::tenant::places::Place;
use crate::tenant::table::Id;
use crate::tenant::{Deny, Held};
use crate::truth::Truth;
use crate::{Action, Condition, Permissions, Plane, Tenant};

/// How many reasons of one sort are given.
const FEW: usize = 5;

impl Evaluation<'_> {
    pub(super) fn reasons(&self, action: &Action, verdict: Verdict) -> Vec<Reason> {
        let grants =
            |wanted| self.grants(action).filter(move |&(_, truth)| truth == wanted).take(FEW);
        let denies =
            |wanted| self.denies(action).filter(move |&(_, truth)| truth == wanted).take(FEW);
        let granted = || grants(Truth::Yes).map(|(held, _)| self.granted(held, action));
        match verdict {
            Verdict::Allowed => granted().collect(),
            Verdict::Denied => denies(Truth::Yes)
                .map(|(deny, _)| about_deny(ReasonKind::Denied, deny, &format!("refuses {action}")))
                .collect(),
            Verdict::NotAllowed => self.not_allowed(action),
            Verdict::Undetermined => {
                let is_granted = granted().next().is_some();
                (denies(Truth::Unknown).map(|(deny, _)| self.doubtful_deny(deny)))
                    .chain(
                        grants(Truth::Unknown)
                            .filter(|_| !is_granted)
                            .map(|(held, _)| self.doubtful_grant(held, action)),
                    )
                    .chain(granted())
                    .collect()
            }
        }
    }

    fn granted(&self, held: &Held, action: &Action) -> Reason {
        let below = self.lineage.places.iter().take_while(|&&place| place != held.place);
        let mut path: Vec<_> = (below.map(|&place| &self.tenant.places.0[place].scope))
            .filter(|scope| scope.is_management_group() || scope.is_subscription())
            .filter_map(|scope| scope.as_str().rsplit('/').next())
            .collect();
        path.reverse();
        let inherited = match self.tenant.places.0[held.place].scope.is_management_group()
            && !path.is_empty()
        {
            true => format!(", inherited through {}", path.join(" > ")),
            false => String::new(),
        };
        self.about(ReasonKind::Granted, held, &format!("grants {action}{inherited}"))
    }

    fn doubtful_grant(&self, held: &Held, action: &Action) -> Reason {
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
        let mut conditions = std::iter::once(held.condition.as_ref()).chain(of_blocks).flatten();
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
        let mut doubtful = [&deny.subjects, &deny.excluded]
            .into_iter()
            .filter(|ids| self.is_among(ids) == Truth::Unknown);
        match doubtful.find_map(|ids| self.tenant.subjects.unlisted_group(ids)) {
            Some(group) => {
                let advice = format!(
                    "names the group {group}, whose members are not loaded; add them, or state the principal's groups"
                );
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

    fn not_allowed(&self, action: &Action) -> Vec<Reason> {
        let (tenant, query) = (self.tenant, self.query);
        let message =
            format!("no assignment gives {} {action} at {}", query.principal, query.scope);
        let mut reasons = vec![Reason::new(ReasonKind::MissingAction, &message)];
        if let Some(&app) = tenant.subjects.by_client_id.get(&query.principal) {
            let message = format!(
                "that id is an app's client id; in this tenant its roles are assigned to the object id {}",
                tenant.subjects.table[app].id,
            );
            reasons.push(Reason::new(ReasonKind::ClientId, &message));
        }
        let reaching = self.grants(action).filter_map(|(held, _)| self.near_miss(held, action));
        let (lacking, close): (Vec<_>, Vec<_>) =
            reaching.partition(|reason| reason.kind == ReasonKind::RoleLacksAction);
        reasons.extend(close.into_iter().take(FEW));

        let own = self
            .subjects
            .iter()
            .flat_map(|&(id, _)| &tenant.subjects.table[id].held)
            .map(|&(_, held)| &tenant.held[held]);
        let elsewhere = own.filter(|held| tenant.grants(held, action) == Truth::Yes).take(FEW);
        let advice = "grants it, but that scope is not at or above this one";
        reasons.extend(elsewhere.map(|held| self.about(ReasonKind::OtherScope, held, advice)));

        let is_unlisted = |held: &Held| {
            let holder = &tenant.subjects.table[held.holder];
            query.member_of.is_none() && holder.is_group && holder.members.is_none()
        };
        let of_unlisted_groups = (tenant.held.iter().map(|(_, held)| held))
            .filter(|held| self.lineage.places.contains(&held.place) && is_unlisted(held))
            .filter(|held| tenant.grants(held, action) == Truth::Yes);
        reasons.extend(of_unlisted_groups.take(FEW).map(|held| {
            let group = &tenant.subjects.table[held.holder];
            let advice = format!("grants it to the group {group}, whose members are not loaded");
            self.about(ReasonKind::UnknownMembers, held, &advice)
        }));
        reasons.extend(lacking.into_iter().take(FEW));
        reasons
    }

    fn near_miss(&self, held: &Held, action: &Action) -> Option<Reason> {
        let Some(role) = self.tenant.role_in(held.slot) else {
            return Some(self.about(
                ReasonKind::ConditionFails,
                held,
                "has a condition that rules the action out",
            ));
        };
        let on_other_plane = Action::new(action.as_str(), action.plane().other());
        let (kind, text) = if role.blocks().iter().any(|block| block.lists_action(action)) {
            (ReasonKind::ConditionFails, "has a condition that rules the action out".to_owned())
        } else if let Some(exclusion) =
            role.blocks().iter().find_map(|block| block.exclusion_of(action))
        {
            (ReasonKind::Excluded, format!("excludes it by {exclusion}"))
        } else if role.grants(&on_other_plane) == Some(false) {
            (ReasonKind::RoleLacksAction, "does not have that action".to_owned())
        } else if action.plane() == Plane::Data && !role.has_data_actions() {
            (
                ReasonKind::OtherPlane,
                format!("manages the resource only: {} has no data actions", role.name()),
            )
        } else {
            (
                ReasonKind::OtherPlane,
                format!("has it only on the {} plane", on_other_plane.plane().as_str()),
            )
        };
        self.lineage.places.contains(&held.place).then(|| self.about(kind, held, &text))
    }

    /// A reason whose sentence starts with the role, its scope and the groups that lead to it.
    fn about(&self, kind: ReasonKind, held: &Held, predicate: &str) -> Reason {
        let start = self.subjects.iter().find(|&&(id, _)| id == held.holder);
        let chain = std::iter::successors(start, |&&(_, from)| self.subjects.get(from? as usize));
        let mut groups: Vec<_> = chain
            .map(|&(id, _)| &self.tenant.subjects.table[id])
            .filter(|group| *group.id != self.query.principal)
            .collect();
        groups.reverse();
        let through = match groups.as_slice() {
            [] => String::new(),
            [first, .., last] if groups.len() > 8 => {
                format!(", held through {} groups from {first} to {last},", groups.len())
            }
            all => format!(
                ", held through group {},",
                all.iter().map(ToString::to_string).collect::<Vec<_>>().join(" > ")
            ),
        };
        let role = self.tenant.role_in(held.slot);
        let slot = &self.tenant.slots[held.slot];
        Reason {
            assignment: held.id.as_deref().map(str::to_owned),
            role_id: Some(role.map_or(&*slot.id, |role| role.id()).to_owned()),
            role: role.map(|role| role.name().to_owned()).or_else(|| slot.name.clone()),
            scope: Some(self.tenant.places.0[held.place].scope.to_string()),
            groups: groups.iter().map(|group| group.id.to_string()).collect(),
            ..Reason::new(kind, &format!("{}{through} {predicate}", self.tenant.describe(held)))
        }
    }
}

fn about_deny(kind: ReasonKind, deny: &Deny, predicate: &str) -> Reason {
    let message =
        format!("the deny assignment {:?} at {} {predicate}", deny.source.name, deny.source.scope);
    Reason {
        assignment: deny.source.id.clone(),
        scope: Some(deny.source.scope.to_string()),
        ..Reason::new(kind, &message)
    }
}

impl Tenant {
    pub(crate) fn describe(&self, held: &Held) -> String {
        let (slot, scope) = (&self.slots[held.slot], &self.places.0[held.place].scope);
        match (self.role_in(held.slot), &slot.name) {
            (Some(role), _) => format!("{} at {scope}", role.name()),
            (None, Some(name)) => format!("the role {name:?} {} at {scope}", slot.id),
            (None, None) => format!("the role {} at {scope}", slot.id),
        }
    }
}
