//! What a file says, whichever tool wrote it. Scopes and conditions are text that the caller's
//! [`Grammar`](crate::Grammar) has seen. A `source` names a deployment's resource, for messages.

use crate::Standing;

/// One thing that a file says.
#[derive(Debug)]
pub enum Record {
    /// A role assignment that exists or is planned.
    Assignment(Assignment),
    /// A deny assignment that is enforced.
    Deny(Deny),
    /// A role definition, and where it is from.
    Role(Role, Layer),
    /// A deployment defines a role, whose permissions are not known until apply.
    UnknownRole {
        /// Its id and name.
        role: Role,
        /// What defines it.
        source: String,
    },
    /// A principal, without its members or groups.
    Principal(Principal),
    /// All direct members of a group.
    Members {
        /// The group.
        group: Principal,
        /// Who is in it.
        members: Vec<Principal>,
    },
    /// All groups of a principal, direct or not.
    Groups {
        /// The principal.
        member: Principal,
        /// What it is in.
        groups: Vec<Principal>,
    },
    /// One member of a group, which may have others.
    Membership {
        /// The group.
        group: Principal,
        /// Who is in it.
        member: Principal,
    },
    /// Groups that a principal is not in, where not all of its groups are known.
    Outside {
        /// The principal.
        member: Principal,
        /// What it is not in, directly or otherwise.
        groups: Vec<Principal>,
    },
    /// A deployment creates an identity, whose address stands in for its id.
    NewIdentity(Principal),
    /// A deployment deletes an identity, or gives its resource another.
    RemovedIdentity {
        /// Its object id.
        id: String,
        /// What deletes it.
        removal: Removal,
    },
    /// A resource that is not read may take any right away, or lift any deny.
    MayTakeAway {
        /// The resource.
        source: String,
    },
    /// A scope that `hubauth rbac export` looked at.
    Covered(Covered),
    /// A deployment takes away the assignment with this principal, role and scope.
    RemovedAssignment(Assignment, Removal),
    /// A deployment takes away an assignment, of which it gives only the scope and the name.
    RemovedByName {
        /// The assignment's scope.
        scope: String,
        /// The last segment of its id.
        name: String,
        /// What takes it away.
        removal: Removal,
    },
    /// A deployment deletes a resource, and the assignments at it and below it go too.
    RemovedResource {
        /// The resource's id.
        scope: String,
        /// What deletes it.
        removal: Removal,
    },
    /// A deployment may take groups from a principal, and so from everyone in it.
    Leaving {
        /// The principal.
        member: Principal,
        /// What changes its groups.
        source: String,
    },
    /// A deployment puts a principal in a group.
    Joining {
        /// `None` is not known until apply.
        member: Option<Principal>,
        /// What changes its groups.
        source: String,
    },
}

/// A user, a group or an app.
#[derive(Debug, Clone, Default)]
pub struct Principal {
    /// Its object id.
    pub id: String,
    /// What it is.
    pub kind: Kind,
    /// Its display and sign-in names. The first is for messages.
    pub names: Vec<String>,
    /// Its app's client id.
    pub client_id: Option<String>,
}

/// Whether a principal has members. Of what several records say, the last in this order counts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// Given by its id alone, which means one principal.
    #[default]
    Unstated,
    /// A file left it open, so it may be a group.
    Unknown,
    /// A user or an app.
    Single,
    /// A group.
    Group,
}

/// A role assignment. Only a planned one can lack its principal, role or scope, and then its
/// standing says so.
#[derive(Debug, Clone, Default)]
pub struct Assignment {
    /// Who holds it.
    pub principal: Option<Principal>,
    /// The role's GUID, or a path that ends in it.
    pub role_id: Option<String>,
    /// The role's display name.
    pub role_name: Option<String>,
    /// Where it applies.
    pub scope: Option<String>,
    /// Its condition, which may be one that does not parse.
    pub condition: Option<String>,
    /// The last segment of its id.
    pub name: Option<String>,
    /// `None` for an ordinary one that exists.
    pub standing: Option<Standing>,
}

/// A deny assignment.
#[derive(Debug)]
pub struct Deny {
    /// Its display name.
    pub name: String,
    /// Its id.
    pub id: Option<String>,
    /// Where it applies.
    pub scope: String,
    /// Whether it applies below that too.
    pub reaches_children: bool,
    /// What it refuses.
    pub blocks: Vec<Block>,
    /// Its condition.
    pub condition: Option<String>,
    /// Whom it names.
    pub principals: Vec<Principal>,
    /// Whom it spares.
    pub excluded: Vec<Principal>,
}

/// A role definition.
#[derive(Debug, Default)]
pub struct Role {
    /// Its GUID or a path that ends in it. It is empty if Azure has given it none yet.
    pub id: String,
    /// Its display name.
    pub name: String,
    /// Whether Azure defined it.
    pub is_built_in: bool,
    /// Where it may be assigned.
    pub assignable_scopes: Vec<String>,
    /// What it grants.
    pub blocks: Vec<Block>,
}

/// Where a role's definition is from. A later layer wins, in whatever order the files come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Layer {
    /// Terraform's state, which may be older than what Azure has.
    State,
    /// An export.
    Exported,
    /// What a deployment leaves as it is.
    Unchanged,
    /// A deployment deletes it.
    Deleted,
    /// A deployment makes or changes it.
    Planned,
}

/// One entry of `permissions`.
#[derive(Debug)]
pub struct Block {
    /// `actions`.
    pub actions: Vec<String>,
    /// `notActions`.
    pub not_actions: Vec<String>,
    /// `dataActions`.
    pub data_actions: Vec<String>,
    /// `notDataActions`.
    pub not_data_actions: Vec<String>,
    /// `condition`.
    pub condition: Option<String>,
}

/// A scope that was exported, with everything whose id lies below it.
#[derive(Debug)]
pub struct Covered {
    /// The scope.
    pub scope: String,
    /// Management groups that are above it, though perhaps not directly.
    pub groups_above: Vec<String>,
    /// Why its role assignments could not be read.
    pub unread_assignments: Option<String>,
    /// Why its deny assignments could not be read.
    pub unread_denies: Option<String>,
}

/// The part of a deployment that takes something away.
#[derive(Debug, Clone)]
pub struct Removal {
    /// The deployment's resource.
    pub source: String,
    /// Whether it surely does.
    pub is_sure: bool,
}

/// One edge of the management group tree.
#[derive(Debug)]
pub struct Link {
    /// A subscription or a management group.
    pub child: String,
    /// `None` makes `child` the tenant's root group.
    pub parent: Option<String>,
    /// The number of the record that it is from, for messages.
    pub record: usize,
}
