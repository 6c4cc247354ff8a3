//! The settings, the state and the routes.

use anyhow::{Context, Result, ensure};
use axum::extract::{Request, State};
use axum::http::{HeaderValue, Method, header};
use axum::routing::post;
use axum::{Router, middleware};
use hubauth_axum::webpubsub::{Builder, Client, Environment, Options, Secret};
use hubauth_axum::{Negotiate, UpstreamLayer};
use tower_http::cors::CorsLayer;

use crate::accounts::{Sessions, sign_in, sign_out};
use crate::error::AppError;
use crate::notifications::{access, notify, on_event};

pub(crate) const HUB: &str = "notifications";

#[derive(Clone)]
pub(crate) struct App {
    pub(crate) pubsub: Client,
    pub(crate) sessions: Sessions,
    pub(crate) demo_password: Secret,
}

pub(crate) fn routes(settings: &Environment, options: Options) -> Result<Router> {
    let setting = |name: &str| {
        let value = settings.get(name).filter(|value| !value.is_empty());
        value.with_context(|| format!("set {name}"))
    };
    let page_origin = parse_origin(setting("PAGE_ORIGIN")?)?;
    let demo_password = Secret::from(setting("DEMO_PASSWORD")?);

    let options = options.environment(settings.clone());
    let pubsub = Builder::new(setting("HUBAUTH_CONNECTION_STRING")?)
        .options(options)
        .client()?;
    let upstream = UpstreamLayer::new(&pubsub, [HUB])?;

    let cors = CorsLayer::new()
        .allow_origin([page_origin.clone()])
        .allow_credentials(true)
        .allow_methods([Method::POST])
        .allow_headers([header::CONTENT_TYPE]);
    let for_the_page = Router::new()
        .route("/sign-in", post(sign_in))
        .route("/sign-out", post(sign_out))
        .route("/negotiate", Negotiate::new(&pubsub).handler(access))
        .route("/notify", post(notify))
        .route_layer(middleware::map_request_with_state(
            page_origin,
            require_origin,
        ));
    Ok(for_the_page
        .route("/events", post(on_event).layer(upstream.clone()))
        .layer(cors)
        .layer(upstream.handshake_only())
        .with_state(App {
            pubsub,
            sessions: Sessions::default(),
            demo_password,
        }))
}

/// A browser writes an origin without a path, and it is compared exactly.
fn parse_origin(text: &str) -> Result<HeaderValue> {
    let is_origin = text
        .split_once("://")
        .is_some_and(|(_, host)| !host.contains('/'));
    ensure!(
        is_origin,
        "PAGE_ORIGIN must look like https://app.example.com, with no final slash"
    );
    text.parse().context("PAGE_ORIGIN has a control character")
}

/// CORS keeps another page from reading a reply, but not from sending a request with the cookie.
async fn require_origin(
    State(page_origin): State<HeaderValue>,
    request: Request,
) -> Result<Request, AppError> {
    if request.headers().get(header::ORIGIN) != Some(&page_origin) {
        return Err(AppError::ForeignOrigin);
    }
    Ok(request)
}
