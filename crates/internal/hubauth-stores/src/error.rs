use hubauth_core::{Error, ErrorKind};

pub(crate) fn misconfigured(message: impl ToString) -> Error {
    Error::new(ErrorKind::Configuration, message.to_string())
}

/// For a credential that is not hubauth's. Its own message may quote a reply, and so a token.
pub(crate) fn no_token() -> Error {
    Error::new(
        ErrorKind::CredentialRejected,
        "the credential gave no token",
    )
}
