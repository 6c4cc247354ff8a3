use axum::Router;
use axum::http::{HeaderMap, StatusCode};
use hubauth_axum::{Negotiate, signalr, webpubsub};
use hubauth_emulator::Emulator;
use serde_json::{Value, json};

use crate::call;

async fn by_header(headers: HeaderMap) -> Result<signalr::Access<'static>, StatusCode> {
    let user = headers
        .get("user")
        .map(|user| user.to_str().unwrap().to_owned());
    if user.as_deref() == Some("banned") {
        Err(StatusCode::FORBIDDEN)
    } else {
        Ok(signalr::Access::hub("chat").user(user.unwrap_or_default()))
    }
}

#[tokio::test]
async fn the_app_says_who_gets_a_token_and_no_reply_is_cacheable() {
    let client =
        signalr::Client::new("Endpoint=https://demo.service.signalr.net;AccessKey=k").unwrap();
    let app = Router::new().route("/", Negotiate::new(&client).route(by_header));
    for (user, expected) in [
        ("alice", 200),
        ("", 401),
        ("banned", 403),
        (&"x".repeat(3000), 413),
    ] {
        let (status, headers, body) = call(&app, "POST", &[("user", user)], Value::Null).await;
        assert_eq!(
            (status, headers["cache-control"].to_str().unwrap()),
            (expected, "no-store")
        );
        assert_eq!(body["accessToken"].is_string(), expected == 200);
    }
    assert_eq!(
        call(&app, "GET", &[("user", "alice")], Value::Null).await.0,
        405
    );
}

#[tokio::test]
async fn anonymous_access_is_an_explicit_choice() {
    let client =
        webpubsub::Client::new("Endpoint=https://demo.webpubsub.azure.com;AccessKey=k").unwrap();
    let route = Negotiate::new(&client)
        .allow_anonymous()
        .route(async |()| Ok(webpubsub::Access::hub("chat")));
    let (_, _, body) = call(&Router::new().route("/", route), "GET", &[], Value::Null).await;
    assert_eq!(
        body["baseUrl"],
        "wss://demo.webpubsub.azure.com/client/hubs/chat"
    );
}

#[tokio::test]
async fn the_backends_own_trouble_is_not_shown_to_clients() {
    let azure = Emulator::start().unwrap();
    let client = signalr::Builder::new(azure.signalr().entra_connection_string("nobody").unwrap())
        .options(azure.options());
    let app = Router::new().route(
        "/",
        Negotiate::new(&client.client().unwrap()).route(by_header),
    );
    let (status, _, body) = call(&app, "POST", &[("user", "alice")], Value::Null).await;
    assert_eq!(
        (status, body),
        (500, json!({ "error": "Internal Server Error" }))
    );
}
