#![doc = include_str!("../README.md")]

mod access;
mod audience;
mod builder;
mod claims;
mod client;
mod diagnose;
#[cfg(feature = "http")]
mod doctor;
#[cfg(feature = "entra")]
mod entra;
mod own_claims;
mod protocol;
#[cfg(feature = "http")]
mod refresh;
mod reply;
pub mod requests;
mod signer;
pub mod upstream;

pub use access::Access;
pub use builder::Builder;
pub use client::Client;
pub use diagnose::{diagnose, verify};
pub use hubauth_hub::Call;
#[cfg(feature = "http")]
pub use hubauth_hub::{GroupListing, GroupMember};
pub use hubauth_service::shared::*;
#[cfg(feature = "http")]
pub use refresh::{CONNECTION_TOKEN_HEADER, RefreshReply};
pub use reply::NegotiateReply;
pub use signer::Signer;
pub use token_signing::Algorithm;

/// The longest token that Azure SignalR Service takes, in characters.
pub const MAX_TOKEN_LENGTH: usize = 4096;
