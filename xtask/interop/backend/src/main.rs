//! Our axum handlers, for Microsoft's clients to reach through the emulator. It prints its URL.

mod signalr;
mod web_pubsub;

use std::env;

use anyhow::Result;
use axum::Router;
use axum::http::{HeaderName, HeaderValue, Method};
use hubauth_axum::UpstreamLayer;
use hubauth_axum::common::{HttpClient, Options};
use tower_http::cors::CorsLayer;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let ca = std::fs::read_to_string(env::var("HUBAUTH_CA_FILE")?)?;
    let options = Options::new().http_client(HttpClient::with_root_certificates(&ca)?);
    let signalr = hubauth_axum::signalr::Builder::new(env::var("SIGNALR")?);
    let pubsub = hubauth_axum::webpubsub::Builder::new(env::var("WEB_PUBSUB")?);
    let signalr = signalr.options(options.clone()).client()?;
    let pubsub = pubsub.options(options).client()?;
    let upstream = UpstreamLayer::new(&pubsub, ["chat"])?;
    let routes = signalr::routes(signalr)?.merge(web_pubsub::routes(pubsub, upstream.clone()));
    let app = with_cors(routes, &upstream, env::var("PAGE_ORIGIN")?.parse()?);

    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    println!("http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}

/// The recipe of docs/axum.md. A test compares the two line by line.
#[rustfmt::skip]
fn with_cors(routes: Router, upstream: &UpstreamLayer, origin: HeaderValue) -> Router {
    let headers = ["authorization", "content-type", "x-requested-with", "x-signalr-user-agent", "x-signalr-connection-token"];
    let cors = CorsLayer::new()
        .allow_origin([origin])
        .allow_credentials(true)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers(headers.map(HeaderName::from_static));
    routes.layer(cors).layer(upstream.handshake_only())
}
