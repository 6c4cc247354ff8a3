use std::fmt;

use serde::{Serialize, Serializer};

/// One reason for a verdict. It displays as a sentence, and serializes with its parts.
#[derive(Debug, Clone, Serialize)]
pub struct Reason {
    #[serde(rename = "code")]
    pub(super) kind: ReasonKind,
    pub(super) message: String,
    pub(super) assignment: Option<String>,
    pub(super) role_id: Option<String>,
    pub(super) role: Option<String>,
    pub(super) scope: Option<String>,
    pub(super) groups: Vec<String>,
}

/// What a [`Reason`] says.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ReasonKind {
    /// This assignment grants the action.
    Granted,
    /// This deny assignment refuses it.
    Denied,
    /// No assignment grants it.
    MissingAction,
    /// Near miss: the right role, at a scope that is not above this one.
    OtherScope,
    /// Near miss: a role that has the action only on the other plane, as Owner does.
    OtherPlane,
    /// Near miss: a role that excludes the action.
    Excluded,
    /// Near miss: a role that reaches the scope but lacks the action.
    RoleLacksAction,
    /// Near miss: the right role, under a condition that does not hold.
    ConditionFails,
    /// Near miss: the query gave an app's client id instead of its object id.
    ClientId,
    /// A role's definition is not loaded.
    UnknownRole,
    /// The management group tree is not loaded, or lacks this part.
    UnknownHierarchy,
    /// A condition depends on attributes of the request.
    UnknownCondition,
    /// A group's members are not loaded.
    UnknownMembers,
    /// Near miss: the right role, but it is only eligible, or outside its schedule.
    NotInForce,
    /// Near miss: the right role, but a deployment takes it away.
    Removed,
    /// The action may be on either plane.
    UnknownPlane,
    /// The action is not among those of its provider.
    UnknownAction,
    /// It depends on a part of a deployment that is not known until that is applied.
    UnknownUntilApply,
    /// A record does not show whether it is in force.
    UnknownStanding,
    /// The export could not read this part, or was not asked to.
    NotExported,
    /// A deployment has a resource that could change the answer, and that is not read.
    NotRead,
    /// A part of a planned assignment was taken from the plan's references.
    Assumed,
    /// A deployment deletes the principal, or may.
    IdentityRemoved,
}

impl Reason {
    pub(super) fn new(kind: ReasonKind, message: &str) -> Self {
        let message = hubauth_text::printable(message).into_owned();
        Self {
            kind,
            message,
            assignment: None,
            role_id: None,
            role: None,
            scope: None,
            groups: Vec::new(),
        }
    }

    /// What it says.
    pub fn kind(&self) -> ReasonKind {
        self.kind
    }

    /// The id of the assignment or deny assignment that it is about, if that has one.
    pub fn assignment(&self) -> Option<&str> {
        self.assignment.as_deref()
    }

    /// The GUID of the role that it is about.
    pub fn role_id(&self) -> Option<&str> {
        self.role_id.as_deref()
    }

    /// The scope of that assignment.
    pub fn scope(&self) -> Option<&str> {
        self.scope.as_deref()
    }

    /// The groups that lead from the principal to the assignment's holder.
    pub fn groups(&self) -> &[String] {
        &self.groups
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl ReasonKind {
    /// A stable name, such as `other-scope`.
    pub fn code(self) -> &'static str {
        match self {
            Self::Granted => "granted",
            Self::Denied => "denied",
            Self::MissingAction => "missing-action",
            Self::OtherScope => "other-scope",
            Self::OtherPlane => "other-plane",
            Self::Excluded => "excluded",
            Self::RoleLacksAction => "role-lacks-action",
            Self::ConditionFails => "condition-fails",
            Self::ClientId => "client-id",
            Self::UnknownRole => "unknown-role",
            Self::UnknownHierarchy => "unknown-hierarchy",
            Self::UnknownCondition => "unknown-condition",
            Self::UnknownMembers => "unknown-members",
            Self::NotInForce => "not-in-force",
            Self::Removed => "removed",
            Self::UnknownPlane => "unknown-plane",
            Self::UnknownAction => "unknown-action",
            Self::UnknownUntilApply => "unknown-until-apply",
            Self::UnknownStanding => "unknown-standing",
            Self::NotExported => "not-exported",
            Self::NotRead => "not-read",
            Self::Assumed => "assumed",
            Self::IdentityRemoved => "identity-removed",
        }
    }
}

impl Serialize for ReasonKind {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.code())
    }
}
