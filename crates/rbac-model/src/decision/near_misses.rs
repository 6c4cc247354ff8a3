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
        let reaching = self
            .grants(action)
            .filter(|(held, _)| Some(held.holder) != tenant.subjects.anyone)
            .filter_map(|(held, _)| self.near_miss(held, action));
        let (lacking, close): (Vec<_>, Vec<_>) =
            reaching.partition(|reason| reason.kind == ReasonKind::RoleLacksAction);
        reasons.extend(close.into_iter().take(FEW));

        let elsewhere = self
            .subjects
            .ids()
            .flat_map(|id| &tenant.subjects.table[id].holdings)
            .map(|holding| &tenant.held[holding.held])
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
        let about = |kind, text: &str| Some(self.about(kind, held, text));
        let ruled_out = "has a condition that rules the action out";
        let Some(role) = self.tenant.role_in(held.slot) else {
            return about(ReasonKind::ConditionFails, ruled_out);
        };
        if !self.lineage.places.contains(&held.place) {
            return None;
        }
        let blocks = role.blocks();
        let other_plane = action.plane().other();
        if blocks.iter().any(|block| block.lists_action(action)) {
            about(ReasonKind::ConditionFails, ruled_out)
        } else if let Some(exclusion) = blocks.iter().find_map(|block| block.exclusion_of(action)) {
            about(ReasonKind::Excluded, &format!("excludes it by {exclusion}"))
        } else if role.grants(&Action::new(action.as_str(), other_plane)) == Some(false) {
            about(ReasonKind::RoleLacksAction, "does not have that action")
        } else if action.plane() == Plane::Data && !role.has_data_actions() {
            let text = format!(
                "manages the resource only: {} has no data actions",
                role.name()
            );
            about(ReasonKind::OtherPlane, &text)
        } else {
            let text = format!("has it only on the {} plane", other_plane.as_str());
            about(ReasonKind::OtherPlane, &text)
        }
    }
}
