//! The clients that stand in for a browser.

use std::time::Duration;

use axum::Router;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::routing::{MethodRouter, post};
use hubauth_emulator::{Emulator, ErrorKind, TestClient};
use serde_json::{Value, json};
use tokio::net::TcpListener;

use crate::{last_reason, start};

#[derive(Clone)]
enum Backend {
    SignalR(signalr_auth::Client),
    WebPubSub(webpubsub_auth::Client),
}

impl Backend {
    fn both(azure: &Emulator) -> [Self; 2] {
        let signalr = signalr_auth::Builder::new(azure.signalr().connection_string().unwrap());
        let pubsub = webpubsub_auth::Builder::new(azure.webpubsub().connection_string().unwrap());
        [
            Self::SignalR(signalr.options(azure.options()).client().unwrap()),
            Self::WebPubSub(pubsub.options(azure.options()).client().unwrap()),
        ]
    }

    /// What a negotiate route would return.
    async fn negotiate(&self, user: &str) -> Value {
        match self {
            Self::SignalR(client) => {
                let access = signalr_auth::Access::hub("chat")
                    .user(user)
                    .close_on_expiry();
                json!(client.negotiate(&access).await.unwrap())
            }
            Self::WebPubSub(client) => {
                let access = webpubsub_auth::Access::hub("chat").user(user);
                json!(client.negotiate(&access).await.unwrap())
            }
        }
    }

    async fn connect(&self, azure: &Emulator, user: &str) -> TestClient {
        azure
            .connect_json(&self.negotiate(user).await)
            .await
            .unwrap()
    }

    async fn tell(&self, user: &str, text: &str) {
        match self {
            Self::SignalR(client) => {
                let request = signalr_auth::requests::send_to_user("chat", user, "m", [text]);
                client.send(&request).await.unwrap();
            }
            Self::WebPubSub(client) => {
                let request = webpubsub_auth::requests::send_to_user("chat", user).json(&text);
                client.send(&request).await.unwrap();
            }
        }
    }

    /// The frame by which a client raises the event `name`.
    fn event(&self, name: &str) -> Value {
        match self {
            Self::SignalR(_) => json!({ "type": 1, "target": name, "arguments": [] }),
            Self::WebPubSub(_) => json!({ "type": "event", "event": name, "data": 0 }),
        }
    }
}

/// The text of the message that is on its way to `client`, if one is.
async fn heard(client: &mut TestClient) -> Option<String> {
    let frame = client.next_if_any().await.unwrap()?;
    let text = frame.get("data").unwrap_or(&frame["arguments"][0]);
    Some(text.as_str().unwrap().to_owned())
}

async fn serve_upstream(azure: &Emulator, handler: MethodRouter) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/{{event}}", listener.local_addr().unwrap());
    tokio::spawn(async { axum::serve(listener, Router::new().route("/{event}", handler)).await });
    azure.signalr().set_upstream(&url, None).unwrap();
    azure.webpubsub().set_upstream(&url, None).unwrap();
}

fn with_handshake(handler: MethodRouter) -> MethodRouter {
    handler.options(async || [("webhook-allowed-origin", "*")])
}

#[tokio::test]
async fn a_url_or_json_of_either_service_connects() {
    let azure = start("");
    let [signalr, pubsub] = Backend::both(&azure);
    let reply = signalr.negotiate("a").await;
    let [url, token] = ["url", "accessToken"].map(|name| reply[name].as_str().unwrap());
    let mut first = azure
        .connect_url(&format!("{url}&access_token={token}"))
        .await
        .unwrap();
    signalr.tell("a", "1").await;
    assert_eq!(first.next().await.unwrap()["arguments"], json!(["1"]));

    let url = pubsub.negotiate("a").await["url"].take();
    // The shape of Azure Functions' binding, whose `accessToken` does not make it SignalR's.
    let binding = json!({ "url": url, "accessToken": "unused" });
    let by_url = azure.connect_url(url.as_str().unwrap()).await.unwrap();
    let by_json = azure.connect_json(&binding).await.unwrap();
    pubsub.tell("a", "2").await;
    for mut client in [by_url, by_json] {
        assert_eq!(client.next().await.unwrap()["data"], "2");
    }
}

#[tokio::test]
async fn a_reply_that_a_browser_could_not_use_is_refused() {
    use ErrorKind::{InvalidInput, Unauthorized};
    let azure = start("");
    let [signalr, pubsub] = Backend::both(&azure);
    let (signalr, pubsub) = (signalr.negotiate("a").await, pubsub.negotiate("a").await);
    let (url, token) = (
        pubsub["url"].as_str().unwrap(),
        pubsub["token"].as_str().unwrap(),
    );
    let rows = [
        (json!({ "error": "sign in" }), InvalidInput, "`url`"),
        (
            json!({ "url": format!("{url} x") }),
            InvalidInput,
            "cannot be read",
        ),
        (
            json!({ "url": url.replace("localhost", "a.invalid") }),
            InvalidInput,
            "this emulator",
        ),
        (
            json!({ "url": url.replace("wss:", "ws:") }),
            InvalidInput,
            "this emulator",
        ),
        (
            json!({ "url": azure.key_vault().endpoint() }),
            InvalidInput,
            "this emulator",
        ),
        (
            json!({ "url": pubsub["baseUrl"], "accessToken": token }),
            Unauthorized,
            "no bearer",
        ),
        (
            json!({ "url": signalr["url"], "token": token }),
            Unauthorized,
            "no bearer",
        ),
    ];
    for (reply, kind, words) in rows {
        let error = azure.connect_json(&reply).await.unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert!(error.to_string().contains(words), "{error}");
        assert!(!format!("{error:?}").contains(token));
    }
}

