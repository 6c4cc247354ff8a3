//! A small chat on Azure SignalR Service: `cargo run -p hubauth-axum --example chat`.
//!
//! It starts an emulator, unless `HUBAUTH_CONNECTION_STRING` names a resource in serverless mode.
//! `PORT` sets the port, and `SIGNALR_JS` a local copy of Microsoft's browser client.

use std::env;

use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use hubauth_axum::Negotiate;
use hubauth_axum::signalr::{Access, Client, requests};
use hubauth_emulator::Emulator;

const CLIENT_URL: &str =
    "https://cdnjs.cloudflare.com/ajax/libs/microsoft-signalr/8.0.7/signalr.min.js";

/// Anyone can claim any name here. A real app takes the user from its own sign-in.
#[derive(serde::Deserialize)]
struct Visitor {
    user: String,
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let emulator;
    let signalr = match env::var("HUBAUTH_CONNECTION_STRING") {
        Ok(connection_string) => Client::new(connection_string)?,
        Err(_) => {
            // Without TLS, so that the browser need not trust a new CA.
            emulator = Emulator::builder().plain_http(true).start()?;
            Client::new(emulator.signalr().connection_string()?)?
        }
    };
    let negotiate = Negotiate::new(&signalr)
        .route(async |Query(Visitor { user })| Ok(Access::hub("chat").user(user)));
    let app = Router::new()
        .route("/", get(Html(include_str!("index.html"))))
        .route("/chat.js", get(async || script(include_str!("chat.js").to_owned())))
        .route("/signalr.js", get(official_client))
        .route("/chat/negotiate", negotiate)
        .route("/messages", post(broadcast))
        .with_state(signalr);

    let listener = tokio::net::TcpListener::bind((
        "127.0.0.1",
        env::var("PORT").map_or(Ok(3000), |port| port.parse())?,
    ))
    .await?;
    println!("Open two tabs at http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}

async fn broadcast(
    State(signalr): State<Client>,
    Query(visitor): Query<Visitor>,
    Json(text): Json<String>,
) -> StatusCode {
    match signalr.send(&requests::send_to_all("chat", "message", [visitor.user, text])).await {
        Ok(_) => StatusCode::ACCEPTED,
        Err(error) => {
            eprintln!("{error}");
            StatusCode::BAD_GATEWAY
        }
    }
}

async fn official_client() -> Response {
    let local = env::var_os("SIGNALR_JS").and_then(|path| std::fs::read_to_string(path).ok());
    local.map_or_else(|| Redirect::temporary(CLIENT_URL).into_response(), script)
}

fn script(source: String) -> Response {
    ([("content-type", "text/javascript")], source).into_response()
}
