#![doc = include_str!("../README.md")]

mod auth;
mod builder;
mod connection_string;
mod endpoint;
mod error;
mod fields;
mod grammar;
mod key;
mod read;
mod read_auth;
mod reference;
#[cfg(feature = "serde")]
mod serde_support;
mod service;
mod warning;
mod write;

pub use auth::{AppProof, Auth, Identity, ManagedIdentity};
pub use builder::Builder;
pub use connection_string::ConnectionString;
pub use endpoint::Endpoint;
pub use error::{Error, ErrorKind, Position};
pub use hubauth_secret::Secret;
pub use service::Service;
pub use warning::{Warning, WarningKind};

/// The longest connection string that is read, in bytes.
pub const MAX_LENGTH: usize = 64 * hubauth_text::KIB;

/// For hubauth's own crates. Nothing here is promised.
#[doc(hidden)]
pub mod internal {
    pub use crate::reference::damaged_reference;
    pub use crate::service::entra_audience;
}
