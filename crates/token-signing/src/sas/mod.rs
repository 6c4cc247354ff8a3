//! Shared access signatures, for Service Bus, Event Hubs, Relay and Notification Hubs.

pub(crate) mod fields;
mod resource;
pub(crate) mod sign;
mod token;

pub use resource::Resource;
pub use sign::sign;
pub use token::Token;

const PREFIX: &str = "SharedAccessSignature ";
