#![doc = include_str!("../README.md")]

mod access_handler;
mod event;
mod hub;
mod negotiate;
mod refresh;
mod reply;
mod sas;
mod upstream;

pub use access_handler::AccessHandler;
pub use event::Verified;
pub use hub::HubClient;
pub use negotiate::Negotiate;
pub use sas::{Entity, SasIssuer, SasRequest};
pub use upstream::{Upstream, UpstreamLayer, VerifiedUpstream};
pub use {
    axum, entra_credential as entra, rbac_model as rbac, servicebus_auth as servicebus,
    signalr_auth as signalr, webpubsub_auth as webpubsub,
};

/// The types that all three service modules have, such as `Error` and `Options`.
// The compiler prefers a module to a re-export when it names a type. Without this one, an error in
// code for one service would name a shared type under another.
pub mod common {
    pub use hubauth_service::shared::*;
}
