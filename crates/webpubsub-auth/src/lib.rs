#![doc = include_str!("../README.md")]

mod access;
mod audience;
mod builder;
mod client;
mod diagnose;
#[cfg(feature = "http")]
mod doctor;
mod pattern;
mod protocol;
mod reply;
pub mod requests;
mod role;
mod signer;
pub mod upstream;

pub use access::{Access, ClientProtocol};
pub use builder::Builder;
pub use client::Client;
pub use diagnose::{diagnose, verify};
pub use hubauth_hub::Call;
#[cfg(feature = "http")]
pub use hubauth_hub::{GroupListing, GroupMember};
pub use hubauth_service::Filter;
pub use hubauth_service::shared::*;
pub use pattern::GroupPattern;
pub use reply::{NegotiateReply, SocketIoReply};
pub use role::{ClientRole, Permission};
pub use signer::Signer;
