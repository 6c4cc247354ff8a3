use hubauth_core::{Error, ErrorKind};

pub(crate) fn misconfigured(message: impl ToString) -> Error {
    Error::new(ErrorKind::Configuration, message.to_string())
}
