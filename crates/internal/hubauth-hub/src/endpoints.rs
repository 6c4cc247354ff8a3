//! Step 1 of a call, for a hub service: pick among the client's endpoints.

use std::fmt;
use std::sync::Arc;

use arc_swap::ArcSwap;
use hubauth_core::{EndpointKind, Error, IntoEndpoints, NamedEndpoint, UnixTime};
use token_signing::{Key, Problem, upstream};

use super::Negotiate;
use super::several::{self, HealthWatch};
use hubauth_service::shared::Delivery;
use hubauth_service::{Distinct, OptionsExt, delivery, warnings};
use hubauth_service::{Options, Protocol, Request, ServiceEndpoint, Setup, Target, misconfigured};

/// A client's endpoints. They can be replaced while requests run, and are read without a lock.
pub struct HubEndpoints<P: Protocol> {
    pub(crate) current: ArcSwap<Current<P>>,
    pub(crate) options: Options,
    settings: P::Settings,
}

pub(crate) struct Current<P> {
    /// Primaries first.
    pub(crate) endpoints: Vec<HubEndpoint<P>>,
    pub(crate) left_out: Vec<String>,
}

pub(crate) struct HubEndpoint<P> {
    pub(crate) endpoint: Arc<ServiceEndpoint<P>>,
    /// It is never asked while this is the client's only endpoint.
    pub(crate) health: Arc<HealthWatch>,
    /// Both access keys, as far as they are known.
    upstream_keys: Vec<Key>,
}

impl<P: Protocol> HubEndpoints<P> {
    /// The endpoints that `setup` describes.
    pub fn new(setup: Setup<P>) -> Result<Self, Error> {
        let Setup {
            endpoints,
            options,
            settings,
        } = setup;
        let empty = Current {
            endpoints: Vec::new(),
            left_out: Vec::new(),
        };
        let hub = Self {
            current: ArcSwap::from_pointee(empty),
            options,
            settings,
        };
        hub.replace(endpoints?)?;
        Ok(hub)
    }

    /// Swaps the endpoints, unless one is refused. One with the same connection string keeps its
    /// tokens, its temporary key and its health.
    pub fn replace(&self, endpoints: impl IntoEndpoints) -> Result<(), Error> {
        let given = endpoints.into_endpoints(P::SERVICE)?;
        let Distinct {
            endpoints,
            left_out,
        } = Distinct::of(given, P::SERVICE)?;
        if let [first, _, ..] = endpoints.as_slice() {
            if first.kind() != EndpointKind::Primary {
                return Err(misconfigured("of several endpoints, one must be a primary"));
            }
            several::check_is_supported()?;
        }
        let old = self.current.load_full();
        let prepared = endpoints
            .into_iter()
            .map(|named| self.prepare(named, &old.endpoints));
        let endpoints = prepared.collect::<Result<_, _>>()?;
        self.current.store(Arc::new(Current {
            endpoints,
            left_out,
        }));
        Ok(())
    }

    fn prepare(
        &self,
        named: NamedEndpoint,
        old: &[HubEndpoint<P>],
    ) -> Result<HubEndpoint<P>, Error> {
        let keys = named
            .connection()
            .auth()
            .key()
            .into_iter()
            .chain(named.other_key());
        let upstream_keys = keys.map(|key| Key::new(key.expose_secret())).collect();
        for before in old {
            if let Some(endpoint) = before.endpoint.relabelled(&named) {
                let health = Arc::clone(&before.health);
                return Ok(HubEndpoint {
                    endpoint: Arc::new(endpoint),
                    health,
                    upstream_keys,
                });
            }
        }
        let endpoint = ServiceEndpoint::new_for_client(named, &self.options, &self.settings)?;
        let health = Arc::new(HealthWatch::new(
            &endpoint.resource,
            P::HEALTH_ROUTE,
            &self.options,
        ));
        Ok(HubEndpoint {
            endpoint: Arc::new(endpoint),
            health,
            upstream_keys,
        })
    }

