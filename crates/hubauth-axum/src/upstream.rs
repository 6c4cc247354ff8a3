use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use axum::http::Request;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use entra_credential::{Caller, TokenValidator};
use hubauth_hub::upstream::{Admitted, Gate, UpstreamError};
use signalr_auth::Error;
use tower::{Layer, Service};

use crate::HubClient;
use crate::reply::refusal;

/// Lets through only the calls that come from your SignalR or Web PubSub resource.
///
/// It also answers Web PubSub's abuse-protection handshake, for the hosts of the client's endpoints.
/// What passes carries a [`VerifiedUpstream`] extension, and a handler can take its event as
/// [`Verified`](crate::Verified).
#[derive(Clone)]
pub struct UpstreamLayer {
    gate: Gate,
    is_handshake_only: bool,
}

/// What an [`UpstreamLayer`] established about a call.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct VerifiedUpstream {
    /// The connection that the call is about.
    pub connection_id: Option<String>,
    /// The resource's managed identity, where that was the proof.
    pub caller: Option<Caller>,
}

impl UpstreamLayer {
    /// Admits the events of `hubs`, by whichever proof the settings allow.
    ///
    /// It takes a signature while `client` has a key. It also takes a token of the resource's managed
    /// identity once the client's environment names that, so moving to Entra ID changes no code.
    /// [`Guard`](webpubsub_auth::upstream::Guard) lists the variables. SignalR's hubs are named without
    /// the application's prefix.
    ///
    /// ```
    /// use hubauth_axum::axum::{Router, routing::post};
    /// use hubauth_axum::{UpstreamLayer, webpubsub};
    ///
    /// fn app(pubsub: &webpubsub::Client) -> Result<Router, webpubsub::Error> {
    ///     let upstream = UpstreamLayer::new(pubsub, ["chat"])?;
    ///     Ok(Router::new().route("/events", post(async || "admitted").layer(upstream)))
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// It could not admit an endpoint's calls, since that has no key and no managed identity is named;
    /// the variables are incomplete; or there is no hub, or one has a bad name.
    pub fn new<C: HubClient>(
        client: &C,
        hubs: impl IntoIterator<Item: AsRef<str>>,
    ) -> Result<Self, Error> {
        let gate = client.gate().for_hubs(hubs).by_settings()?;
        Ok(Self {
            gate,
            is_handshake_only: false,
        })
    }

    /// Requires a signature by either key of any of `client`'s endpoints, as they are at the time of
    /// the call. A client that signs in by Entra ID has no keys, so the layer then logs an error as it
    /// is made, and refuses every call.
    ///
    /// The signature covers only the connection id: not the body, the user or the time.
    pub fn signature<C: HubClient>(client: &C) -> Self {
        Self::with_gate(client.gate())
    }

    /// Requires an Entra token from the resource's managed identity. Name that identity in
    /// `Requirements::callers`, or else any app of the tenant can call.
    ///
    /// `validator` must expect the audience that is set for the upstream in Azure.
    ///
    /// ```
    /// use hubauth_axum::entra::{Error, Options, Requirements, TokenValidator};
    /// use hubauth_axum::{UpstreamLayer, signalr::Client};
    ///
    /// fn guard(signalr: &Client, tenant_id: &str, audience: &str, identity_id: &str) -> Result<UpstreamLayer, Error> {
    ///     let requirements = Requirements::new(tenant_id, audience).callers([identity_id]);
    ///     let validator = TokenValidator::new(requirements, &Options::new())?;
    ///     Ok(UpstreamLayer::managed_identity(signalr, validator).hubs(["chat"]))
    /// }
    /// ```
    pub fn managed_identity<C: HubClient>(client: &C, validator: TokenValidator) -> Self {
        Self::with_gate(client.gate().by_identity(validator))
    }

