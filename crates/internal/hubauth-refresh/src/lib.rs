#![doc = include_str!("../README.md")]

mod cached;
mod fetch_task;
mod moment;
mod refreshing;
mod renewal;
mod waiting;

pub use cached::{Fetched, Lease};
pub use hubauth_core::{Clock, Error};
pub use moment::Moment;
pub use refreshing::Refreshing;