    /// The endpoints as they were configured, primaries first.
    pub fn named(&self) -> Vec<NamedEndpoint> {
        self.current
            .load()
            .endpoints
            .iter()
            .map(|hub| hub.endpoint.named.clone())
            .collect()
    }

    /// Every endpoint, primaries first.
    pub fn all(&self) -> Vec<Arc<ServiceEndpoint<P>>> {
        self.current
            .load()
            .endpoints
            .iter()
            .map(|hub| Arc::clone(&hub.endpoint))
            .collect()
    }

    /// The service's own settings.
    pub fn settings(&self) -> &P::Settings {
        &self.settings
    }

    /// The time.
    pub fn now(&self) -> UnixTime {
        self.options.now()
    }

    /// What is doubtful in the configuration.
    pub fn warnings(&self) -> Vec<String> {
        let current = self.current.load();
        warnings(
            current.endpoints.iter().map(|hub| &hub.endpoint.named),
            &current.left_out,
        )
    }

    /// The endpoint, for a call that cannot serve several.
    pub fn pick_only(&self) -> Result<Arc<ServiceEndpoint<P>>, Error> {
        match self.current.load().endpoints.as_slice() {
            [only] => Ok(Arc::clone(&only.endpoint)),
            all => Err(misconfigured(format!(
                "this call is for one endpoint, and the client has {}; use send or authorize_each",
                all.len(),
            ))),
        }
    }

    /// The endpoint that `url` is on. Where none fits, the first, which can say why.
    pub fn pick_for_url(&self, url: &str) -> Result<Arc<ServiceEndpoint<P>>, Error> {
        let origin = |url: &str| Target::parse(url).map(|url| url.origin());
        let misfit = |hub: &&HubEndpoint<P>| {
            let resource = &hub.endpoint.resource;
            let is_refused = resource.check_url(url).is_err();
            // Endpoints on one host, as an emulator's are, differ only in their port.
            let has_other_origin = origin(resource.base_url()) != origin(url);
            (is_refused, has_other_origin)
        };
        let current = self.current.load();
        let best = current.endpoints.iter().min_by_key(misfit);
        best.map(|hub| Arc::clone(&hub.endpoint))
            .ok_or_else(|| misconfigured("there is no endpoint"))
    }

    /// A client's token from one endpoint, which is picked by its health if there are several.
    #[inline]
    pub async fn negotiate<A: Sync>(&self, access: &A) -> Result<P::Reply, Error>
    where
        P: Negotiate<A>,
    {
        let current = self.current.load();
        match current.endpoints.as_slice() {
            [only] => {
                only.endpoint
                    .protocol
                    .negotiate(&only.endpoint.resource, access)
                    .await
            }
            // Boxed, so that it does not enlarge the future that every call builds.
            all => Box::pin(several::negotiate_with_failover(all, &self.options, access)).await,
        }
    }

    /// An authorized request for each endpoint that is not down.
    pub async fn authorize_each(
        &self,
        request: &Request,
    ) -> Result<Vec<Delivery<http::Request<Vec<u8>>>>, Error> {
        let current = self.current.load_full();
        let [only] = current.endpoints.as_slice() else {
            return several::authorize_each(&current.endpoints, request).await;
        };
        let outcome = only.endpoint.authorize(request).await;
        Ok(vec![delivery(only.endpoint.named.clone(), outcome)])
    }

    /// Checks an upstream call's signature against every key that is known.
    pub fn verify_upstream(&self, connection_id: &str, signature: &str) -> Result<(), Problem> {
        let current = self.current.load();
        let keys = current.endpoints.iter().flat_map(|hub| &hub.upstream_keys);
        upstream::verify(keys, connection_id, signature)
    }
}

impl<P: Protocol> fmt::Debug for HubEndpoints<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(
                self.current
                    .load()
                    .endpoints
                    .iter()
                    .map(|hub| &hub.endpoint),
            )
            .finish()
    }
}
