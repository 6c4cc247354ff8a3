use std::borrow::Cow;
use std::time::Duration;

use hubauth_service::{expiry, invalid_input};

use crate::{Error, UnixTime};

/// What a token is for, and how long it lasts. The default is the connection string's `EntityPath`,
/// or else the whole namespace, for an hour.
///
/// A token covers everything below its path: one for a topic reaches its subscriptions. Its rights
/// are those of the rule that signs it.
#[derive(Debug, Clone)]
#[must_use]
pub struct Access<'a> {
    pub(crate) reach: Reach<'a>,
    lifetime: Lifetime,
}

#[derive(Debug, Clone)]
pub(crate) enum Reach<'a> {
    Configured,
    Entity(Cow<'a, str>),
    Uri(Cow<'a, str>),
}

#[derive(Debug, Clone, Copy)]
enum Lifetime {
    For(Duration),
    Until(UnixTime),
}

impl Default for Access<'_> {
    #[inline]
    fn default() -> Self {
        Self {
            reach: Reach::Configured,
            lifetime: Lifetime::For(Duration::from_secs(3600)),
        }
    }
}

impl<'a> Access<'a> {
    /// A queue, topic or event hub, or a path below one, such as `events/Subscriptions/audit`.
    #[inline]
    pub fn entity(path: impl Into<Cow<'a, str>>) -> Self {
        Self {
            reach: Reach::Entity(path.into()),
            ..Self::default()
        }
    }

    /// A URI that is signed exactly as given, for a client that expects a particular spelling.
    pub fn resource(uri: impl Into<Cow<'a, str>>) -> Self {
        Self {
            reach: Reach::Uri(uri.into()),
            ..Self::default()
        }
    }

    /// Sets how long a token that is signed here lasts.
    pub fn ttl(self, ttl: Duration) -> Self {
        Self {
            lifetime: Lifetime::For(ttl),
            ..self
        }
    }

    /// Sets when a token that is signed here expires.
    pub fn expires_at(self, time: UnixTime) -> Self {
        Self {
            lifetime: Lifetime::Until(time),
            ..self
        }
    }

    #[inline]
    pub(crate) fn expiry(&self, now: UnixTime) -> Result<UnixTime, Error> {
        match self.lifetime {
            Lifetime::For(ttl) => expiry(now, ttl),
            Lifetime::Until(time) => Ok(time),
        }
    }
}

/// `path` without outer slashes, unless it could name anything but one entity.
#[inline]
pub(crate) fn entity_path(path: &str) -> Result<&str, Error> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
    if (1..=260).contains(&path.len()) && path.bytes().all(is_plain) {
        return Ok(path);
    }
    let path = path.trim_matches('/');
    let is_special =
        |c: char| matches!(c, '?' | '#' | '%' | '\\' | ';') || c.is_control() || c.is_whitespace();
    let has_odd_segment = path
        .as_bytes()
        .split(|&b| b == b'/')
        .any(|part| matches!(part, b"" | b"." | b".."));
    if has_odd_segment || path.contains(is_special) || path.len() > 1024 {
        return Err(invalid_input(
            "an entity's path has 1 to 1,024 bytes, no empty, `.` or `..` segment, and no blank or \
             any of ?#%\\;",
        ));
    }
    Ok(path)
}

/// The queue, topic or event hub that `path` is, or is part of. Names may have slashes themselves.
pub(crate) fn parent_entity(path: &str) -> &str {
    const PARTS: [&str; 5] = [
        "/subscriptions/",
        "/consumergroups/",
        "/publishers/",
        "/partitions/",
        "/$",
    ];
    let lower = path.to_ascii_lowercase();
    let end = PARTS.iter().filter_map(|part| lower.find(part)).min();
    end.and_then(|end| path.get(..end)).unwrap_or(path)
}
