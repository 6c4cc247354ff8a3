//! Calls from a hub service to the backend: proving them, reading them, and replying.

mod error;
mod read;
mod reply;
mod verify;

pub use error::{
    UpstreamError, bad_request, cannot_reply, too_large, unreadable, unsupported_type,
};
pub use read::{MAX_BODY, event_body, header, json, media_type, required_header, service_json};
pub use reply::{Reply, reply};
pub use verify::{SignatureHeaders, handshake, verify_signature};
#[cfg(feature = "entra")]
pub use {entra_credential::TokenValidator, verify::verify_identity};
