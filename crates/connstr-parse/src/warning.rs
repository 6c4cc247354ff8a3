use std::fmt;

use crate::Position;

/// Something that is legal but surely unintended. Like an error, it never quotes the input.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Warning {
    kind: WarningKind,
    message: String,
    position: Position,
}

/// What a [`Warning`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// Quotes around the whole string were removed.
    QuotesRemoved,
    /// A key is not known. It is kept.
    UnknownKey,
    /// A known key has no effect here.
    IgnoredKey,
    /// An optional key has no value.
    EmptyValue,
    /// A value looks damaged or mixed up with another.
    SuspiciousValue,
    /// A missing URL scheme or token prefix was added.
    PrefixAdded,
    /// An endpoint other than loopback uses plain `http`.
    PlainHttp,
    /// The host is that of another service than the one asked for.
    OtherServiceHost,
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, message: impl Into<String>, position: Position) -> Self {
        Self {
            kind,
            message: message.into(),
            position,
        }
    }

    pub(crate) fn message(&self) -> &str {
        &self.message
    }

    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// Where in the parsed text.
    pub fn position(&self) -> Position {
        self.position
    }
}

impl WarningKind {
    /// A stable name, such as `unknown-key`.
    pub fn code(self) -> &'static str {
        match self {
            Self::QuotesRemoved => "quotes-removed",
            Self::UnknownKey => "unknown-key",
            Self::IgnoredKey => "ignored-key",
            Self::EmptyValue => "empty-value",
            Self::SuspiciousValue => "suspicious-value",
            Self::PrefixAdded => "prefix-added",
            Self::PlainHttp => "plain-http",
            Self::OtherServiceHost => "other-service-host",
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (at {})", self.message, self.position)
    }
}
