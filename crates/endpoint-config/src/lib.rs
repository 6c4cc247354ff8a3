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
mod names;
mod recognise;
#[cfg(feature = "reload")]
mod reload;
mod section;
mod setting;
mod settings;
mod sources;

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

/// The largest settings file that is read, in bytes.
pub const MAX_FILE_LENGTH: usize = hubauth_settings_files::MAX_FILE_LENGTH;
