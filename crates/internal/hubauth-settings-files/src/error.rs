use std::fmt::Display;

/// Why a file was not read. It says where, and quotes no value.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    /// Puts `context` and a colon before the message.
    pub(crate) fn context(self, context: impl Display) -> Self {
        Self(format!("{context}: {self}"))
    }
}

pub(crate) fn invalid(message: impl Display) -> Error {
    Error(message.to_string())
}
