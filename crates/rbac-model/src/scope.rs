use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;
use std::sync::Arc;

use crate::{Error, ErrorKind};

const GROUPS: &str = "/providers/microsoft.management/managementgroups/";
const MAX_LENGTH: usize = 4096;
const MAX_SEGMENTS: usize = 64;

/// Where a role applies: the root `/`, a management group, a subscription, a resource group, a
/// resource or a child resource. Letter case and a trailing slash are ignored.
///
/// It is parsed from the id that Azure shows, as with `az signalr show --query id`.
///
/// ```
/// # use rbac_model::Scope;
/// let bus: Scope = "/subscriptions/s/resourceGroups/g/providers/Microsoft.ServiceBus/namespaces/bus".parse()?;
/// let queue = bus.child("queues", "orders")?;
/// assert!(bus.contains(&queue) && !queue.contains(&bus));
/// # Ok::<(), rbac_model::Error>(())
/// ```
#[derive(Clone)]
pub struct Scope {
    text: Arc<str>,
    /// In lower case. That of the root is empty, so that every key extends its parent's.
    key: Arc<str>,
}

impl Scope {
    /// `/`, which is above everything.
    pub fn root() -> Self {
        Self::unchecked("")
    }

    /// The management group `name`.
    ///
    /// # Errors
    ///
    /// As for [`child`](Self::child).
    pub fn management_group(name: &str) -> Result<Self, Error> {
        Self::unchecked("/providers/Microsoft.Management").child("managementGroups", name)
    }

    /// The child `name` of the type `kind`, such as `queues` and `orders`. A `/` in the name becomes
    /// `~`, as in Azure's resource ids, so that no name can reach another scope.
    ///
    /// # Errors
    ///
    /// If `kind` has a slash, or if the result is no scope, as when `name` is empty or `..`, or has
    /// a `*` or outer blanks.
    pub fn child(&self, kind: &str, name: &str) -> Result<Self, Error> {
        if kind.contains('/') || name.trim() != name {
            return Err(invalid(
                "a child's type has a slash, or its name has outer blanks",
            ));
        }
        format!("{}/{kind}/{}", self.text, name.replace('/', "~")).parse()
    }

    /// The scope that its id lies directly under. Ids do not show the management groups above.
    pub fn parent(&self) -> Option<Self> {
        let parent = parent_id(&self.text)?;
        let segments: Vec<_> = parent.split('/').skip(1).collect();
        let is_scope = !ends_in_bare_provider(&segments);
        Some(Self::unchecked(if is_scope {
            parent
        } else {
            parent_id(parent)?
        }))
    }

    /// Whether `other` is this scope or its id lies below it, by whole segments.
    pub fn contains(&self, other: &Self) -> bool {
        other
            .key
            .strip_prefix(&*self.key)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    /// The id as it was written.
    pub fn as_str(&self) -> &str {
        if self.text.is_empty() {
            "/"
        } else {
            &self.text
        }
    }

    pub(crate) fn key(&self) -> &str {
        &self.key
    }

    pub(crate) fn is_management_group(&self) -> bool {
        self.key
            .strip_prefix(GROUPS)
            .is_some_and(|name| !name.contains('/'))
    }

    pub(crate) fn is_subscription(&self) -> bool {
        self.key
            .strip_prefix("/subscriptions/")
            .is_some_and(|id| !id.contains('/'))
    }

    /// Whether a management group could be above it.
    pub(crate) fn is_in_hierarchy(&self) -> bool {
        self.key.starts_with("/subscriptions/") || self.key.starts_with(GROUPS)
    }

    /// It, then each parent up to the root.
    pub(crate) fn lineage(&self) -> impl Iterator<Item = Self> + use<> {
        std::iter::successors(Some(self.clone()), Self::parent)
    }

    pub(crate) fn unchecked(text: &str) -> Self {
        Self {
            text: text.into(),
            key: text.to_lowercase().into(),
        }
    }
}

/// `id` without its last type and name.
pub(crate) fn parent_id(id: &str) -> Option<&str> {
    let slash_before = |end: usize| {
        id.as_bytes()
            .get(..end)?
            .iter()
            .rposition(|&byte| byte == b'/')
    };
    id.get(..slash_before(slash_before(id.len())?)?)
}

/// `/providers/{namespace}` is part of a resource's id. Only at the tenant's level is it a scope, as
/// `/providers/Microsoft.Capacity` is for reservations.
fn ends_in_bare_provider(segments: &[&str]) -> bool {
    match segments {
        [_, namespace] if !namespace.eq_ignore_ascii_case("Microsoft.Management") => false,
        [.., kind, _] => kind.eq_ignore_ascii_case("providers"),
        _ => false,
    }
}

fn invalid(complaint: &str) -> Error {
    let message = format!(
        "expected a scope such as /subscriptions/ID/resourceGroups/NAME/providers/NAMESPACE/TYPE/NAME, \
         but {complaint}"
    );
    Error::new(ErrorKind::InvalidScope, message)
}

impl FromStr for Scope {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        if text.len() > MAX_LENGTH || text.matches('/').count() > MAX_SEGMENTS {
            let message = format!(
                "a scope is past the limit of {MAX_LENGTH} bytes or {MAX_SEGMENTS} segments"
            );
            return Err(Error::new(ErrorKind::OverLimit, message));
        }
        let Some(path) = text.strip_prefix('/') else {
            return Err(invalid(match text.as_bytes() {
                [] => "it is empty",
                [_, b':', ..] => "it starts with a drive; in Git Bash set MSYS_NO_PATHCONV=1",
                _ => "it does not start with /",
            }));
        };
        if path.is_empty() {
            return Ok(Self::root());
        }
        let scope = Self::unchecked(text.strip_suffix('/').unwrap_or(text));
        let segments: Vec<_> = scope.key.split('/').skip(1).collect();
        let is_odd =
            |segment: &&str| matches!(*segment, "" | "." | "..") || segment.trim() != *segment;
        let complaint = match segments.as_slice() {
            all if all.iter().any(is_odd) => "a segment is empty, `.` or `..`, or has outer blanks",
            _ if text.contains(|c| hubauth_text::is_invisible(c) || c == '*') => {
                "it has a `*` or a control character"
            }
            [first, ..] if !matches!(*first, "subscriptions" | "providers") => {
                "it starts with neither /subscriptions nor /providers"
            }
            all if all.len() % 2 == 1 => "a type has no name after it",
            ["subscriptions", _, third, ..]
                if !matches!(*third, "resourcegroups" | "providers") =>
            {
                "the subscription is followed by neither /resourceGroups nor /providers"
            }
            all if ends_in_bare_provider(all) => "a provider has no resource after it",
            _ => return Ok(scope.clone()),
        };
        Err(invalid(complaint))
    }
}

impl PartialEq for Scope {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Scope {}

impl Hash for Scope {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key.hash(state);
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Scope({self})")
    }
}
