#![doc = include_str!("../README.md")]

mod endpoints;
mod formats;
mod identity;
#[cfg(feature = "key-vault")]
mod key_vault;
mod names;
mod settings;
mod sources;

pub use hubauth_core::{
    EndpointKind, Environment, Error, ErrorKind, NamedEndpoint, Secret, Service,
};
#[cfg(feature = "key-vault")]
pub use key_vault::KeyVault;
pub use names::Selector;
pub use settings::{Setting, Settings};
pub use sources::Sources;

/// The largest settings file that is read, in bytes.
pub const MAX_FILE_LENGTH: usize = 4 * hubauth_text::MIB;

fn misconfigured(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::Configuration, message)
}
