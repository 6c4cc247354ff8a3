use std::fmt;
use std::str::FromStr;

use percent_encoding::percent_decode_str;

use crate::{Problem, ProblemKind};

/// What a token is for, or what a request asks for: a host and path segments.
///
/// Microsoft's signers differ in scheme, port, query, final slash and letter case, so all of those
/// are dropped. A path with `..` is refused, as it could leave the scope.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Resource {
    host: String,
    segments: Vec<String>,
}

impl Resource {
    /// Whether `other` is this resource or lies below it, by whole segments: `orders` covers
    /// `orders/$DeadLetterQueue`, but not `orders2`.
    pub fn covers(&self, other: &Self) -> bool {
        self.host == other.host && other.segments.starts_with(&self.segments)
    }

    /// Like [`covers`](Self::covers) for a URI, with the reason if it does not.
    pub fn check_covers(&self, uri: &str) -> Result<(), Problem> {
        let message = match uri.parse() {
            Ok(asked) if self.covers(&asked) => return Ok(()),
            Ok(asked) => format!("the token is for {self}, which does not cover {asked}"),
            Err(why) => format!("the token is for {self}, which does not cover the request: {why}"),
        };
        Err(Problem::new(ProblemKind::WrongAudience, message))
    }

    /// The host, in lower case.
    pub fn host(&self) -> &str {
        &self.host
    }

    /// The path's segments, decoded and in lower case.
    pub fn segments(&self) -> impl ExactSizeIterator<Item = &str> {
        self.segments.iter().map(String::as_str)
    }
}

impl FromStr for Resource {
    type Err = Problem;

    fn from_str(uri: &str) -> Result<Self, Problem> {
        let uri = uri.split(['?', '#']).next().unwrap_or_default();
        let rest = match uri.split_once("://") {
            Some((scheme, rest)) if scheme.bytes().all(|b| b.is_ascii_alphabetic()) => rest,
            _ => uri.strip_prefix("//").unwrap_or(uri),
        };
        let (authority, path) = rest.split_once(['/', '\\']).unwrap_or((rest, ""));
        let host = match authority.rsplit_once(':') {
            Some((host, port)) if port.bytes().all(|b| b.is_ascii_digit()) => host,
            _ => authority,
        };
        if host.is_empty() || host.contains(['@', '%', ' ']) {
            let message = "the resource is not a URI like https://demo.servicebus.windows.net/orders; \
                           was it percent-encoded twice?";
            return Err(Problem::malformed(message));
        }
        let path = percent_decode_str(path).decode_utf8();
        let path = path.map_err(|_| Problem::malformed("the resource's path is not UTF-8"))?;
        // Some servers read a backslash as a slash, and URL parsers drop tabs and line breaks.
        let segments = path
            .split(['/', '\\'])
            .filter(|segment| !matches!(*segment, "" | "."));
        let goes_up = segments.clone().any(|segment| segment.trim() == "..");
        if goes_up || path.contains(char::is_control) {
            return Err(Problem::malformed(
                "the resource's path has `..` or a control character",
            ));
        }
        let segments = segments.map(str::to_ascii_lowercase).collect();
        Ok(Self {
            host: host.to_ascii_lowercase(),
            segments,
        })
    }
}

impl fmt::Display for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.host, self.segments.join("/"))
    }
}
