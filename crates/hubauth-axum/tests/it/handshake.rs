//! Web PubSub's handshake, in a router with other layers.

use axum::Router;
use axum::routing::post;
use hubauth_axum::webpubsub::upstream::Event;
use hubauth_axum::{UpstreamLayer, Verified, webpubsub};
use serde_json::Value;
use tower_http::cors::CorsLayer;

use crate::call;
use crate::log::Log;

const HOST: &str = "demo.webpubsub.azure.com";

fn layer() -> UpstreamLayer {
    let client = webpubsub::Client::new(format!("Endpoint=https://{HOST};AccessKey=key1")).unwrap();
    UpstreamLayer::signature(&client)
}

#[tokio::test]
async fn a_refused_handshake_logs_both_sides() {
    let log = Log::start();
    let app = Router::new().route("/", post(async || ()).layer(layer()));
    for origin in ["*", "other.webpubsub.azure.com"] {
        let (status, _, body) = call(
            &app,
            "OPTIONS",
            &[("webhook-request-origin", origin)],
            Value::Null,
        )
        .await;
        assert_eq!(status, 403);
        assert!(!body.to_string().contains(HOST));
        let logged = log.take();
        assert!(
            logged.contains(&format!("\"{origin}\"")) && logged.contains(HOST),
            "{logged}"
        );
    }
}

#[tokio::test]
async fn the_handshake_survives_route_layer_and_cors() {
    let events = || post(async || ());
    let routers = [
        Router::new().route("/", events().layer(layer())),
        Router::new().route("/", events().route_layer(layer())),
        Router::new().route("/", events()).route_layer(layer()),
    ];
    for router in routers {
        let app = router
            .layer(CorsLayer::permissive())
            .layer(layer().handshake_only());
        let (status, headers, _) = call(
            &app,
            "OPTIONS",
            &[("webhook-request-origin", HOST)],
            Value::Null,
        )
        .await;
        assert_eq!(
            (status, headers["webhook-allowed-origin"].to_str().unwrap()),
            (200, HOST)
        );

        let preflight = [
            ("origin", "https://app.example"),
            ("access-control-request-method", "POST"),
        ];
        let (_, headers, _) = call(&app, "OPTIONS", &preflight, Value::Null).await;
        assert_eq!(headers["access-control-allow-origin"], "*");
        assert_eq!(call(&app, "POST", &[], Value::Null).await.0, 401);
    }
}

#[tokio::test]
async fn the_handshakes_layer_verifies_no_event() {
    let handler = async |_: Verified<Event>| ();
    let app = Router::new()
        .route("/", post(handler))
        .layer(layer().handshake_only());
    let event = [
        ("ce-connectionid", "c"),
        ("ce-hub", "chat"),
        ("ce-type", "azure.webpubsub.sys.connected"),
    ];
    assert_eq!(call(&app, "POST", &event, Value::Null).await.0, 500);
}
