use std::time::Duration;

use axum::routing::post;
use axum::{Extension, Json, Router};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hubauth_axum::entra::{Requirements, TokenValidator};
use hubauth_axum::signalr::NamedEndpoint;
use hubauth_axum::{UpstreamLayer, VerifiedUpstream, signalr, webpubsub};
use hubauth_emulator::Emulator;
use serde_json::Value;

use crate::call;

/// Of the key `key1` and the connection `conn1`, computed independently.
pub(crate) const SIGNATURE: &str =
    "sha256=66fc2992802909cc03fdc219e39a21e4d3ba9a72ba10a40982975d55c5548c53";

fn guarded(layer: UpstreamLayer) -> Router {
    let handler = async |Extension(call): Extension<VerifiedUpstream>| Json(call.connection_id);
    Router::new().route("/", post(handler).layer(layer))
}

#[tokio::test]
async fn a_signature_by_either_current_key_is_required() {
    let endpoint = |auth: &str| {
        NamedEndpoint::new(
            "",
            format!("Endpoint=https://demo.service.signalr.net;{auth}")
                .parse()
                .unwrap(),
        )
    };
    let client = signalr::Client::new(endpoint("AccessKey=key2").with_other_key("key1")).unwrap();
    let app = guarded(UpstreamLayer::signature(&client));
    let (id, signature) = (
        ("x-asrs-connection-id", "conn1"),
        ("x-asrs-signature", SIGNATURE),
    );
    let rows: [(&[_], u16); 5] = [
        (&[id, ("x-asrs-signature", "sha256=00"), signature], 200),
        (&[id], 401),
        (&[signature], 401),
        (&[("x-asrs-connection-id", "conn2"), signature], 401),
        (&[id, ("x-asrs-connection-id", "conn2"), signature], 401),
    ];
    for (headers, expected) in rows {
        let (status, _, body) = call(&app, "POST", headers, Value::Null).await;
        assert_eq!(
            (status, body == "conn1"),
            (expected, expected == 200),
            "{headers:?}"
        );
    }
    for without_that_key in ["AccessKey=key2", "AuthType=azure"] {
        client.replace(endpoint(without_that_key)).unwrap();
        assert_eq!(
            call(&app, "POST", &[id, signature], Value::Null).await.0,
            401
        );
    }
    assert_eq!(
        call(
            &guarded(UpstreamLayer::insecure_skip_verification(&client)),
            "POST",
            &[],
            Value::Null
        )
        .await
        .0,
        200
    );
}

/// The connection id and the signature that a user can make from their own client token.
fn forged_from(token: &signalr::Secret) -> (String, String) {
    let (signed, signature) = token.expose_secret().rsplit_once('.').unwrap();
    let signature = hex::encode(URL_SAFE_NO_PAD.decode(signature).unwrap());
    (signed.to_owned(), format!("sha256={signature}"))
}

#[tokio::test]
async fn a_client_token_cannot_be_turned_into_an_upstream_call() {
    let text = "Endpoint=https://localhost;AccessKey=key1";
    let client = signalr::Client::new(text).unwrap();
    let reply = client
        .negotiate(&signalr::Access::hub("chat").user("eve"))
        .await
        .unwrap();
    let (id, signature) = forged_from(reply.token());
    let headers = [
        ("x-asrs-connection-id", &*id),
        ("x-asrs-signature", &signature),
    ];
    let app = guarded(UpstreamLayer::signature(&client));
    assert_eq!(call(&app, "POST", &headers, Value::Null).await.0, 401);

    let client = webpubsub::Client::new(text).unwrap();
    let reply = client
        .negotiate(&webpubsub::Access::hub("chat").user("eve"))
        .await
        .unwrap();
    let (id, signature) = forged_from(reply.token());
    let headers = [("ce-connectionId", &*id), ("ce-signature", &signature)];
    let app = guarded(UpstreamLayer::signature(&client));
    assert_eq!(call(&app, "POST", &headers, Value::Null).await.0, 401);
}

#[tokio::test]
async fn the_handshake_is_answered_for_the_clients_own_host() {
    let app = guarded(UpstreamLayer::signature(
        &webpubsub::Client::new("Endpoint=https://demo.webpubsub.azure.com;AccessKey=key1")
            .unwrap(),
    ));
    let origin = |hosts| [("webhook-request-origin", hosts)];
    let (status, headers, _) = call(
        &app,
        "OPTIONS",
        &origin("other.example, DEMO.webpubsub.azure.com"),
        Value::Null,
    )
    .await;
    assert_eq!(
        (status, headers["webhook-allowed-origin"].to_str().unwrap()),
        (200, "demo.webpubsub.azure.com")
    );
    assert_eq!(
        call(&app, "OPTIONS", &origin("other.example"), Value::Null)
            .await
            .0,
        403
    );
    assert_eq!(
        call(
            &app,
            "POST",
            &origin("demo.webpubsub.azure.com"),
            Value::Null
        )
        .await
        .0,
        401
    );
    assert_eq!(
        call(
            &app,
            "POST",
            &[("ce-connectionId", "conn1"), ("ce-signature", SIGNATURE)],
            Value::Null
        )
        .await
        .0,
        200
    );
}

#[tokio::test]
async fn managed_identity_keys_are_cached_rolled_over_and_not_refetched_at_will() {
    let (azure, other) = (Emulator::start().unwrap(), Emulator::start().unwrap());
    let requirements = Requirements::new(&azure.tenant_id(), "api://owner")
        .callers([azure.app("system").unwrap().object_id()]);
    let client = signalr::Client::new(azure.signalr().connection_string().unwrap()).unwrap();
    let layer = || {
        UpstreamLayer::managed_identity(
            &client,
            TokenValidator::new(requirements.clone(), &azure.credential_options()).unwrap(),
        )
    };
    let status = async |app: &Router, issuer: &Emulator, caller, audience| {
        let header = format!(
            "Bearer {}",
            issuer
                .app(caller)
                .unwrap()
                .access_token(audience)
                .unwrap()
                .expose_secret()
        );
        call(app, "POST", &[("authorization", &header)], Value::Null)
            .await
            .0
    };
    let app = guarded(layer());
    assert_eq!(status(&app, &azure, "system", "api://owner").await, 200);
    assert_eq!(status(&app, &azure, "nobody", "api://owner").await, 403);
    assert_eq!(status(&app, &azure, "system", "api://reader").await, 401);
    assert_eq!(
        (
            call(&app, "POST", &[], Value::Null).await.0,
            azure.requests().len()
        ),
        (401, 1)
    );

    azure.roll_signing_key().unwrap();
    assert_eq!(status(&app, &azure, "system", "api://owner").await, 200);
    for _ in 0..20 {
        assert_eq!(status(&app, &other, "system", "api://owner").await, 401);
    }
    assert_eq!(azure.requests().len(), 2);

    azure.set_entra_outage(true);
    azure.advance(Duration::from_secs(2 * 3600));
    assert_eq!(status(&app, &azure, "system", "api://owner").await, 200);
    assert_eq!(
        status(&guarded(layer()), &azure, "system", "api://owner").await,
        503
    );
}
