use std::fmt;
use std::sync::Arc;

use token_signing::SignError;

/// The error of every hubauth client. Its message is complete, holds no secret and is safe to print.
///
/// ```
/// # use hubauth_core::{Error, ErrorKind};
/// fn may_send_again(error: &Error) -> bool {
///     // After another retryable kind, the first message may have arrived.
///     error.kind() == ErrorKind::Unreachable
/// }
/// ```
#[derive(Clone)]
pub struct Error(Arc<Details>);

#[derive(Debug, Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    status: Option<u16>,
}

/// What went wrong, grouped by who can mend it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The connection string was refused.
    ConnectionString(connstr_parse::ErrorKind),
    /// A setting, a file or a cargo feature is missing or wrong.
    Configuration,
    /// An argument, such as a hub name or a URL, was refused.
    InvalidInput,
    /// The token would be longer than the service allows.
    TokenTooLong,
    /// The host has no such credential.
    CredentialUnavailable,
    /// Microsoft Entra ID refused the credential.
    CredentialRejected,
    /// The token was not accepted.
    Unauthorized,
    /// The token was accepted, but its identity or rule may not do this.
    Forbidden,
    /// The resource's network rules kept the call out.
    Firewall,
    /// The service refused the request for another reason.
    Rejected,
    /// No connection could be made, so nothing was sent.
    Unreachable,
    /// No whole reply came in time. The request may have taken effect.
    Timeout,
    /// The service failed, or asked to slow down.
    ServiceFailure,
    /// The reply was cut off, too large, a redirect, or not of the expected form.
    BadReply,
    /// Of several endpoints, one took the call and another failed. Repeating the call would deliver
    /// it twice.
    PartlySent,
}

impl Error {
    /// An error with `message`, in which control characters are escaped.
    pub fn new(kind: ErrorKind, message: impl AsRef<str>) -> Self {
        let message = hubauth_text::printable(message.as_ref()).into_owned();
        Self(Arc::new(Details { kind, message, status: None }))
    }

    /// Records the HTTP status that caused it.
    #[must_use]
    pub fn with_status(mut self, status: u16) -> Self {
        Arc::make_mut(&mut self.0).status = Some(status);
        self
    }

    /// Puts `context` and a colon before the message.
    #[must_use]
    pub fn context(self, context: impl fmt::Display) -> Self {
        let mut error = Self::new(self.kind(), format!("{context}: {self}"));
        Arc::make_mut(&mut error.0).status = self.status();
        error
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The HTTP status that caused it, if one did.
    pub fn status(&self) -> Option<u16> {
        self.0.status
    }

    /// Whether the same call may succeed later with nothing changed. Repeating a send after any of
    /// these but [`ErrorKind::Unreachable`] may deliver it twice.
    pub fn is_retryable(&self) -> bool {
        use ErrorKind::{BadReply, ServiceFailure, Timeout, Unreachable};
        matches!(self.kind(), Unreachable | Timeout | ServiceFailure | BadReply)
    }
}

impl ErrorKind {
    /// A stable name, such as `forbidden`.
    pub fn code(self) -> &'static str {
        match self {
            Self::ConnectionString(kind) => kind.code(),
            Self::Configuration => "configuration",
            Self::InvalidInput => "invalid-input",
            Self::TokenTooLong => "too-long",
            Self::CredentialUnavailable => "credential-unavailable",
            Self::CredentialRejected => "credential-rejected",
            Self::Unauthorized => "unauthorized",
            Self::Forbidden => "forbidden",
            Self::Firewall => "firewall",
            Self::Rejected => "rejected",
            Self::Unreachable => "unreachable",
            Self::Timeout => "timeout",
            Self::ServiceFailure => "service-failure",
            Self::BadReply => "bad-reply",
            Self::PartlySent => "partly-sent",
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { kind, message, status } = &*self.0;
        let mut error = f.debug_struct("Error");
        error.field("kind", kind).field("message", message).field("status", status).finish()
    }
}

impl std::error::Error for Error {}

impl From<connstr_parse::Error> for Error {
    fn from(error: connstr_parse::Error) -> Self {
        Self::new(ErrorKind::ConnectionString(error.kind()), error.to_string())
    }
}

impl From<SignError> for Error {
    fn from(error: SignError) -> Self {
        let kind = match error {
            SignError::TooLong => ErrorKind::TokenTooLong,
            SignError::ExpiryOutOfRange | SignError::DuplicateClaim | SignError::EmptyField => {
                ErrorKind::InvalidInput
            }
            _ => ErrorKind::Configuration,
        };
        Self::new(kind, error.to_string())
    }
}
