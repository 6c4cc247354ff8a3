use std::fmt;

/// Why a scope, a condition, an assignment or an export was refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// What was refused.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A scope is not of Azure's form.
    InvalidScope,
    /// A condition does not parse.
    InvalidCondition,
    /// An operation's, a plane's or a verdict's name is not known.
    UnknownName,
    /// Azure would not let the role be assigned there.
    NotAssignable,
    /// A file or one of its records cannot be read.
    InvalidExport,
    /// The input is past a limit on size or nesting.
    OverLimit,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl AsRef<str>) -> Self {
        Self {
            kind,
            message: hubauth_text::printable(message.as_ref()).into_owned(),
        }
    }

    pub(crate) fn export(message: impl AsRef<str>) -> Self {
        Self::new(ErrorKind::InvalidExport, message)
    }

    pub(crate) fn within(self, place: impl fmt::Display) -> Self {
        Self::new(self.kind, format!("{place}: {self}"))
    }

    /// What was refused.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}
