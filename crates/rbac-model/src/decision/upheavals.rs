//! What a plan does that overturns a verdict as a whole: it deletes the principal, or has a
//! resource that is not read.

use foldhash::{HashMap, HashSet};
use hubauth_role_files::{Removal, not_read};

use super::evaluate::Evaluation;
use super::{Reason, ReasonKind, Verdict};
use crate::tenant::principals::Subject;
use crate::tenant::table::Id;
use crate::{Principal, Tenant};

#[derive(Clone, Default)]
pub(crate) struct Upheavals {
    /// The resources that may take anything away. What they may grant is held by *anyone*.
    pub(crate) unread: Vec<String>,
    removed: HashMap<Id<Subject>, Removal>,
    created: HashSet<Id<Subject>>,
    /// Addresses at which several identities are created, as by two plans.
    shared: HashSet<Id<Subject>>,
}

pub(super) enum Upheaval<'a> {
    Removed(&'a Removal),
    SharedAddress,
    Unread(&'a str),
}

impl Upheavals {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.unread.is_empty() && self.removed.is_empty() && self.shared.is_empty()
    }
}

impl Tenant {
    /// A new identity is in no group, until the plan puts it in one.
    pub(crate) fn plan_identity(&mut self, identity: Principal) {
        let id = self.subjects.add(identity);
        self.subjects.table[id].are_groups_known = true;
        if !self.upheavals.created.insert(id) {
            self.upheavals.shared.insert(id);
        }
    }

    pub(crate) fn remove_identity(&mut self, identity: Principal, removal: &Removal) {
        let id = self.subjects.add(identity);
        let known = self
            .upheavals
            .removed
            .entry(id)
            .or_insert_with(|| removal.clone());
        if removal.is_sure {
            known.clone_from(removal);
        }
    }
}

impl<'a> Evaluation<'a> {
    /// What overturns `verdict`, or makes it beside the point.
    #[inline]
    pub(super) fn upheaval_against(&self, verdict: Verdict) -> Option<Upheaval<'a>> {
        let upheavals = &self.tenant.upheavals;
        if upheavals.is_empty() {
            return None;
        }
        let removal = self.principal.and_then(|id| upheavals.removed.get(&id));
        let is_shared = self
            .principal
            .is_some_and(|id| upheavals.shared.contains(&id));
        let unread = upheavals
            .unread
            .first()
            .map(|source| Upheaval::Unread(source));
        match (verdict, removal) {
            (_, Some(removal)) if removal.is_sure => Some(Upheaval::Removed(removal)),
            (Verdict::Allowed, Some(removal)) => Some(Upheaval::Removed(removal)),
            (Verdict::Allowed, None) if is_shared => Some(Upheaval::SharedAddress),
            (Verdict::Allowed | Verdict::Denied, _) => unread,
            (Verdict::NotAllowed | Verdict::Undetermined, _) => None,
        }
    }
}

impl Upheaval<'_> {
    pub(super) fn verdict(&self) -> Verdict {
        match self {
            Self::Removed(removal) if removal.is_sure => Verdict::NotAllowed,
            Self::Removed(_) | Self::SharedAddress | Self::Unread(_) => Verdict::Undetermined,
        }
    }

    pub(super) fn reason(&self) -> Reason {
        match self {
            Self::Removed(Removal { source, is_sure }) => {
                let verb = if *is_sure { "deletes" } else { "may delete" };
                let message = format!(
                    "{source} {verb} this identity, and its roles go with it; ask about a new one by its address"
                );
                Reason::new(ReasonKind::IdentityRemoved, &message)
            }
            Self::SharedAddress => Reason::new(
                ReasonKind::UnknownUntilApply,
                "several identities are created at this address, but for letter case; check one plan at a time",
            ),
            Self::Unread(source) => Reason::new(ReasonKind::NotRead, &not_read(source)),
        }
    }
}
