use hubauth_role_files::{Kind, Standing};

use crate::role::role_guid;
use crate::{Condition, Permissions, Scope};

/// Who can hold a role, in one tenant. An app has another object id in each tenant.
#[derive(Debug, Clone)]
#[must_use]
pub struct Principal {
    pub(crate) id: String,
    pub(crate) kind: Kind,
    /// The first is for messages.
    pub(crate) names: Vec<String>,
    pub(crate) client_id: Option<String>,
}

/// What a principal is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PrincipalKind {
    /// A person.
    User,
    /// A group, whose members hold its roles.
    Group,
    /// An app in this tenant. Exports list managed identities as these too.
    ServicePrincipal,
    /// A managed identity.
    ManagedIdentity,
}

impl Principal {
    /// The principal with this object id: the `oid` of its tokens.
    pub fn new(object_id: &str) -> Self {
        let id = principal_key(object_id);
        Self {
            id,
            kind: Kind::Unstated,
            names: Vec::new(),
            client_id: None,
        }
    }

    /// Says what it is.
    pub fn with_kind(self, kind: PrincipalKind) -> Self {
        let kind = match kind {
            PrincipalKind::Group => Kind::Group,
            PrincipalKind::User
            | PrincipalKind::ServicePrincipal
            | PrincipalKind::ManagedIdentity => Kind::Single,
        };
        Self { kind, ..self }
    }

    /// Gives it a name for messages.
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self {
            names: vec![name.into()],
            ..self
        }
    }

    /// Names its app, so that a query by client id can be pointed to the object id.
    pub fn with_client_id(self, client_id: &str) -> Self {
        Self {
            client_id: Some(principal_key(client_id)),
            ..self
        }
    }
}

impl From<&str> for Principal {
    fn from(object_id: &str) -> Self {
        Self::new(object_id)
    }
}

pub(crate) fn principal_key(id: &str) -> String {
    with_dashes(id.trim().to_ascii_lowercase())
}

/// Azure takes a GUID without its dashes too, and gives it back as it was written.
pub(crate) fn with_dashes(mut id: String) -> String {
    if id.len() == 32 && id.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        for at in [20, 16, 12, 8] {
            id.insert(at, '-');
        }
    }
    id
}

/// A role given to a principal at a scope.
#[derive(Debug, Clone)]
#[must_use]
pub struct Assignment {
    pub(crate) principal: Principal,
    pub(crate) role_id: String,
    pub(crate) role_name: Option<String>,
    pub(crate) scope: Scope,
    pub(crate) condition: Option<Condition>,
    pub(crate) id: Option<String>,
    pub(crate) standing: Option<Standing>,
}

impl Assignment {
    /// Gives the role with the GUID `role_id` to `principal` at `scope` and below.
    pub fn new(principal: impl Into<Principal>, role_id: &str, scope: Scope) -> Self {
        let (principal, role_id) = (principal.into(), role_guid(role_id));
        Self {
            principal,
            role_id,
            role_name: None,
            scope,
            condition: None,
            id: None,
            standing: None,
        }
    }

    /// Makes it depend on a condition.
    pub fn with_condition(self, condition: Condition) -> Self {
        Self {
            condition: Some(condition),
            ..self
        }
    }

    /// Sets the id that reasons quote.
    pub fn with_id(self, id: impl Into<String>) -> Self {
        Self {
            id: Some(id.into()),
            ..self
        }
    }
}

/// Actions that are refused at a scope, whatever roles grant them.
#[derive(Debug, Clone)]
#[must_use]
pub struct DenyAssignment {
    pub(crate) name: String,
    pub(crate) id: Option<String>,
    pub(crate) scope: Scope,
    pub(crate) reaches_children: bool,
    pub(crate) blocks: Vec<Permissions>,
    pub(crate) condition: Option<Condition>,
    pub(crate) principals: Vec<Principal>,
    pub(crate) excluded: Vec<Principal>,
}

impl DenyAssignment {
    /// The principal id that stands for everyone.
    pub const EVERYONE: &str = "00000000-0000-0000-0000-000000000000";

    /// A deny assignment at `scope` and below, with no actions and no principals yet.
    pub fn new(name: impl Into<String>, scope: Scope) -> Self {
        Self {
            name: name.into(),
            id: None,
            scope,
            reaches_children: true,
            blocks: Vec::new(),
            condition: None,
            principals: Vec::new(),
            excluded: Vec::new(),
        }
    }

    /// Adds a block of actions to refuse.
    pub fn with_block(mut self, block: Permissions) -> Self {
        self.blocks.push(block);
        self
    }

    /// Applies it to a principal, a group's members or [`EVERYONE`](Self::EVERYONE).
    pub fn with_principal(mut self, principal: impl Into<Principal>) -> Self {
        self.principals.push(principal.into());
        self
    }

    /// Spares a principal or a group's members.
    pub fn with_excluded(mut self, principal: impl Into<Principal>) -> Self {
        self.excluded.push(principal.into());
        self
    }

    /// Makes it depend on a condition.
    pub fn with_condition(self, condition: Condition) -> Self {
        Self {
            condition: Some(condition),
            ..self
        }
    }

    /// Limits it to its own scope, like `doNotApplyToChildScopes`.
    pub fn only_at_scope(self) -> Self {
        Self {
            reaches_children: false,
            ..self
        }
    }
}
