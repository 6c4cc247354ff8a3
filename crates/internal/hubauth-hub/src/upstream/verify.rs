//! A signature as the proof that a call comes from the service, and Web PubSub's handshake.

use http::{HeaderMap, HeaderValue, Method, StatusCode};
use hubauth_core::NamedEndpoint;
use token_signing::Problem;

use super::{Reply, UpstreamError, header};

const REQUEST_ORIGIN: &str = "webhook-request-origin";

/// Where a service puts what a [`Gate`](super::Gate) looks at.
#[derive(Debug, Clone, Copy)]
pub struct EventHeaders {
    /// It has the text that is signed.
    pub(super) connection_id: &'static str,
    pub(super) hub: &'static str,
    signature: &'static str,
}

impl EventHeaders {
    /// SignalR's.
    pub const SIGNALR: Self = Self {
        connection_id: "x-asrs-connection-id",
        hub: "x-asrs-hub",
        signature: "x-asrs-signature",
    };
    /// Web PubSub's.
    pub const WEB_PUBSUB: Self = Self {
        connection_id: "ce-connectionid",
        hub: "ce-hub",
        signature: "ce-signature",
    };
}

/// Hands the call's connection id and signature to `verify`.
pub(super) fn verify_signature(
    headers: &HeaderMap,
    names: EventHeaders,
    verify: impl FnOnce(&str, &str) -> Result<(), Problem>,
) -> Result<(), UpstreamError> {
    let connection_id = header(headers, names.connection_id).map_err(unauthorized)?;
    verify(
        connection_id.unwrap_or_default(),
        &joined(headers, names.signature),
    )
    .map_err(unauthorized)
}

/// The answer to Web PubSub's abuse-protection handshake, or `None` if the call is something else.
/// The service names its host, or several, and expects to hear them back.
pub(super) fn handshake(
    method: &Method,
    headers: &HeaderMap,
    endpoints: impl FnOnce() -> Vec<NamedEndpoint>,
) -> Option<Result<Reply, UpstreamError>> {
    if method != Method::OPTIONS || !headers.contains_key(REQUEST_ORIGIN) {
        return None;
    }
    let asked = joined(headers, REQUEST_ORIGIN);
    let endpoints = endpoints();
    let hosts: Vec<_> = endpoints
        .iter()
        .map(|named| named.connection().endpoint().host())
        .collect();
    let mut response = http::Response::<Vec<u8>>::default();
    for &host in &hosts {
        let is_asked = asked
            .split(',')
            .any(|origin| origin.trim().eq_ignore_ascii_case(host));
        if is_asked && let Ok(value) = HeaderValue::try_from(host) {
            response
                .headers_mut()
                .append("webhook-allowed-origin", value);
        }
    }
    if response.headers().is_empty() {
        let message = format!(
            "the handshake's WebHook-Request-Origin is \"{:.300}\", and the client's endpoints are at {}; \
             it must name one of those hosts",
            hubauth_text::shown(&asked),
            hosts.join(" and "),
        );
        return Some(Err(UpstreamError::new(StatusCode::FORBIDDEN, message)));
    }
    Some(Ok(response.into()))
}

/// A list may come as several header lines.
fn joined(headers: &HeaderMap, name: &str) -> String {
    let lines = headers
        .get_all(name)
        .iter()
        .filter_map(|value| value.to_str().ok());
    lines.collect::<Vec<_>>().join(",")
}

pub(super) fn unauthorized(why: impl std::fmt::Display) -> UpstreamError {
    UpstreamError::new(StatusCode::UNAUTHORIZED, why.to_string())
}
