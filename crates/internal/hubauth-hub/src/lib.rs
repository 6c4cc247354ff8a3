#![doc = include_str!("../README.md")]

mod call;
mod endpoints;
#[cfg(feature = "entra")]
mod generate_token;
#[cfg(feature = "http")]
pub mod probes;
#[cfg_attr(feature = "http", path = "several/mod.rs")]
#[cfg_attr(not(feature = "http"), path = "several_absent.rs")]
mod several;
pub mod upstream;

pub use call::{Call, action, on_hub, question};
pub use endpoints::HubEndpoints;
#[cfg(feature = "entra")]
pub use generate_token::{call_deadline, generate_token};
use hubauth_core::Error;
#[cfg(feature = "http")]
pub use several::{GroupListing, GroupMember};

use hubauth_service::{AzureResource, Protocol};

/// A service that gives a client a token for the access `A`.
pub trait Negotiate<A>: Protocol {
    /// What the client gets.
    type Reply;

    /// The hub and the user that `access` names, for a router.
    fn hub_and_user(access: &A) -> (&str, Option<&str>);

    /// The reply from this one resource.
    fn negotiate(
        &self,
        resource: &AzureResource,
        access: &A,
    ) -> impl Future<Output = Result<Self::Reply, Error>> + Send;
}
