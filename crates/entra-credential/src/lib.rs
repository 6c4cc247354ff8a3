#![doc = include_str!("../README.md")]

mod azure_transport;
mod certificate;
mod cloud;
mod credential;
mod expiry;
mod options;
mod reply;
mod sources;
mod validator;

pub use azure_core::credentials::TokenCredential;
pub use cloud::Cloud;
pub use connstr_parse::{AppProof, Identity, ManagedIdentity};
pub use credential::{Credential, Token};
pub use hubauth_core::{Clock, Environment, Error, ErrorKind, Secret, UnixTime};
pub use hubauth_http::HttpClient;
pub use options::Options;
pub use token_signing::entra::{Caller, Requirements};
pub use validator::TokenValidator;

/// For hubauth's own crates. Nothing here is promised.
#[doc(hidden)]
pub mod internal {
    pub use crate::azure_transport::sending_through;
    pub use crate::cloud::hosts;
}

fn misconfigured(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::Configuration, message)
}

fn unavailable(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::CredentialUnavailable, message)
}
