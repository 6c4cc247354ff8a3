#![doc = include_str!("../README.md")]

mod access;
mod client;
mod diagnose;
mod product;
mod protocol;
mod provider;
pub mod requests;
pub mod rules;
mod token;

pub use access::Access;
pub use client::{Builder, Client, Signer};
pub use diagnose::diagnose;
pub use hubauth_service::shared::*;
pub use product::Product;
pub use provider::TokenProvider;
pub use token::{PutToken, Token};
