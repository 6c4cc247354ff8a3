//! Calls from a hub service to the backend: proving them, reading them, and replying.

mod error;
mod gate;
mod hubs;
#[cfg_attr(not(feature = "entra"), path = "identity_absent.rs")]
mod identity;
mod read;
mod reply;
mod verify;

pub use error::{
    UpstreamError, bad_request, cannot_reply, too_large, unreadable, unsupported_type,
};
pub use gate::{Admitted, Gate, Gated};
pub use hubs::{OwnHubs, UnprefixedHub};
#[cfg(not(feature = "entra"))]
pub use identity::Caller;
pub use read::{MAX_BODY, event_body, header, json, media_type, required_header, service_json};
pub use reply::{Reply, reply};
pub use verify::EventHeaders;
#[cfg(feature = "entra")]
pub use {entra_credential::TokenValidator, identity::verify as verify_identity};
