//! Takes the place of `several/` without the feature `http`. Health checks need the network, so a
//! client then has one endpoint, and whatever is for several refuses.

use std::sync::Arc;

use hubauth_core::Error;

use super::Negotiate;
use super::endpoints::HubEndpoint;
use hubauth_service::shared::Delivery;
use hubauth_service::{AzureResource, Options, Protocol, Request, misconfigured};

pub(super) struct HealthWatch;

impl HealthWatch {
    pub(super) fn new(_: &Arc<AzureResource>, _route: Option<&'static str>, _: &Options) -> Self {
        Self
    }
}

pub(super) fn check_is_supported() -> Result<(), Error> {
    Err(unsupported())
}

pub(super) async fn negotiate_with_failover<A, P: Negotiate<A>>(
    _: &[HubEndpoint<P>],
    _: &Options,
    _: &A,
) -> Result<P::Reply, Error> {
    Err(unsupported())
}

pub(super) async fn authorize_each<P: Protocol>(
    _: &[HubEndpoint<P>],
    _: &Request,
) -> Result<Vec<Delivery<http::Request<Vec<u8>>>>, Error> {
    Err(unsupported())
}

fn unsupported() -> Error {
    misconfigured("several endpoints need health checks, and so the `http` feature")
}
