//! The axum routes on loopback, for wrk. It has one thread, to leave wrk a core. Its first line of
//! output is JSON: its address, and the proofs that its upstream routes take.

use anyhow::Result;
use axum::Router;
use axum::routing::post;
use hubauth_axum::{Negotiate, UpstreamLayer, Verified};
use hubauth_bench::entra::Issuer;
use hubauth_bench::tokens::{self, ENDPOINT, KEY, WEB_PUBSUB_ENDPOINT};
use serde_json::json;
use token_signing::{Key, upstream};
use webpubsub_auth::upstream::{Event, Reply, UpstreamError};

const CONNECTION_ID: &str = "made-up-connection-id";

async fn echo(Verified(event): Verified<Event>) -> Result<Reply, UpstreamError> {
    match event {
        Event::User(event) => event.reply().text(event.text()?).finish(),
        _ => Ok(Reply::empty()),
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let signalr = signalr_auth::Client::new(format!("Endpoint={ENDPOINT};AccessKey={KEY}"))?;
    let connection_string = format!("Endpoint={WEB_PUBSUB_ENDPOINT};AccessKey={KEY}");
    let pubsub = webpubsub_auth::Client::new(&connection_string)?;
    let issuer = Issuer::new()?;

    let negotiate = Negotiate::new(&signalr).route(async |()| Ok(tokens::access()));
    let client_url = Negotiate::new(&pubsub).route(async |()| Ok(tokens::web_pubsub_access()));
    let by_signature = UpstreamLayer::signature(&pubsub);
    let by_identity = UpstreamLayer::managed_identity(&pubsub, issuer.validator()?);
    let app = Router::new()
        .route("/empty", post(async || ()))
        .route("/negotiate", negotiate)
        .route("/client-url", client_url)
        .route("/upstream/", post(echo).layer(by_signature))
        .route("/upstream-by-identity/", post(echo).layer(by_identity));

    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let ready = json!({
        "url": format!("http://{}", listener.local_addr()?),
        "connection_string": connection_string,
        "connection_id": CONNECTION_ID,
        "signature": upstream::sign([&Key::new(KEY)], CONNECTION_ID)?.expose_secret(),
        "bearer": issuer.token(0)?,
    });
    println!("{ready}");
    Ok(axum::serve(listener, app.with_state(())).await?)
}
