use std::fmt;

/// Why a connection string was refused. It names keys and positions, and never quotes the input.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}{}", Position::suffix(*.position))]
pub struct Error {
    kind: ErrorKind,
    message: String,
    position: Option<Position>,
}

/// What is wrong with a connection string.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// There is no text.
    Empty,
    /// It is longer than [`MAX_LENGTH`](crate::MAX_LENGTH).
    TooLong,
    /// A segment is not `Name=value`, or a `;` is missing between two.
    Syntax,
    /// A value has a line break in it.
    LineBreak,
    /// A key is given twice.
    DuplicateKey,
    /// A required key is absent.
    MissingKey,
    /// A required key has no value.
    EmptyValue,
    /// A value is not of the form that its key takes.
    InvalidValue,
    /// `AuthType` or `Authentication` names no known method.
    UnknownAuthType,
    /// Two ways to authenticate are given that exclude each other.
    ConflictingAuth,
    /// A placeholder, such as `<access key>`, was never filled in.
    Placeholder,
    /// It is a `@Microsoft.KeyVault(...)` reference that nothing resolved.
    KeyVaultReference,
    /// It uses the retired Access Control Service.
    RetiredAcs,
    /// It is for Azure Storage.
    StorageString,
    /// It is for IoT Hub.
    IotHubString,
    /// It is for another of the three services than the one asked for.
    WrongService,
    /// The builder was given a value that a connection string cannot hold.
    UnsafeValue,
    /// It is a `@Microsoft.AppConfiguration(...)` reference that nothing resolved.
    AppConfigurationReference,
    /// It is a connection string in base64, as a Kubernetes Secret holds it.
    Base64,
}

/// A place in the text that was parsed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Position {
    offset: usize,
    line: usize,
    column: usize,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            position: None,
        }
    }

    pub(crate) fn at(self, position: impl Into<Option<Position>>) -> Self {
        Self {
            position: position.into(),
            ..self
        }
    }

    /// What is wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Where it is wrong, if one place in the text is at fault.
    pub fn position(&self) -> Option<Position> {
        self.position
    }
}

impl ErrorKind {
    /// A stable name, such as `duplicate-key`.
    pub fn code(self) -> &'static str {
        match self {
            Self::Empty => "empty",
            Self::TooLong => "too-long",
            Self::Syntax => "syntax",
            Self::LineBreak => "line-break",
            Self::DuplicateKey => "duplicate-key",
            Self::MissingKey => "missing-key",
            Self::EmptyValue => "empty-value",
            Self::InvalidValue => "invalid-value",
            Self::UnknownAuthType => "unknown-auth-type",
            Self::ConflictingAuth => "conflicting-auth",
            Self::Placeholder => "placeholder",
            Self::KeyVaultReference => "key-vault-reference",
            Self::RetiredAcs => "retired-acs",
            Self::StorageString => "storage-string",
            Self::IotHubString => "iot-hub-string",
            Self::WrongService => "wrong-service",
            Self::UnsafeValue => "unsafe-value",
            Self::AppConfigurationReference => "app-configuration-reference",
            Self::Base64 => "base64",
        }
    }
}

impl Position {
    pub(crate) const START: Self = Self {
        offset: 0,
        line: 1,
        column: 1,
    };

    /// The position of a later `offset` in the same `text`. Counting on from here keeps a whole
    /// parse linear.
    pub(crate) fn advanced_to(self, text: &str, offset: usize) -> Self {
        let passed = text.get(self.offset..offset).unwrap_or_default();
        match hubauth_text::line_and_column(passed, passed.len()) {
            (1, column) => Self {
                offset,
                line: self.line,
                column: self.column + column - 1,
            },
            (lines, column) => Self {
                offset,
                line: self.line + lines - 1,
                column,
            },
        }
    }

    pub(crate) fn suffix(position: Option<Self>) -> String {
        position
            .map(|position| format!(" (at {position})"))
            .unwrap_or_default()
    }

    /// Bytes from the start.
    pub fn offset(self) -> usize {
        self.offset
    }

    /// The line, counted from 1.
    pub fn line(self) -> usize {
        self.line
    }

    /// The character in its line, counted from 1.
    pub fn column(self) -> usize {
        self.column
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}
