//! A serverless chat on Azure SignalR Service: `cargo run -p hubauth-axum --example chat`.
//!
//! Browsers talk to the service, and the service passes their calls on to `/events`.
//!
//! It starts an emulator, unless `HUBAUTH_CONNECTION_STRING` names a resource in serverless mode whose
//! upstream URL leads to `/events`. `PORT` sets the port, and `SIGNALR_JS` a local copy of Microsoft's
//! browser client.

mod accounts;
mod app;
mod rooms;

use std::env;

use axum::Router;
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use hubauth_axum::signalr::{Access, Client};
use hubauth_axum::{Negotiate, UpstreamLayer};
use hubauth_emulator::Emulator;

use crate::accounts::User;
use crate::app::{App, HUB};

const CLIENT_URL: &str =
    "https://cdnjs.cloudflare.com/ajax/libs/microsoft-signalr/8.0.7/signalr.min.js";

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let port = env::var("PORT").map_or(Ok(3000), |port| port.parse())?;
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await?;
    let url = format!("http://{}", listener.local_addr()?);

    let emulator;
    let signalr = match env::var("HUBAUTH_CONNECTION_STRING") {
        Ok(connection_string) => Client::new(connection_string)?,
        Err(_) => {
            // Without TLS, so that the browser need not trust a new CA.
            emulator = Emulator::builder().plain_http(true).start()?;
            emulator
                .signalr()
                .set_upstream(&format!("{url}/events"), None)?;
            Client::new(emulator.signalr().connection_string()?)?
        }
    };
    let access = async |User(name)| Ok(Access::hub(HUB).user(name).close_on_expiry());
    let routes = Router::new()
        .route("/", get(Html(include_str!("index.html"))))
        .route(
            "/chat.js",
            get(async || script(include_str!("chat.js").to_owned())),
        )
        .route("/signalr.js", get(official_client))
        .route("/sign-in", post(accounts::sign_in))
        .route("/sign-out", post(accounts::sign_out))
        .route("/chat/negotiate", Negotiate::new(&signalr).route(access))
        .route(
            "/events",
            post(rooms::on_event).layer(UpstreamLayer::new(&signalr, [HUB])?),
        )
        .with_state(App::new(signalr));

    println!("Open two tabs at {url}");
    Ok(axum::serve(listener, routes).await?)
}

async fn official_client() -> Response {
    let local = env::var_os("SIGNALR_JS").and_then(|path| std::fs::read_to_string(path).ok());
    local.map_or_else(|| Redirect::temporary(CLIENT_URL).into_response(), script)
}

fn script(source: String) -> Response {
    ([("content-type", "text/javascript")], source).into_response()
}