    /// Lets every call through. It is only for a route that is guarded in another way.
    pub fn insecure_skip_verification<C: HubClient>(client: &C) -> Self {
        Self::with_gate(client.gate().without_proof())
    }

    /// Refuses the events of any other hub with a 403. A proof shows only which resource calls, and
    /// other apps may have hubs on that.
    #[must_use]
    pub fn hubs(self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let layer = Self::with_gate(self.gate.for_hubs(names));
        Self {
            gate: layer.gate,
            ..self
        }
    }

    /// A layer that answers Web PubSub's handshake, on any path, and **guards nothing**.
    ///
    /// The handshake is an `OPTIONS` request. A CORS layer answers those itself, and a method's
    /// `route_layer` never sees them. Add this as the last layer of the whole router, so that it comes first.
    ///
    /// ```
    /// use hubauth_axum::UpstreamLayer;
    /// use hubauth_axum::axum::{Router, routing::post};
    /// use tower_http::cors::CorsLayer;
    ///
    /// fn app(upstream: UpstreamLayer, cors: CorsLayer) -> Router {
    ///     let handshake = upstream.handshake_only();
    ///     let events = post(async || "admitted").route_layer(upstream);
    ///     Router::new().route("/events", events).layer(cors).layer(handshake)
    /// }
    /// ```
    #[must_use]
    pub fn handshake_only(&self) -> Self {
        Self {
            gate: self.gate.clone(),
            is_handshake_only: true,
        }
    }

    /// The constructors that come here have no way to fail, so they can only log.
    fn with_gate(gate: Gate) -> Self {
        if let Err(error) = gate.check_can_admit() {
            tracing::error!(%error, "an UpstreamLayer will refuse genuine calls");
        }
        Self {
            gate,
            is_handshake_only: false,
        }
    }

    /// The layer's own answer, or `None` for a request that goes on to the handler.
    async fn answer(&self, request: &mut Parts) -> Option<Response> {
        if let Some(answer) = self.gate.handshake(&request.method, &request.headers) {
            return Some(answer.map_or_else(refuse, IntoResponse::into_response));
        }
        if self.is_handshake_only {
            return None;
        }
        match self.gate.admit(&request.headers).await {
            Ok(Admitted {
                connection_id,
                hub,
                caller,
            }) => {
                request.extensions.insert(VerifiedUpstream {
                    connection_id,
                    caller,
                });
                request.extensions.insert(hub);
                None
            }
            Err(error) => Some(refuse(error)),
        }
    }
}

fn refuse(error: UpstreamError) -> Response {
    tracing::warn!(%error, "an upstream call was refused");
    refusal(error.status())
}

impl fmt::Debug for UpstreamLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UpstreamLayer").finish_non_exhaustive()
    }
}

/// The service that an [`UpstreamLayer`] makes.
#[derive(Debug, Clone)]
pub struct Upstream<S> {
    layer: UpstreamLayer,
    inner: S,
}

impl<S> Layer<S> for UpstreamLayer {
    type Service = Upstream<S>;

    fn layer(&self, inner: S) -> Upstream<S> {
        Upstream {
            layer: self.clone(),
            inner,
        }
    }
}

impl<S, B> Service<Request<B>> for Upstream<S>
where
    S: Service<Request<B>, Response: IntoResponse, Future: Send> + Clone + Send + 'static,
    B: Send + 'static,
{
    type Response = Response;
    type Error = S::Error;
    type Future = Pin<Box<dyn Future<Output = Result<Response, S::Error>> + Send>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        // The one that was polled is the one that is ready.
        let fresh = self.clone();
        let Self { layer, mut inner } = std::mem::replace(self, fresh);
        Box::pin(async move {
            let (mut parts, body) = request.into_parts();
            if let Some(answer) = layer.answer(&mut parts).await {
                return Ok(answer);
            }
            inner
                .call(Request::from_parts(parts, body))
                .await
                .map(IntoResponse::into_response)
        })
    }
}
