#![doc = include_str!("../README.md")]

mod authorize;
mod delivery;
mod endpoint;
#[cfg_attr(not(feature = "entra"), path = "entra_absent.rs")]
mod entra;
mod inquiry;
mod names;
#[cfg(feature = "http")]
pub mod online;
mod options;
mod protocol;
mod request;
mod resource;
mod setup;
mod single;
mod target;

pub use connstr_parse::internal::entra_audience as entra_resource;
pub use delivery::delivery;
pub use endpoint::ServiceEndpoint;
pub use inquiry::{Examination, Inquiry};
pub use names::{
    check_group_name, check_group_to_join, check_hub_name, check_user_id, expiry, invalid_input,
    misconfigured,
};
pub use options::{Options, OptionsExt};
pub use protocol::Protocol;
pub use request::{Filter, Reach, Request, RequestExt, check_filter, for_broker};
pub use resource::AzureResource;
pub use setup::{Distinct, Setup, warnings};
pub use single::SingleEndpoint;
pub use target::Target;

/// Whether any crate has turned on the feature `entra` here.
pub const HAS_ENTRA: bool = cfg!(feature = "entra");

/// What every service crate re-exports.
pub mod shared {
    pub use ::http;
    pub use connstr_parse::ConnectionString;
    pub use hubauth_core::{
        Clock, EndpointKind, Error, ErrorKind, IntoEndpoints, NamedEndpoint, Secret, UnixTime,
    };
    pub use token_signing::{Diagnosis, Problem, ProblemKind, TokenKind};

    #[cfg(feature = "entra")]
    pub use {
        entra_credential::{Cloud, TokenCredential},
        hubauth_core::Environment,
    };

    #[cfg(feature = "http")]
    pub use {
        crate::online::{Check, SendOutcome},
        crate::options::Routing,
        hubauth_http::HttpClient,
    };

    pub use crate::delivery::Delivery;
    pub use crate::{Inquiry, Options, Request};
}
