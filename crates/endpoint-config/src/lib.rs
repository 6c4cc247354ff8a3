#![doc = include_str!("../README.md")]

#[cfg(feature = "app-configuration")]
mod app_configuration;
mod aspire;
mod connections;
mod endpoints;
mod error;
mod identity;
mod identity_variables;
#[cfg(feature = "key-vault")]
mod key_vault;
mod lookup;
mod names;
mod recognise;
#[cfg(feature = "reload")]
mod reload;
mod resolution;
mod resolved;
mod section;
mod setting;
mod settings;
mod sources;
mod stray;
#[cfg(feature = "key-vault")]
mod trust;

#[cfg(feature = "app-configuration")]
pub use app_configuration::{AppConfiguration, Snapshot};
pub use connections::Connection;
pub use hubauth_core::{
    EndpointKind, Environment, Error, ErrorKind, NamedEndpoint, Secret, Service,
};
#[cfg(feature = "key-vault")]
pub use key_vault::KeyVault;
pub use names::Selector;
#[cfg(feature = "reload")]
pub use reload::{Reloader, Reloading};
pub use setting::Setting;
pub use settings::Settings;
pub use sources::Sources;

/// For the command. It may change in any release.
#[cfg(feature = "key-vault")]
#[doc(hidden)]
pub mod internal {
    pub use crate::key_vault::with_credential_for;
}

/// The largest settings file that is read, in bytes.
pub const MAX_FILE_LENGTH: usize = hubauth_settings_files::MAX_FILE_LENGTH;
