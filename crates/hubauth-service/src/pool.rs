use std::sync::Arc;

use arc_swap::ArcSwap;
use connstr_parse::Service;
use hubauth_core::{EndpointKind, Error, ErrorKind, NamedEndpoint};
use token_signing::{Problem, upstream};

use crate::{Member, Options, Protocol, Request, Route, Target};

pub(crate) type Members<P> = Vec<Arc<Member<P>>>;

/// A client's endpoints. They can be replaced while requests run, and are read without a lock.
#[derive(Debug)]
pub struct Pool<P: Protocol> {
    pub(crate) members: ArcSwap<Members<P>>,
    options: Options,
    settings: P::Settings,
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

impl<P: Protocol> Pool<P> {
    /// A pool of `endpoints`.
    pub fn new(
        endpoints: Vec<NamedEndpoint>,
        options: Options,
        settings: P::Settings,
    ) -> Result<Arc<Self>, Error> {
        let pool = Self { members: ArcSwap::default(), options, settings };
        pool.replace(endpoints).map(|()| Arc::new(pool))
    }

    /// Swaps the endpoints, unless one is refused. Those that are unchanged keep their tokens and keys.
    pub fn replace(&self, endpoints: Vec<NamedEndpoint>) -> Result<(), Error> {
        let (old, endpoints) = (self.members.load_full(), distinct::<P>(endpoints)?);
        let member = |endpoint: NamedEndpoint| match old
            .iter()
            .find(|member| *member.link.endpoint() == endpoint)
        {
            Some(unchanged) => Ok(Arc::clone(unchanged)),
            None => {
                let context = (!endpoint.name().is_empty() || endpoint.source().is_some())
                    .then(|| endpoint.to_string());
                let member = Member::new(endpoint, &self.options, &self.settings).map(Arc::new);
                member.map_err(|error| context.into_iter().fold(error, Error::context))
            }
        };
        self.members.store(Arc::new(endpoints.into_iter().map(member).collect::<Result<_, _>>()?));
        Ok(())
    }

    /// The endpoints, primaries first.
    pub fn endpoints(&self) -> Vec<NamedEndpoint> {
        self.members.load().iter().map(|member| member.link.endpoint().clone()).collect()
    }

    /// The one endpoint.
    pub fn only(&self) -> Result<Arc<Member<P>>, Error> {
        match self.members.load().as_slice() {
            [one] => Ok(Arc::clone(one)),
            all => Err(misconfigured(format!(
                "this call is for one endpoint, and the client has {}; use send or authorize_each",
                all.len(),
            ))),
        }
    }

    /// The endpoint that `url` is on. Where none fits, the first says why.
    pub fn for_url(&self, url: &str) -> Result<Arc<Member<P>>, Error> {
        let (members, origin) = (self.members.load(), Target::parse(url).map(|url| url.origin()));
        let fit = |member: &&Arc<Member<P>>| {
            let has_port =
                Target::parse(member.link.base_url()).map(|base| base.origin()) == origin;
            (member.link.check_url(url).is_ok(), has_port)
        };
        members
            .iter()
            .rev()
            .max_by_key(fit)
            .cloned()
            .ok_or_else(|| misconfigured("there is no endpoint"))
    }

    /// The endpoints to try for one client, in turn.
    #[inline]
    pub async fn route<'a>(&'a self, hub: &'a str, user: Option<&'a str>) -> Route<'a, P> {
        Route::new(self.members.load(), &self.options, hub, user).await
    }

    /// An authorized request for each healthy endpoint.
    pub async fn authorize_each(
        &self,
        request: &Request,
    ) -> Result<Vec<Delivery<http::Request<Vec<u8>>>>, Error> {
        self.each(|member| async move { member.authorize(request).await }).await
    }

    /// Sends to each healthy endpoint.
    #[cfg(feature = "http")]
    pub async fn send_each(
        &self,
        request: &Request,
    ) -> Result<Vec<Delivery<hubauth_http::Response>>, Error> {
        self.each(|member| async move { member.send(request).await }).await
    }

    /// Sends to each healthy endpoint, and gives the first failure or else the best reply.
    #[cfg(feature = "http")]
    pub async fn send(&self, request: &Request) -> Result<hubauth_http::Response, Error> {
        let deliveries = self.send_each(request).await?;
        let is_one = deliveries.len() == 1;
        let named = |Delivery { endpoint, outcome }: Delivery<_>| {
            outcome.map_err(|error| if is_one { error } else { error.context(endpoint) })
        };
        let responses: Vec<hubauth_http::Response> =
            deliveries.into_iter().map(named).collect::<Result<_, _>>()?;
        // A user exists if any endpoint says so.
        responses
            .into_iter()
            .min_by_key(http::Response::status)
            .ok_or_else(|| misconfigured("there is no endpoint"))
    }

    async fn each<T, F>(
        &self,
        call: impl Fn(Arc<Member<P>>) -> F,
    ) -> Result<Vec<Delivery<T>>, Error>
    where
        F: Future<Output = Result<T, Error>>,
    {
        let healthy = self.route("", None).await.into_healthy()?;
        let calls: Vec<F> = healthy.iter().cloned().map(call).collect();
        #[cfg(feature = "http")]
        let outcomes = futures_util::future::join_all(calls).await;
        // Without the network there is one endpoint, and nothing to wait for.
        #[cfg(not(feature = "http"))]
        let outcomes = match calls.into_iter().next() {
            Some(call) => Some(call.await),
            None => None,
        };
        let endpoints = healthy.iter().map(|member| member.link.endpoint().clone());
        Ok(endpoints
            .zip(outcomes)
            .map(|(endpoint, outcome)| Delivery { endpoint, outcome })
            .collect())
    }

    /// Checks an upstream call's signature against every key that is known.
    pub fn verify_upstream(&self, connection_id: &str, signature: &str) -> Result<(), Problem> {
        upstream::verify(
            self.members.load().iter().flat_map(|member| member.link.keys()),
            connection_id,
            signature,
        )
    }
}

/// One entry for each resource, a primary's where it is given twice, as in Microsoft's SDK.
fn distinct<P: Protocol>(mut endpoints: Vec<NamedEndpoint>) -> Result<Vec<NamedEndpoint>, Error> {
    endpoints.sort_by_key(NamedEndpoint::kind);
    let mut seen = std::collections::HashSet::new();
    endpoints.retain(|endpoint| seen.insert(endpoint.connection().endpoint().clone()));
    let complaint = match endpoints.as_slice() {
        [] => format!("no endpoint for {} is configured", P::SERVICE),
        [_] => return Ok(endpoints),
        all if P::SERVICE == Service::ServiceBus => {
            format!("a Service Bus client takes one namespace, found {}; pick one", all.len())
        }
        [first, ..] if first.kind() != EndpointKind::Primary => {
            "of several endpoints, one must be a primary".to_owned()
        }
        _ if cfg!(feature = "http") => return Ok(endpoints),
        _ => "several endpoints need health checks, and so the `http` feature".to_owned(),
    };
    Err(misconfigured(complaint))
}

fn misconfigured(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::Configuration, message)
}
