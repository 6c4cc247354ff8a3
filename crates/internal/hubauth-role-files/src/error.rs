use std::fmt;

/// Why a file cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    /// What was refused.
    pub kind: ErrorKind,
    /// Where and why. It may quote the file, so make it printable before it is shown.
    pub message: String,
}

/// What was refused.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorKind {
    /// The file, or one of its records.
    Export,
    /// A scope.
    Scope,
    /// A condition.
    Condition,
    /// Something that is past a limit on size or nesting.
    OverLimit,
}

impl Error {
    pub(crate) fn export(message: impl Into<String>) -> Self {
        Self {
            kind: ErrorKind::Export,
            message: message.into(),
        }
    }

    pub(crate) fn over_limit(message: impl Into<String>) -> Self {
        Self {
            kind: ErrorKind::OverLimit,
            message: message.into(),
        }
    }

    pub(crate) fn within(self, place: impl fmt::Display) -> Self {
        Self {
            message: format!("{place}: {self}"),
            ..self
        }
    }
}
