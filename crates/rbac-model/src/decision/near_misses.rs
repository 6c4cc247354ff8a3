//! Why nothing grants an action, and what comes close.

use super::evaluate::Evaluation;
use super::explain::FEW;
use super::{Reason, ReasonKind};
use crate::tenant::Held;
use crate::truth::Truth;
use crate::{Action, Plane};

impl Evaluation<'_> {
    pub(super) fn not_allowed(&self, action: &Action) -> Vec<Reason> {
        let (tenant, query) = (self.tenant, self.query);
        let message = format!(
            "no assignment gives {} {action} at {}",
            query.principal, query.scope
        );
        let mut reasons = vec![Reason::new(ReasonKind::MissingAction, &message)];
        if let Some(&app) = tenant.subjects.by_client_id.get(&query.principal) {
            let message = format!(
                "that id is an app's client id; in this tenant its roles are assigned to the object id {}",
                tenant.subjects.table[app].id,
            );
            reasons.push(Reason::new(ReasonKind::ClientId, &message));
        }
        let is_own = |held: &Held| Some(held.holder) != tenant.subjects.anyone;
        let reaching = (self.grants(action).filter(|(held, _)| is_own(held)))
            .filter_map(|(held, _)| self.near_miss(held, action));
        let (lacking, close): (Vec<_>, Vec<_>) =
            reaching.partition(|reason| reason.kind == ReasonKind::RoleLacksAction);
        reasons.extend(close.into_iter().take(FEW));

        let own = self
            .subjects
            .iter()
            .flat_map(|&(id, _)| &tenant.subjects.table[id].held)
            .map(|&(_, held)| &tenant.held[held]);
        let elsewhere = own
            .filter(|held| tenant.grants(held, action) == Truth::Yes)
            .take(FEW);
        let advice = "grants it, but that scope is not at or above this one";
        reasons.extend(elsewhere.map(|held| self.about(ReasonKind::OtherScope, held, advice)));

        let to_groups = self.grants_to_open_groups(action).filter(|held| {
            self.lineage.places.contains(&held.place) && tenant.grants(held, action) == Truth::Yes
        });
        reasons.extend(to_groups.take(FEW).map(|held| self.open_group(held, "")));
        reasons.extend(lacking.into_iter().take(FEW));
        reasons
    }

    fn not_in_force(&self, held: &Held) -> Option<Reason> {
        if let Some((Truth::Yes, source)) = self.tenant.removal_of(held) {
            return Some(self.about(
                ReasonKind::Removed,
                held,
                &format!("is taken away by {source}"),
            ));
        }
        let why = held.standing.as_ref()?.describe(self.tenant.now);
        Some(self.about(ReasonKind::NotInForce, held, &why))
    }

    fn near_miss(&self, held: &Held, action: &Action) -> Option<Reason> {
        if self.tenant.would_grant(held, action) != Truth::No {
            return self.not_in_force(held);
        }
        let Some(role) = self.tenant.role_in(held.slot) else {
            return Some(self.about(
                ReasonKind::ConditionFails,
                held,
                "has a condition that rules the action out",
            ));
        };
        let on_other_plane = Action::new(action.as_str(), action.plane().other());
        let (kind, text) = if role.blocks().iter().any(|block| block.lists_action(action)) {
            (
                ReasonKind::ConditionFails,
                "has a condition that rules the action out".to_owned(),
            )
        } else if let Some(exclusion) = role
            .blocks()
            .iter()
            .find_map(|block| block.exclusion_of(action))
        {
            (ReasonKind::Excluded, format!("excludes it by {exclusion}"))
        } else if role.grants(&on_other_plane) == Some(false) {
            (
                ReasonKind::RoleLacksAction,
                "does not have that action".to_owned(),
            )
        } else if action.plane() == Plane::Data && !role.has_data_actions() {
            (
                ReasonKind::OtherPlane,
                format!(
                    "manages the resource only: {} has no data actions",
                    role.name()
                ),
            )
        } else {
            (
                ReasonKind::OtherPlane,
                format!(
                    "has it only on the {} plane",
                    on_other_plane.plane().as_str()
                ),
            )
        };
        self.lineage
            .places
            .contains(&held.place)
            .then(|| self.about(kind, held, &text))
    }
}
