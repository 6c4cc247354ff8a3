#![doc = include_str!("../README.md")]
#![expect(
    missing_debug_implementations,
    reason = "these types hold credentials and secrets"
)]

#[cfg(feature = "app-configuration")]
mod app_configuration;
mod error;
mod key_vault;

#[cfg(feature = "app-configuration")]
pub use app_configuration::{Content, Item, Page, Store};
pub use entra_credential::{Error, HttpClient, TokenCredential};
pub use key_vault::Vault;
