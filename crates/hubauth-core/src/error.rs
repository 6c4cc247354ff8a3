use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use hubauth_text::ReadError;
use token_signing::SignError;

/// The error of every hubauth client. Its message is complete, holds no secret and is safe to print.
///
/// Decide by its methods, since the wording may change. Its [`source`](std::error::Error::source) is the
/// typed cause, such as an `io::Error`, unless that could hold a secret.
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

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    status: Option<u16>,
    retry_after: Option<Duration>,
    is_absent: bool,
    is_partly_sent: bool,
    is_lasting: bool,
    is_unsafe_to_repeat: bool,
    source: Option<Arc<Cause>>,
}

/// A cause is only ever read, so a panic cannot leave it half changed.
type Cause = AssertUnwindSafe<Box<dyn std::error::Error + Send + Sync>>;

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
        Self(Arc::new(Details {
            kind,
            message,
            status: None,
            retry_after: None,
            is_absent: false,
            is_partly_sent: kind == ErrorKind::PartlySent,
            is_lasting: false,
            is_unsafe_to_repeat: kind == ErrorKind::PartlySent,
            source: None,
        }))
    }

    /// Records the HTTP status that caused it.
    #[must_use]
    pub fn with_status(self, status: u16) -> Self {
        self.change(|details| details.status = Some(status))
    }

    /// Puts `context` and a colon before the message.
    #[must_use]
    pub fn context(self, context: impl fmt::Display) -> Self {
        let message = format!("{context}: {self}");
        let kind = self.kind();
        self.reworded(kind, message)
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
        let may_pass = matches!(
            self.kind(),
            Unreachable | Timeout | ServiceFailure | BadReply
        );
        may_pass && !self.0.is_lasting
    }

    /// How long the service asked the caller to wait before another try, if it did.
    pub fn retry_after(&self) -> Option<Duration> {
        self.0.retry_after
    }

    /// Whether the service itself said that it has no such connection, user, group, entity or secret.
    /// A 404 that a gateway may have given does not count.
    pub fn is_absent(&self) -> bool {
        self.0.is_absent
    }

    /// Whether one of several endpoints took the call, so that repeating a message would deliver it
    /// twice. The [`kind`](Self::kind) may be that of another endpoint's refusal.
    pub fn is_partly_sent(&self) -> bool {
        self.0.is_partly_sent
    }

    fn change(mut self, change: impl FnOnce(&mut Details)) -> Self {
        change(Arc::make_mut(&mut self.0));
        self
    }
}

/// `error` and each of its causes.
pub fn causes(error: &AnyError) -> impl Iterator<Item = &AnyError> {
    std::iter::successors(Some(error), |&cause| {
        match cause.downcast_ref::<std::io::Error>() {
            // Its `source` would skip the error that it wraps.
            Some(wrapper) => wrapper.get_ref().map(|inner| inner as &AnyError),
            None => cause.source(),
        }
    })
}

type AnyError = dyn std::error::Error + 'static;

/// How hubauth's crates record what the methods of [`Error`] report.
pub trait Annotate: Sized {
    /// Keeps the cause, whose `Display`, `Debug` and own causes must hold no secret.
    #[must_use]
    fn caused_by(self, cause: impl std::error::Error + Send + Sync + 'static) -> Self;

    /// Gives it another kind and message, and keeps its other facts and its cause.
    #[must_use]
    fn reworded(self, kind: ErrorKind, message: impl AsRef<str>) -> Self;

    /// Sets [`Error::retry_after`].
    #[must_use]
    fn with_retry_after(self, wait: Option<Duration>) -> Self;

    /// Sets [`Error::is_absent`].
    #[must_use]
    fn absent(self) -> Self;

    /// Sets [`Error::is_partly_sent`].
    #[must_use]
    fn partly_sent(self) -> Self;

    /// Clears [`Error::is_retryable`], where another try would get the same reply.
    #[must_use]
    fn lasting(self) -> Self;

    /// Notes that a message may have arrived, so that sending it again could deliver it twice.
    #[must_use]
    fn unsafe_to_repeat(self) -> Self;

    /// Whether that was noted.
    fn is_unsafe_to_repeat(&self) -> bool;
}

impl Annotate for Error {
    fn caused_by(self, cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        let cause: Cause = AssertUnwindSafe(Box::new(cause));
        self.change(|details| details.source = Some(Arc::new(cause)))
    }

    fn reworded(self, kind: ErrorKind, message: impl AsRef<str>) -> Self {
        self.change(|details| {
            details.kind = kind;
            details.message = hubauth_text::printable(message.as_ref()).into_owned();
        })
    }

    fn with_retry_after(self, wait: Option<Duration>) -> Self {
        self.change(|details| details.retry_after = wait)
    }

    fn absent(self) -> Self {
        self.change(|details| details.is_absent = true)
    }

    fn partly_sent(self) -> Self {
        self.change(|details| details.is_partly_sent = true)
    }

    fn lasting(self) -> Self {
        self.change(|details| details.is_lasting = true)
    }

    fn unsafe_to_repeat(self) -> Self {
        if self.0.is_unsafe_to_repeat {
            return self;
        }
        let noted = self.change(|details| details.is_unsafe_to_repeat = true);
        // A wrapper such as thiserror's `transparent` shows only this error's source, so that has the note too.
        noted.clone().caused_by(noted)
    }

    fn is_unsafe_to_repeat(&self) -> bool {
        self.0.is_unsafe_to_repeat
    }
}

/// The error for a file that could not be read. Its source is the operating system's error.
pub fn unreadable(why: ReadError) -> Error {
    let error = Error::new(ErrorKind::Configuration, why.to_string());
    match why {
        ReadError::Io(cause) => error.caused_by(cause),
        _ => error,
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
        let Details {
            kind,
            message,
            status,
            ..
        } = &*self.0;
        let mut error = f.debug_struct("Error");
        error
            .field("kind", kind)
            .field("message", message)
            .field("status", status)
            .finish()
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        let AssertUnwindSafe(cause) = self.0.source.as_deref()?;
        Some(cause.as_ref())
    }
}

impl From<connstr_parse::Error> for Error {
    fn from(error: connstr_parse::Error) -> Self {
        Self::new(ErrorKind::ConnectionString(error.kind()), error.to_string()).caused_by(error)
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
        Self::new(kind, error.to_string()).caused_by(error)
    }
}
