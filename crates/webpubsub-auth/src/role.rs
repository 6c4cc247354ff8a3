use std::fmt;
use std::str::FromStr;

use hubauth_service::{check_group_name, invalid_input};

use crate::{Error, GroupPattern};

/// The service holds ten rules for a permission, of which one is its own default.
const MAX_PATTERNS: usize = 9;
const MAX_GROUPS: usize = 1000;
const GROUP_STATE_ROLES: [&str; 2] = ["webpubsub.getGroupState", "webpubsub.setGroupState"];

/// What a client may do with a group.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Permission {
    /// Join and leave it.
    JoinLeave,
    /// Send to it.
    Send,
}

/// A permission on some groups. It displays and parses in the service's form, such as
/// `webpubsub.sendToGroup.room-1`.
///
/// `webpubsub.getGroupState` and `webpubsub.setGroupState` parse too. Text that does not start with
/// `webpubsub.` parses as a role of the app's own, which the service passes on and grants nothing for.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct ClientRole(Role);

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Role {
    AnyGroup(Permission),
    Group(Permission, String),
    Pattern(Permission, GroupPattern),
    /// One that gives no [`Permission`].
    Other(String),
}

impl Permission {
    const ALL: [Self; 2] = [Self::JoinLeave, Self::Send];

    fn role_name(self) -> &'static str {
        match self {
            Self::JoinLeave => "webpubsub.joinLeaveGroup",
            Self::Send => "webpubsub.sendToGroup",
        }
    }
}

impl ClientRole {
    /// The permission on every group.
    pub fn any_group(permission: Permission) -> Self {
        Self(Role::AnyGroup(permission))
    }

    /// The permission on exactly the group `name`, whatever characters that has.
    ///
    /// # Errors
    ///
    /// `name` is blank, or has over 1,024 characters.
    pub fn group(permission: Permission, name: impl Into<String>) -> Result<Self, Error> {
        let name = name.into();
        check_group_name(&name)?;
        Ok(Self(Role::Group(permission, name)))
    }

    /// The permission on the groups that match `pattern`.
    pub fn pattern(permission: Permission, pattern: GroupPattern) -> Self {
        Self(Role::Pattern(permission, pattern))
    }

    /// A role in the service's form that need not be one that this crate knows, such as one that the
    /// service has gained since. A misspelt role gets through, and grants nothing. Never format a name
    /// from outside into `text`.
    ///
    /// ```
    /// let role = webpubsub_auth::ClientRole::unchecked("webpubsub.someNewRole")?;
    /// assert_eq!(role.to_string(), "webpubsub.someNewRole");
    /// # Ok::<(), webpubsub_auth::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidInput` if `text` is blank.
    pub fn unchecked(text: &str) -> Result<Self, Error> {
        if text.trim().is_empty() {
            return Err(invalid_input("a role cannot be blank"));
        }
        // A known role keeps its meaning, and counts towards the limits.
        Ok(text
            .parse()
            .unwrap_or_else(|_| Self(Role::Other(text.to_owned()))))
    }

    /// Whether it gives `permission` on `group`.
    pub fn allows(&self, permission: Permission, group: &str) -> bool {
        match &self.0 {
            Role::AnyGroup(held) => *held == permission,
            Role::Group(held, name) => *held == permission && name == group,
            Role::Pattern(held, pattern) => *held == permission && pattern.matches(group),
            Role::Other(_) => false,
        }
    }
}

/// The service would drop the roles beyond its limits without a word.
pub(crate) fn check_counts(roles: &[ClientRole]) -> Result<(), Error> {
    for permission in Permission::ALL {
        let patterns = roles
            .iter()
            .filter(|role| matches!(role.0, Role::Pattern(held, _) if held == permission));
        let groups = roles
            .iter()
            .filter(|role| matches!(role.0, Role::Group(held, _) if held == permission));
        let (patterns, groups) = (patterns.count(), groups.count());
        if patterns > MAX_PATTERNS || groups > MAX_GROUPS {
            return Err(invalid_input(format!(
                "a client holds {} for at most {MAX_PATTERNS} patterns and {MAX_GROUPS} groups, \
                 found {patterns} and {groups}",
                permission.role_name(),
            )));
        }
    }
    Ok(())
}

impl FromStr for ClientRole {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        for permission in Permission::ALL {
            let Some(rest) = text.strip_prefix(permission.role_name()) else {
                continue;
            };
            match rest.split_once('.') {
                None if rest.is_empty() => return Ok(Self::any_group(permission)),
                Some(("", group)) => return Self::group(permission, group),
                Some(("s", pattern)) => return Ok(Self::pattern(permission, pattern.parse()?)),
                _ => {}
            }
        }
        let is_reserved = text.trim().to_ascii_lowercase().starts_with("webpubsub.");
        if text.trim().is_empty() || (is_reserved && !GROUP_STATE_ROLES.contains(&text)) {
            return Err(invalid_input(
                "expected the role webpubsub.joinLeaveGroup or webpubsub.sendToGroup, alone, \
                 followed by .GROUP, or followed by s.PATTERN; or webpubsub.getGroupState or \
                 webpubsub.setGroupState; case counts. Give any other role of the service by \
                 ClientRole::unchecked, or --unchecked-role",
            ));
        }
        Ok(Self(Role::Other(text.to_owned())))
    }
}

impl fmt::Display for ClientRole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Role::AnyGroup(permission) => f.write_str(permission.role_name()),
            Role::Group(permission, name) => write!(f, "{}.{name}", permission.role_name()),
            Role::Pattern(permission, pattern) => {
                write!(f, "{}s.{pattern}", permission.role_name())
            }
            Role::Other(text) => f.write_str(text),
        }
    }
}
