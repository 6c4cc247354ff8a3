#![doc = include_str!("../README.md")]

mod access;
mod audience;
mod client;
mod diagnose;
mod pattern;
mod protocol;
mod reply;
pub mod requests;
mod role;

pub use access::{Access, ClientProtocol};
pub use client::{Builder, Client, Signer};
pub use diagnose::{diagnose, verify};
pub use hubauth_service::shared::*;
pub use pattern::GroupPattern;
pub use reply::NegotiateReply;
pub use role::{ClientRole, Permission};
