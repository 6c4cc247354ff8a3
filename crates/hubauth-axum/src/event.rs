use axum::body::{Bytes, to_bytes};
use axum::extract::{FromRequest, Request};
use axum::http;
use hubauth_hub::upstream::{MAX_BODY, UpstreamError, cannot_reply, too_large};

use crate::VerifiedUpstream;

/// Extracts SignalR's or Web PubSub's `upstream::Event` from a call that an
/// [`UpstreamLayer`](crate::UpstreamLayer) has let through. Without that layer, every call gets a 500.
///
/// ```
/// use hubauth_axum::axum::{Router, routing::post};
/// use hubauth_axum::webpubsub::upstream::{Event, Reply, UpstreamError};
/// use hubauth_axum::{UpstreamLayer, Verified, webpubsub};
///
/// async fn on_event(Verified(event): Verified<Event>) -> Result<Reply, UpstreamError> {
///     match event {
///         Event::Connect(connect) => connect.admit().group("lobby").finish(),
///         _ => Ok(Reply::empty()),
///     }
/// }
///
/// fn app(pubsub: &webpubsub::Client) -> Result<Router, webpubsub::Error> {
///     let upstream = UpstreamLayer::new(pubsub, ["chat"])?;
///     Ok(Router::new().route("/events", post(on_event).layer(upstream)))
/// }
/// ```
#[derive(Debug)]
pub struct Verified<E>(pub E);

impl<S: Sync> FromRequest<S> for Verified<signalr_auth::upstream::Event> {
    type Rejection = UpstreamError;

    async fn from_request(request: Request, _: &S) -> Result<Self, UpstreamError> {
        let (verified, request) = read_verified(request).await?;
        let event = signalr_auth::upstream::Event::insecure_from_unverified(&request)?;
        check_same_connection(&verified, event.connection().id())?;
        Ok(Self(event))
    }
}

impl<S: Sync> FromRequest<S> for Verified<webpubsub_auth::upstream::Event> {
    type Rejection = UpstreamError;

    async fn from_request(request: Request, _: &S) -> Result<Self, UpstreamError> {
        let (verified, request) = read_verified(request).await?;
        let event = webpubsub_auth::upstream::Event::insecure_from_unverified(&request)?;
        check_same_connection(&verified, event.connection().id())?;
        Ok(Self(event))
    }
}

async fn read_verified(
    request: Request,
) -> Result<(VerifiedUpstream, http::Request<Bytes>), UpstreamError> {
    let (parts, body) = request.into_parts();
    let Some(verified) = parts.extensions.get::<VerifiedUpstream>().cloned() else {
        return Err(cannot_reply(
            "the route has no UpstreamLayer, so its calls are not verified",
        ));
    };
    let body = to_bytes(body, MAX_BODY).await.map_err(|_| too_large())?;
    Ok((verified, http::Request::from_parts(parts, body)))
}

/// The other service's layer has verified other headers than those that the event is read from.
fn check_same_connection(verified: &VerifiedUpstream, id: &str) -> Result<(), UpstreamError> {
    if verified.connection_id.as_deref() == Some(id) {
        return Ok(());
    }
    Err(cannot_reply(
        "the route's UpstreamLayer is for another service than its handler",
    ))
}
