//! Handlers as people write them for axum: with state, several extractors, `?` and an error of their own.

use std::collections::HashMap;

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::{Json, Router};
use hubauth_axum::signalr::upstream::{Event, Reply, UpstreamError};
use hubauth_axum::signalr::{Access, Client, requests};
use hubauth_axum::{Negotiate, UpstreamLayer, Verified, webpubsub};
use hubauth_emulator::Emulator;
use serde_json::{Value, json};

use crate::call;
use crate::events::clients;

#[derive(Clone)]
struct App {
    signalr: Client,
    users: HashMap<&'static str, &'static str>,
}

enum AppError {
    SignedOut,
    Other(Box<dyn std::error::Error + Send + Sync>),
}

impl<E: std::error::Error + Send + Sync + 'static> From<E> for AppError {
    fn from(error: E) -> Self {
        Self::Other(error.into())
    }
}

impl IntoResponse for AppError {
    fn into_response(self) -> Response {
        match self {
            Self::SignedOut => (StatusCode::UNAUTHORIZED, Json("Sign in first.")).into_response(),
            Self::Other(error) => UpstreamError::from_error(&*error).into_response(),
        }
    }
}

fn app(azure: &Emulator) -> App {
    App {
        signalr: clients(azure).0,
        users: HashMap::from([("a", "alice"), ("blank", "")]),
    }
}

async fn access(State(app): State<App>, headers: HeaderMap) -> Result<Access<'static>, AppError> {
    let cookie = headers.get("cookie").ok_or(AppError::SignedOut)?.to_str()?;
    let user = app.users.get(cookie).ok_or(AppError::SignedOut)?;
    Ok(Access::hub("chat").user(*user))
}

#[tokio::test]
async fn negotiate_and_refresh_take_a_handler() {
    let azure = Emulator::start().unwrap();
    let state = app(&azure);
    let routes = [
        (Negotiate::new(&state.signalr).handler(access), 200),
        (Negotiate::new(&state.signalr).refresh_handler(access), 400),
    ];
    for (route, when_signed_in) in routes {
        let router = Router::new().route("/", route).with_state(state.clone());
        let (status, headers, body) = call(&router, "POST", &[("cookie", "x")], Value::Null).await;
        assert_eq!((status, body), (401, json!("Sign in first.")));
        assert_eq!(headers["cache-control"], "no-store");
        // An empty id would have been an anonymous token.
        assert_eq!(
            call(&router, "POST", &[("cookie", "blank")], Value::Null)
                .await
                .0,
            401
        );
        assert_eq!(
            call(&router, "POST", &[("cookie", "a")], Value::Null)
                .await
                .0,
            when_signed_in
        );
    }
}

#[tokio::test]
async fn a_handler_may_take_no_extractor_or_read_the_body() {
    async fn anyone() -> Result<webpubsub::Access<'static>, AppError> {
        Ok(webpubsub::Access::hub("chat").user("guest"))
    }
    async fn named(
        _: HeaderMap,
        Json(hub): Json<String>,
    ) -> Result<webpubsub::Access<'static>, AppError> {
        Ok(webpubsub::Access::hub(hub).user("guest"))
    }
    let client = webpubsub::Client::new("Endpoint=https://localhost;AccessKey=k").unwrap();
    let router = Router::new().route("/", Negotiate::new(&client).socket_io_handler(anyone));
    let (_, _, body) = call(&router, "GET", &[], Value::Null).await;
    assert_eq!(body["path"], "/clients/socketio/hubs/chat");

    let router = Router::new().route("/", Negotiate::new(&client).handler(named));
    let (_, _, body) = call(
        &router,
        "POST",
        &[("content-type", "application/json")],
        json!("news"),
    )
    .await;
    assert_eq!(body["baseUrl"], "wss://localhost/client/hubs/news");
}

#[tokio::test]
async fn an_event_handler_with_the_apps_error_keeps_each_status() {
    async fn on_event(
        State(app): State<App>,
        Verified(event): Verified<Event>,
    ) -> Result<Reply, AppError> {
        let Event::Invocation(call) = event else {
            return Ok(Reply::empty());
        };
        let (text,): (String,) = call.arguments()?;
        let number: u8 = text.parse()?;
        app.signalr
            .send(&requests::send_to_all("chat", "number", [number]))
            .await?;
        Ok(call.complete(&number)?)
    }
    let azure = Emulator::start().unwrap();
    let state = app(&azure);
    let layer = UpstreamLayer::insecure_skip_verification(&state.signalr);
    let router = Router::new()
        .route("/", post(on_event).layer(layer))
        .with_state(state);
    let status = async |argument: Value| {
        let headers = [
            ("x-asrs-connection-id", "c"),
            ("x-asrs-hub", "chat"),
            ("x-asrs-category", "messages"),
            ("x-asrs-event", "m"),
            ("content-type", "application/json"),
        ];
        let body = json!({ "type": 1, "target": "m", "arguments": [argument] });
        call(&router, "POST", &headers, body).await.0
    };
    assert_eq!(status(json!("7")).await, 204);
    assert_eq!(status(json!(7)).await, 400);
    assert_eq!(status(json!("seven")).await, 500);
    azure.signalr().set_firewall(true);
    assert_eq!(
        status(json!("7")).await,
        500,
        "nothing was sent, so the event may come again"
    );
    azure.signalr().set_firewall(false);
    azure.signalr().set_outage(true);
    assert_eq!(
        status(json!("7")).await,
        424,
        "a failing service may have taken the message"
    );
}