#[tokio::test]
async fn each_refusal_has_its_own_reason() {
    let azure = start("");
    for backend in Backend::both(&azure) {
        let expired = backend.negotiate("a").await;
        azure.advance(Duration::from_secs(7200));
        let mut for_other_hub = backend.negotiate("a").await;
        for_other_hub["url"] = for_other_hub["url"]
            .as_str()
            .unwrap()
            .replacen("chat", "news", 1)
            .into();

        let (first, second) = tokio::join!(
            azure.connect_json(&expired),
            azure.connect_json(&for_other_hub)
        );
        for (outcome, words) in [(first, "401: expired"), (second, "401: wrong-audience")] {
            let error = outcome.unwrap_err();
            assert_eq!(error.status(), Some(401));
            assert!(error.to_string().contains(words), "{error}");
        }
    }
}

#[tokio::test]
async fn a_refusal_by_the_backend_has_its_words() {
    let azure = start("");
    let [_, pubsub] = Backend::both(&azure);
    let ban = || post(async || (StatusCode::FORBIDDEN, "not you"));
    let rows = [
        (
            with_handshake(ban()),
            403,
            "the backend answered 403: not you",
        ),
        (
            ban(),
            500,
            "the OPTIONS handshake failed: the backend answered 405",
        ),
        (
            ban().options(async || ()),
            500,
            "WebHook-Allowed-Origin is neither * nor localhost",
        ),
    ];
    for (handler, status, words) in rows {
        serve_upstream(&azure, handler).await;
        let error = azure
            .connect_json(&pubsub.negotiate("a").await)
            .await
            .unwrap_err();
        assert_eq!(error.status(), Some(status));
        assert!(error.to_string().ends_with(words), "{error}");
        assert!(
            !last_reason(&azure).contains("not you"),
            "the log holds no body"
        );
    }
}

#[tokio::test]
async fn nothing_arrives_only_once_all_that_was_sent_is_read() {
    let azure = start("");
    for backend in Backend::both(&azure) {
        let mut alice = backend.connect(&azure, "alice").await;
        let mut bob = backend.connect(&azure, "bob").await;
        for count in 0..8 {
            for number in 0..count {
                backend.tell("alice", &number.to_string()).await;
            }
            for number in 0..count {
                assert_eq!(heard(&mut alice).await, Some(number.to_string()));
            }
            assert_eq!(heard(&mut alice).await, None);
            assert_eq!(heard(&mut bob).await, None);
        }
    }
}

#[tokio::test]
async fn what_another_client_has_set_off_is_waited_for() {
    let azure = start("");
    for backend in Backend::both(&azure) {
        let sender = backend.clone();
        let slowly_tell_bob = post(async move |Path(event): Path<String>| {
            tokio::time::sleep(Duration::from_millis(30)).await;
            if !["connect", "quiet"].contains(&event.as_str()) {
                sender.tell("bob", &event).await;
            }
        });
        let mut bob = backend.connect(&azure, "bob").await;
        assert_eq!(heard(&mut bob).await, None);
        serve_upstream(&azure, with_handshake(slowly_tell_bob)).await;

        let mut alice = backend.connect(&azure, "alice").await;
        assert_eq!(heard(&mut bob).await.as_deref(), Some("connected"));
        for name in ["quiet", "quiet", "loud"] {
            alice.send(&backend.event(name)).await.unwrap();
        }
        assert_eq!(heard(&mut bob).await.as_deref(), Some("loud"));
        assert_eq!(heard(&mut bob).await, None);
        drop(alice);
        assert_eq!(heard(&mut bob).await.as_deref(), Some("disconnected"));
        assert_eq!(heard(&mut bob).await, None);
        azure.signalr().remove_upstream().unwrap();
        azure.webpubsub().remove_upstream().unwrap();
    }
}

#[tokio::test]
async fn a_closed_connection_is_not_a_quiet_one() {
    let azure = start("");
    let [signalr, pubsub] = Backend::both(&azure);
    let mut expiring = signalr.connect(&azure, "a").await;
    let mut stranded = pubsub.connect(&azure, "a").await;
    assert_eq!(heard(&mut expiring).await, None);

    azure.advance(Duration::from_secs(7200));
    assert_eq!(expiring.next_if_any().await.unwrap().unwrap()["type"], 7);
    assert_eq!(
        expiring.next_if_any().await.unwrap_err().kind(),
        ErrorKind::Unreachable
    );
    drop(azure);
    assert_eq!(
        stranded.next_if_any().await.unwrap_err().kind(),
        ErrorKind::Unreachable
    );
}
