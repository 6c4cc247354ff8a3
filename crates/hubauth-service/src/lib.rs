#![doc = include_str!("../README.md")]

mod api;
#[cfg(feature = "http")]
mod doctor;
#[cfg(feature = "entra")]
mod entra;
mod inquiry;
mod link;
mod member;
mod names;
#[cfg(feature = "http")]
mod network;
mod options;
mod pool;
#[cfg(feature = "http")]
mod refusal;
mod request;
mod routing;
mod target;

pub use inquiry::{Inquiry, entra_resource};
pub use link::Link;
pub use member::{Member, Protocol};
pub use names::{check_group_name, check_hub_name, expiry, invalid_input};
pub use options::Options;
pub use pool::Pool;
pub use request::Request;
pub use routing::Route;
pub use target::Target;

/// What every service crate re-exports.
pub mod shared {
    pub use ::http;
    pub use connstr_parse::ConnectionString;
    pub use hubauth_core::{
        Clock, EndpointKind, Error, ErrorKind, IntoEndpoints, NamedEndpoint, Secret, UnixTime,
    };
    pub use token_signing::{Diagnosis, Problem, ProblemKind, TokenKind};

    #[cfg(feature = "entra")]
    pub use entra_credential::{Cloud, TokenCredential};
    #[cfg(feature = "entra")]
    pub use hubauth_core::Environment;
    #[cfg(feature = "http")]
    pub use hubauth_http::HttpClient;

    #[cfg(feature = "http")]
    pub use crate::doctor::Check;
    pub use crate::pool::Delivery;
    #[cfg(feature = "http")]
    pub use crate::routing::Routing;
    pub use crate::{Inquiry, Options, Request};
}
