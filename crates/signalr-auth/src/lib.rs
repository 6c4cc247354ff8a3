#![doc = include_str!("../README.md")]

mod access;
mod audience;
mod claims;
mod client;
mod diagnose;
#[cfg(feature = "entra")]
mod entra;
mod protocol;
mod reply;
pub mod requests;

pub use access::Access;
pub use client::{Builder, Client, Signer};
pub use diagnose::{diagnose, verify};
pub use hubauth_service::shared::*;
pub use reply::NegotiateReply;
pub use token_signing::Algorithm;

/// The longest token that Azure SignalR Service takes, in characters.
pub const MAX_TOKEN_LENGTH: usize = 4096;
