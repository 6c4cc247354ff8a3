use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::http::{HeaderMap, Request};
use axum::response::{IntoResponse, Response};
use entra_credential::{Caller, TokenValidator};
use hubauth_service::hub::upstream::{
    SignatureHeaders, UpstreamError, handshake, header, verify_identity, verify_signature,
};
use signalr_auth::NamedEndpoint;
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
    proof: Proof,
    endpoints: Arc<dyn Fn() -> Vec<NamedEndpoint> + Send + Sync>,
    headers: SignatureHeaders,
}

type Verify = dyn Fn(&str, &str) -> Result<(), signalr_auth::Problem> + Send + Sync;

#[derive(Clone)]
enum Proof {
    Signature(Arc<Verify>),
    Token(TokenValidator),
    Nothing,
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
    /// Requires a signature by either key of any of `client`'s endpoints, as they are at the time of
    /// the call. A client that signs in by Entra ID has no keys, and so refuses every call.
    ///
    /// The signature covers only the connection id: not the body, the user or the time.
    pub fn signature<C: HubClient>(client: &C) -> Self {
        let keys = client.clone();
        Self::new(
            client,
            Proof::Signature(Arc::new(move |id, signature| keys.verify_upstream(id, signature))),
        )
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
    ///     Ok(UpstreamLayer::managed_identity(signalr, TokenValidator::new(requirements, &Options::new())?))
    /// }
    /// ```
    pub fn managed_identity<C: HubClient>(client: &C, validator: TokenValidator) -> Self {
        Self::new(client, Proof::Token(validator))
    }

    /// Lets every call through. It is only for a route that is guarded in another way.
    pub fn insecure_skip_verification<C: HubClient>(client: &C) -> Self {
        Self::new(client, Proof::Nothing)
    }

    fn new<C: HubClient>(client: &C, proof: Proof) -> Self {
        let client = client.clone();
        Self {
            proof,
            endpoints: Arc::new(move || client.endpoints()),
            headers: C::UPSTREAM_HEADERS,
        }
    }

    async fn verify(&self, headers: &HeaderMap) -> Result<VerifiedUpstream, UpstreamError> {
        let mut caller = None;
        match &self.proof {
            Proof::Signature(verify) => verify_signature(headers, self.headers, verify.as_ref())?,
            Proof::Token(validator) => caller = Some(verify_identity(headers, validator).await?),
            Proof::Nothing => {}
        }
        let connection_id = header(headers, self.headers.connection_id).unwrap_or_default();
        Ok(VerifiedUpstream { connection_id: connection_id.map(str::to_owned), caller })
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
        Upstream { layer: self.clone(), inner }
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
            if let Some(answer) = handshake(&parts.method, &parts.headers, layer.endpoints.as_ref())
            {
                return Ok(answer.map_or_else(refuse, IntoResponse::into_response));
            }
            match layer.verify(&parts.headers).await {
                Ok(verified) => parts.extensions.insert(verified),
                Err(error) => return Ok(refuse(error)),
            };
            inner.call(Request::from_parts(parts, body)).await.map(IntoResponse::into_response)
        })
    }
}
