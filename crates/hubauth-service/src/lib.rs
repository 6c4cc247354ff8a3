#![doc = include_str!("../README.md")]

mod api;
mod inquiry;
mod link;
mod member;
mod names;
mod options;
mod pool;
mod request;
mod target;

pub use inquiry::{Inquiry, entra_resource};
pub use link::Link;
pub use member::{Member, Protocol};
pub use names::{check_group_name, check_hub_name, expiry, invalid_input};
pub use options::Options;
pub use pool::Pool;
pub use request::Request;
pub use target::Target;

/// What every service crate re-exports.
pub mod shared {
    pub use ::http;
    pub use connstr_parse::ConnectionString;
    pub use hubauth_core::{
        Clock, EndpointKind, Error, ErrorKind, IntoEndpoints, NamedEndpoint, Secret, UnixTime,
    };
    pub use token_signing::{Diagnosis, Problem, ProblemKind, TokenKind};

    pub use crate::{Inquiry, Options, Request};
}
