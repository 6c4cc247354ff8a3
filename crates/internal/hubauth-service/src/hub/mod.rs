//! What only SignalR and Web PubSub need: several endpoints with their health, and upstream calls.

mod call;
mod endpoints;
mod filter;
#[cfg(feature = "entra")]
mod generate_token;
#[cfg(feature = "http")]
pub mod probes;
#[cfg_attr(feature = "http", path = "several/mod.rs")]
#[cfg_attr(not(feature = "http"), path = "several_absent.rs")]
mod several;

mod send_options;
pub mod upstream;

pub use call::{Call, Reach, action, on_hub, question};
pub use endpoints::HubEndpoints;
pub use filter::{Filter, check_filter};
use hubauth_core::{Error, NamedEndpoint};
#[cfg(feature = "http")]
pub use several::{GroupListing, GroupMember};

use crate::{AzureResource, Protocol};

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

/// One endpoint's part in a call to several.
#[derive(Debug)]
#[non_exhaustive]
pub struct Delivery<T> {
    /// The endpoint.
    pub endpoint: NamedEndpoint,
    /// Its own outcome, which the others' do not affect.
    pub outcome: Result<T, Error>,
}
