//! Several apps can share a resource, and its key signs the events of them all.

use axum::Router;
use axum::extract::State;
use axum::http::Request;
use axum::routing::post;
use hubauth_axum::signalr::upstream::{Event, Guard, Reply, UpstreamError};
use hubauth_axum::signalr::{Access, Builder, Client, requests};
use hubauth_axum::{UpstreamLayer, Verified, webpubsub};
use hubauth_emulator::Emulator;
use serde_json::{Value, json};

use crate::call;
use crate::events::listen;
use crate::upstream::SIGNATURE;

const STRING: &str = "Endpoint=https://localhost;AccessKey=key1";

fn billing() -> Builder {
    Builder::new(STRING).application("Billing")
}

fn headers(hub: &str) -> [(&str, &str); 9] {
    [
        ("x-asrs-connection-id", "conn1"),
        ("x-asrs-signature", SIGNATURE),
        ("x-asrs-hub", hub),
        ("x-asrs-category", "connections"),
        ("x-asrs-event", "connected"),
        ("ce-connectionid", "conn1"),
        ("ce-signature", SIGNATURE),
        ("ce-hub", hub),
        ("ce-type", "azure.webpubsub.sys.connected"),
    ]
}

fn signed_event(hub: &str) -> Request<&'static str> {
    let mut request = Request::post("/");
    for (name, value) in headers(hub) {
        request = request.header(name, value);
    }
    request.body("").unwrap()
}

async fn status_behind(layer: &UpstreamLayer, hub: &str) -> u16 {
    let app = Router::new().route("/", post(async || ()).layer(layer.clone()));
    call(&app, "POST", &headers(hub), Value::Null).await.0
}

fn status_of<E>(event: Result<E, UpstreamError>) -> u16 {
    event.map_or_else(|error| error.status().as_u16(), |_| 200)
}

#[tokio::test]
async fn another_applications_event_is_refused() {
    let client = billing().client().unwrap();
    let layer = UpstreamLayer::signature(&client);
    let rows = [
        ("billing_chat", 200),
        ("BILLING_chat", 200),
        ("shop_guestbook", 403),
        ("chat", 403),
        ("billing", 403),
        ("billing_", 403),
        ("billingx_chat", 403),
        ("", 403),
    ];
    for (hub, expected) in rows {
        assert_eq!(status_behind(&layer, hub).await, expected, "{hub}");
        assert_eq!(
            status_of(Event::from_signed(&client, &signed_event(hub))),
            expected,
            "{hub}"
        );
    }
}

#[tokio::test]
async fn a_backend_can_opt_in_to_other_applications() {
    let client = billing()
        .events_of_other_applications(true)
        .client()
        .unwrap();
    assert_eq!(
        status_behind(&UpstreamLayer::signature(&client), "shop_guestbook").await,
        200
    );
    let event = Event::from_signed(&client, &signed_event("shop_guestbook")).unwrap();
    assert_eq!(event.connection().unprefixed_hub(), "shop_guestbook");
}

#[tokio::test]
async fn named_hubs_keep_out_all_others() {
    let signalr = billing().client().unwrap();
    let guard = Guard::new(&signalr, ["Chat"]).unwrap();
    let layers = [
        UpstreamLayer::new(&signalr, ["Chat"]).unwrap(),
        UpstreamLayer::signature(&signalr).hubs(["Chat"]),
    ];
    // The second is a hub of the application `billing_eu`, which the prefix alone lets in.
    for (hub, expected) in [
        ("billing_chat", 200),
        ("billing_eu_chat", 403),
        ("chat", 403),
    ] {
        assert_eq!(
            status_of(guard.event(&signed_event(hub)).await),
            expected,
            "{hub}"
        );
        for layer in &layers {
            assert_eq!(status_behind(layer, hub).await, expected, "{hub}");
        }
    }

    let pubsub = webpubsub::Client::new(STRING).unwrap();
    let guard = webpubsub::upstream::Guard::new(&pubsub, ["chat"]).unwrap();
    let layer = UpstreamLayer::new(&pubsub, ["chat"]).unwrap();
    for (hub, expected) in [("chat", 200), ("chat2", 403), ("", 403)] {
        assert_eq!(
            status_of(guard.event(&signed_event(hub)).await),
            expected,
            "{hub}"
        );
        assert_eq!(status_behind(&layer, hub).await, expected, "{hub}");
    }

    let mut twice = signed_event("chat");
    twice
        .headers_mut()
        .append("ce-hub", "other".parse().unwrap());
    assert_eq!(status_of(guard.event(&twice).await), 400);
}

#[tokio::test]
async fn the_unprefixed_hub_closes_the_events_connection() {
    async fn close(
        State(client): State<Client>,
        Verified(event): Verified<Event>,
    ) -> Result<Reply, UpstreamError> {
        if let Event::Invocation(call) = event {
            let connection = call.connection();
            assert_eq!(connection.hub(), "billing_chat");
            let close = requests::close_connection(connection.unprefixed_hub(), connection.id());
            client.call(&close).await?;
        }
        Ok(Reply::empty())
    }
    let azure = Emulator::start().unwrap();
    let builder = Builder::new(azure.signalr().connection_string().unwrap());
    let client = builder
        .application("billing")
        .options(azure.options())
        .client()
        .unwrap();
    let route = post(close).layer(UpstreamLayer::new(&client, ["chat"]).unwrap());
    let url = listen(Router::new().route("/", route).with_state(client.clone())).await;
    azure.signalr().set_upstream(&url, None).unwrap();

    let reply = client
        .negotiate(&Access::hub("chat").user("alice"))
        .await
        .unwrap();
    let mut browser = azure.connect_signalr(&reply).await.unwrap();
    let leave = json!({ "type": 1, "invocationId": "1", "target": "leave", "arguments": [] });
    browser.send(&leave).await.unwrap();
    let _ = browser.next().await;
    assert!(
        !client
            .call(&requests::user_exists("chat", "alice"))
            .await
            .unwrap()
    );
}
