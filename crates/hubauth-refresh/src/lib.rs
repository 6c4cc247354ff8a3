#![doc = include_str!("../README.md")]

mod lease;
mod refreshing;

pub use hubauth_core::{Clock, Error};
pub use lease::{Fetched, Lease};
pub use refreshing::Refreshing;
