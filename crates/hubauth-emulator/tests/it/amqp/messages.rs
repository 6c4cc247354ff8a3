use std::time::Duration;

use fe2o3_amqp_types::performatives::Performative;
use serde_amqp::Value::{Bool, List, Null, Uint};
use serde_json::{Value, json};

use super::client::{ACCEPTED, DETACH, RELEASED, data, described};
use super::{ROOT, assert_fails, owner, sas, start};
use crate::http;

const BATCH: u32 = 0x8001_3700;

#[test]
fn a_message_comes_back_when_its_lock_link_or_connection_ends() {
    let azure = start();
    let (mut first, mut second) = (owner(&azure), owner(&azure));
    first.send_to("orders", "one");
    let (a, b) = (
        first.receiver("orders").unwrap(),
        second.receiver("orders").unwrap(),
    );

    let abandoned = first.receive(a).unwrap().unwrap();
    first.settle(&abandoned, RELEASED).unwrap();
    assert_fails(
        first.settle(&abandoned, ACCEPTED),
        "com.microsoft:message-lock-lost",
    );

    let overdue = first.receive(a).unwrap().unwrap();
    azure.advance(Duration::from_secs(59));
    assert!(second.receive(b).unwrap().is_none());
    azure.advance(Duration::from_secs(1));
    second.receive(b).unwrap().unwrap();
    assert_fails(
        first.settle(&overdue, ACCEPTED),
        "com.microsoft:message-lock-lost",
    );

    first.flow(a, 1, false);
    second.frame(DETACH, vec![Uint(b), Bool(true)], &[]);
    first.wait().unwrap();
    let b = second.receiver("orders").unwrap();
    second.flow(b, 1, false);
    drop(first);
    let last = second.wait().unwrap();
    assert_eq!(
        (
            last.text().as_str(),
            last.message().header.unwrap().delivery_count
        ),
        ("one", 4)
    );
    second.settle(&last, ACCEPTED).unwrap();
    azure.advance(Duration::from_secs(60));
    assert!(second.receive(b).unwrap().is_none());
}

#[test]
fn application_properties_and_body_arrive_byte_for_byte() {
    // {"a": an empty array of symbols}, and a value that is an array of two lists.
    let sent = b"\x00\x53\x74\xc1\x08\x02\xa1\x01a\xe0\x02\x00\xa3\
                 \x00\x53\x77\xe0\x08\x02\xc0\x02\x01\x41\x02\x01\x42";
    let azure = start();
    let mut client = owner(&azure);
    let (sender, receiver) = (
        client.sender("orders").unwrap(),
        client.receiver("orders").unwrap(),
    );
    client.send(sender, sent).unwrap();
    assert!(
        client
            .receive(receiver)
            .unwrap()
            .unwrap()
            .encoded
            .ends_with(sent)
    );
}

#[test]
fn a_batch_reaches_every_subscription_whole_or_not_at_all() {
    let azure = start();
    let mut client = owner(&azure);
    let topic = client.sender("events").unwrap();
    let mut send = |messages: &[Vec<u8>]| {
        client.transfer(
            topic,
            BATCH,
            &messages.iter().flat_map(data).collect::<Vec<_>>(),
            false,
        );
        client.outcome()
    };
    assert_fails(
        send(&[data("lost"), b"no message".to_vec()]),
        "amqp:decode-error",
    );
    assert_fails(
        send(&vec![data("lost"); 1001]),
        "amqp:resource-limit-exceeded: QuotaExceeded",
    );
    send(&[data("one"), data("two")]).unwrap();
    for subscription in ["events/subscriptions/a", "events/Subscriptions/B"] {
        let link = client.receiver(subscription).unwrap();
        let texts: Vec<_> =
            std::iter::from_fn(|| Some(client.receive(link).unwrap()?.text())).collect();
        assert_eq!(texts, ["one", "two"]);
    }
    assert_fails(client.receiver("events"), "amqp:not-allowed");
    assert_fails(client.sender("missing"), "amqp:not-found");
}

#[test]
fn a_large_message_waits_for_the_sessions_window() {
    let azure = start();
    let mut client = owner(&azure);
    let text = "x".repeat(200_000);
    client.send_to("orders", &text);
    let link = client.receiver("orders").unwrap();
    client.window = 1;
    client.flow(link, 1, false);
    assert!(matches!(client.next().unwrap(), Performative::Transfer(transfer) if transfer.more));
    client.frame(DETACH, vec![Uint(0), Bool(true)], &[]);
    assert!(
        matches!(client.next().unwrap(), Performative::Detach(_)),
        "the window was overrun"
    );
    client.window = 10;
    client.flow(link, 1, false);
    assert_eq!(client.wait().unwrap().text(), text);
}

#[test]
fn a_transaction_is_not_emulated() {
    let azure = start();
    let coordinator = described(0x30, List(Vec::new()));
    let refusal = owner(&azure).attach(false, Null, coordinator);
    assert_fails(refusal, "amqp:not-implemented: not emulated: transactions");
}

#[tokio::test]
async fn https_and_amqp_share_the_store() {
    let azure = start();
    let url = format!("{}/orders/messages", azure.servicebus().endpoint());
    let token = sas(&azure, ROOT, "orders", 60);
    let post = http(&azure)
        .post(&url)
        .header("authorization", &token)
        .body("by HTTPS");
    let properties = json!({ "MessageId": "m", "Label": "l", "CorrelationId": "c", "To": "t" });
    let post = post
        .header("content-type", "a/b")
        .header("BrokerProperties", properties.to_string());
    assert_eq!(post.send().await.unwrap().status(), 201);

    let mut client = owner(&azure);
    let (sender, receiver) = (
        client.sender("orders").unwrap(),
        client.receiver("orders").unwrap(),
    );
    let received = client.receive(receiver).unwrap().unwrap();
    let seen = received.message().properties.unwrap();
    assert_eq!(received.text(), "by HTTPS");
    assert_eq!(
        (seen.subject.as_deref(), seen.to.as_deref()),
        (Some("l"), Some("t"))
    );

    let head = || {
        http(&azure)
            .delete(format!("{url}/head"))
            .header("authorization", &token)
            .send()
    };
    assert_eq!(head().await.unwrap().status(), 204, "the message is locked");
    client.settle(&received, ACCEPTED).unwrap();
    client.send(sender, &received.encoded).unwrap();
    let response = head().await.unwrap();
    assert_eq!(response.headers()["content-type"], "a/b");
    let back: Value =
        serde_json::from_slice(response.headers()["BrokerProperties"].as_bytes()).unwrap();
    for (name, value) in properties.as_object().unwrap() {
        assert_eq!(&back[name], value);
    }
    assert_eq!(response.text().await.unwrap(), "by HTTPS");
}
