//! Tests of the routes and layers, against the emulator where they need Entra ID.
#![cfg(test)]

mod directory;
mod events;
mod handshake;
mod large_bodies;
mod log;
mod moving_to_entra;
mod names;
mod negotiate;
mod ordinary_handlers;
mod own_hubs;
mod sas;
mod sas_reach;
mod upstream;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::{HeaderMap, Request};
use serde_json::Value;
use tower::ServiceExt;

async fn call(
    app: &Router,
    method: &str,
    headers: &[(&str, &str)],
    body: Value,
) -> (u16, HeaderMap, Value) {
    let request = headers.iter().fold(
        Request::builder().method(method),
        |request, &(name, value)| request.header(name, value),
    );
    let (parts, body) = app
        .clone()
        .oneshot(request.body(Body::from(body.to_string())).unwrap())
        .await
        .unwrap()
        .into_parts();
    (
        parts.status.as_u16(),
        parts.headers,
        serde_json::from_slice(&to_bytes(body, 1 << 20).await.unwrap()).unwrap_or_default(),
    )
}
