#![doc = include_str!("../README.md")]

mod hub;
mod negotiate;
mod reply;
mod sas;
mod upstream;

pub use hub::HubClient;
pub use negotiate::Negotiate;
pub use sas::{Entity, SasIssuer, SasRequest};
pub use upstream::{Upstream, UpstreamLayer, VerifiedUpstream};
pub use {
    axum, entra_credential as entra, rbac_model as rbac, servicebus_auth as servicebus,
    signalr_auth as signalr, webpubsub_auth as webpubsub,
};
