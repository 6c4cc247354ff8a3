//! Shared access signatures, for Service Bus, Event Hubs, Relay and Notification Hubs.

pub(crate) mod encode;
pub(crate) mod fields;
mod resource;
mod sign;
mod token;

pub use resource::Resource;
pub use sign::{Signer, sign};
pub use token::Token;

const PREFIX: &str = "SharedAccessSignature ";
