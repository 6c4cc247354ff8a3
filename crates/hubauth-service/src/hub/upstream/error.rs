use std::fmt;

use http::StatusCode;
use hubauth_core::Error;

/// Why an upstream call is refused. Turn it into a [`Reply`](super::Reply) to answer with its status.
///
/// Its message holds no secret. The service may pass a reply on to the client, so the reply has the
/// message only where the call itself was malformed.
#[derive(Debug, Clone)]
pub struct UpstreamError {
    status: StatusCode,
    message: String,
    source: Option<Error>,
}

impl UpstreamError {
    pub(super) fn new(status: StatusCode, message: impl AsRef<str>) -> Self {
        let message = hubauth_text::printable(message.as_ref()).into_owned();
        Self { status, message, source: None }
    }

    pub(super) fn caused_by(status: StatusCode, cause: Error) -> Self {
        Self { status, message: cause.to_string(), source: Some(cause) }
    }

    /// Adds a second reason for the same refusal.
    pub(super) fn and(mut self, reason: &impl fmt::Display) -> Self {
        self.message += &format!("; and {reason}");
        self
    }

    /// 401 or 403 for a call without proof, another 4xx for a malformed one, and a 5xx for a failure
    /// of the backend.
    pub fn status(&self) -> StatusCode {
        self.status
    }

    /// What the caller is told.
    pub(super) fn public_message(&self) -> &str {
        if self.status.is_server_error() || matches!(self.status.as_u16(), 401 | 403) {
            return self.status.canonical_reason().unwrap_or_default();
        }
        &self.message
    }
}

/// A 400.
pub fn bad_request(message: impl AsRef<str>) -> UpstreamError {
    UpstreamError::new(StatusCode::BAD_REQUEST, message)
}

/// A 413.
pub fn too_large() -> UpstreamError {
    let message = "the body is cut off, or larger than the limit of 2 MiB";
    UpstreamError::new(StatusCode::PAYLOAD_TOO_LARGE, message)
}

/// A 415.
pub fn unsupported_type(message: impl AsRef<str>) -> UpstreamError {
    UpstreamError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message)
}

/// A 500, for a reply that the backend got wrong.
pub fn cannot_reply(message: impl AsRef<str>) -> UpstreamError {
    UpstreamError::new(StatusCode::INTERNAL_SERVER_ERROR, message)
}

/// A 400 for `what`, which serde refused. Its message quotes what it found, which may be a password,
/// so only what it expected is kept.
pub fn unreadable(what: &str, why: impl fmt::Display) -> UpstreamError {
    let why = why.to_string();
    let cause = match why.rsplit_once(", expected ") {
        Some((_found, expected)) => format!("expected {expected}"),
        None if why.starts_with("missing field") || !why.contains(['"', '`', '\'']) => why,
        None => "it does not have the expected form".to_owned(),
    };
    bad_request(format!("{what} cannot be read: {cause:.200}"))
}

/// A failure of one of the backend's own calls, while it handles an event.
impl From<Error> for UpstreamError {
    fn from(error: Error) -> Self {
        Self::caused_by(StatusCode::INTERNAL_SERVER_ERROR, error)
    }
}

impl fmt::Display for UpstreamError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for UpstreamError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_ref().map(|cause| cause as _)
    }
}
