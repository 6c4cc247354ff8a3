//! A request says to the service exactly what the caller meant, or is refused.

use std::time::Duration;

use hubauth::servicebus;
use hubauth::webpubsub::{self, ErrorKind, Filter, Request, requests};
use serde_json::{Value, json};

use crate::typed_calls::{network, pubsub};

const BUS: &str = "Endpoint=sb://demo.example/;SharedAccessKeyName=app;SharedAccessKey=k";

#[tokio::test]
async fn an_empty_prefix_picks_nobody() {
    let (options, seen) = network(|_| (202, "", Value::Null));
    let client = pubsub(options);
    let empty = || Filter::user_starts_with("");
    for filter in [
        empty(),
        !empty(),
        Filter::user("a").or(empty()),
        empty().and(Filter::user("a")),
    ] {
        let sent = client
            .send(&requests::send_to_all("chat").filter(&filter).json(&1))
            .await;
        assert_eq!(sent.unwrap_err().kind(), ErrorKind::InvalidInput);
        let added = client
            .call(&requests::add_to_groups("chat", &["admins"], &filter))
            .await;
        assert_eq!(added.unwrap_err().kind(), ErrorKind::InvalidInput);
    }
    assert!(seen.lock().unwrap().is_empty());
}

#[test]
fn a_chain_of_one_operator_is_flat() {
    let users = || (0..13).map(|number| Filter::user(&number.to_string()));
    let flat = Vec::from_iter(users().map(|user| format!("({user})"))).join(" or ");
    assert_eq!(users().reduce(Filter::or).unwrap().to_string(), flat);
    assert_eq!(
        users()
            .rev()
            .reduce(|rest, user| user.or(rest))
            .unwrap()
            .to_string(),
        flat
    );

    let [a, b, c] = ["a", "b", "c"].map(Filter::expression);
    let either = a.or(b);
    assert_eq!(
        either.clone().and(c.clone()).to_string(),
        "((a) or (b)) and (c)"
    );
    assert_eq!((!either).or(c).to_string(), "(not ((a) or (b))) or (c)");
}

#[test]
fn service_bus_has_its_own_time_to_live() {
    let signer = servicebus::Signer::new(BUS).unwrap();
    let send = || servicebus::requests::send("orders").json(&1);
    let day = Duration::from_secs(86_400);
    let label = r#"{"Label":"caf\u00e9"}"#;
    let rows = [
        (
            send().time_to_live(Duration::from_millis(1500)),
            json!({ "TimeToLive": 1.5 }),
        ),
        (
            send().header("BrokerProperties", label).time_to_live(day),
            json!({ "TimeToLive": 86_400, "Label": "café" }),
        ),
        (
            send().time_to_live(day).header("BrokerProperties", label),
            json!({ "TimeToLive": 86_400, "Label": "café" }),
        ),
    ];
    for (request, expected) in rows {
        let sent = signer.authorize(&request).unwrap();
        assert_eq!(sent.uri().query(), None);
        let properties = sent.headers()["BrokerProperties"].to_str().unwrap();
        assert_eq!(serde_json::from_str::<Value>(properties).unwrap(), expected);
    }
}

#[test]
fn service_bus_refuses_a_hubs_options() {
    let signer = servicebus::Signer::new(BUS).unwrap();
    let send = || servicebus::requests::send("orders");
    let minute = Duration::from_secs(60);
    let refused = [
        send().filter(&Filter::user("a")),
        send().excluding("c1"),
        send().time_to_live(Duration::ZERO),
        send()
            .time_to_live(minute)
            .header("BrokerProperties", r#"{"TimeToLive":1}"#),
        servicebus::requests::receive_and_delete("orders").time_to_live(minute),
        Request::post("/orders/messages").time_to_live(minute),
        Request::post("/orders/messages").excluding("c1"),
    ];
    for request in refused {
        assert_eq!(
            signer.authorize(&request).unwrap_err().kind(),
            ErrorKind::InvalidInput
        );
    }
}

/// Web PubSub compares a token's audience with the URL as it arrives, which reqwest's parser decides.
#[test]
fn a_token_is_for_the_url_that_is_sent_whatever_a_hand_written_request_holds() {
    let signer = webpubsub::Signer::new("Endpoint=https://demo.example;AccessKey=k").unwrap();
    let mut signed = String::new();
    for mark in '!'..='~' {
        let request = Request::post(&format!("/api/hubs/chat/a{mark}b/:send?filter=a{mark}b"));
        let Ok(authorized) = signer.authorize(&request) else {
            continue;
        };
        signed.push(mark);
        let bearer = authorized.headers()["authorization"].to_str().unwrap();
        let token =
            hubauth::signing::jwt::Unverified::parse(bearer.strip_prefix("Bearer ").unwrap())
                .unwrap();
        let sent = reqwest::Url::parse(&authorized.uri().to_string()).unwrap();
        assert_eq!(token.payload().claims()["aud"], sent.as_str(), "{mark}");
    }
    assert!(signed.contains('\''), "{signed}");
}
