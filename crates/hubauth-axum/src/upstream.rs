use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::http::{HeaderMap, HeaderValue, Method, Request, StatusCode};
use axum::response::{IntoResponse, Response};
use entra_credential::{Caller, TokenValidator};
use tower::{Layer, Service};

use crate::HubClient;
use crate::reply::{entra_caller, refusal, single_header};

const REQUEST_ORIGIN: &str = "webhook-request-origin";

/// Lets through only the calls that come from your SignalR or Web PubSub resource.
///
/// It also answers Web PubSub's abuse-protection handshake, for the hosts of the client's endpoints.
/// What passes carries a [`VerifiedUpstream`] extension.
#[derive(Clone)]
pub struct UpstreamLayer {
    proof: Proof,
    hosts: Arc<dyn Fn() -> Vec<String> + Send + Sync>,
    headers: [&'static str; 2],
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
    /// the call. A client without keys refuses every call.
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
    pub fn managed_identity<C: HubClient>(client: &C, validator: TokenValidator) -> Self {
        Self::new(client, Proof::Token(validator))
    }

    /// Lets every call through. It is only for a route that is guarded in another way.
    pub fn insecure_skip_verification<C: HubClient>(client: &C) -> Self {
        Self::new(client, Proof::Nothing)
    }

    fn new<C: HubClient>(client: &C, proof: Proof) -> Self {
        let client = client.clone();
        let hosts = move || {
            client
                .endpoints()
                .iter()
                .map(|endpoint| endpoint.connection().endpoint().host().to_owned())
                .collect()
        };
        Self { proof, hosts: Arc::new(hosts), headers: C::UPSTREAM_HEADERS }
    }

    /// The service names its host, or several, and expects to hear them back.
    fn handshake(&self, headers: &HeaderMap) -> Response {
        let (own, asked) = ((self.hosts)(), joined(headers, REQUEST_ORIGIN));
        let allowed = own
            .iter()
            .filter(|host| asked.split(',').any(|origin| origin.trim().eq_ignore_ascii_case(host)));
        let mut reply = HeaderMap::new();
        for host in allowed.filter_map(|host| HeaderValue::try_from(host).ok()) {
            reply.append("webhook-allowed-origin", host);
        }
        if reply.is_empty() { refusal(StatusCode::FORBIDDEN) } else { reply.into_response() }
    }

    async fn verify(&self, headers: &HeaderMap) -> Result<VerifiedUpstream, StatusCode> {
        let [id_header, signature_header] = self.headers;
        let (connection_id, mut caller) = (single_header(headers, id_header), None);
        match &self.proof {
            Proof::Signature(verify) => {
                verify(connection_id.unwrap_or_default(), &joined(headers, signature_header))
                    .map_err(|problem| {
                        tracing::warn!(%problem, "an upstream call was refused");
                        StatusCode::UNAUTHORIZED
                    })?
            }
            Proof::Token(validator) => {
                // One page of Azure's docs names the second header.
                let header = single_header(headers, "authorization")
                    .or_else(|| single_header(headers, "authentication"));
                caller = Some(entra_caller(validator, header).await?);
            }
            Proof::Nothing => {}
        }
        Ok(VerifiedUpstream { connection_id: connection_id.map(str::to_owned), caller })
    }
}

fn joined(headers: &HeaderMap, name: &str) -> String {
    headers
        .get_all(name)
        .iter()
        .filter_map(|value| value.to_str().ok())
        .collect::<Vec<_>>()
        .join(",")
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
            if parts.method == Method::OPTIONS && parts.headers.contains_key(REQUEST_ORIGIN) {
                return Ok(layer.handshake(&parts.headers));
            }
            match layer.verify(&parts.headers).await {
                Ok(verified) => parts.extensions.insert(verified),
                Err(status) => return Ok(refusal(status)),
            };
            inner.call(Request::from_parts(parts, body)).await.map(IntoResponse::into_response)
        })
    }
}
