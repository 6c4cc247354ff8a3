//! What one client's message can cost the backend.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use axum::Router;
use axum::http::Request;
use axum::routing::post;
use hubauth_axum::signalr::upstream::{Event, Reply, UpstreamError};
use hubauth_axum::signalr::{Clock, HttpClient};
use hubauth_axum::{UpstreamLayer, Verified, signalr, webpubsub};
use hubauth_http::Repeat;
use serde_json::Value;

use crate::events::listen;
use crate::upstream::SIGNATURE;

const MEGABYTE: usize = 1_000_000;
/// Set in the process that plays the backend.
const IS_BACKEND: &str = "HUBAUTH_TEST_BACKEND";

fn invocation(url: &str, content_type: &str, body: Vec<u8>) -> Request<Vec<u8>> {
    Request::post(url)
        .header("x-asrs-connection-id", "conn1")
        .header("x-asrs-signature", SIGNATURE)
        .header("x-asrs-hub", "chat")
        .header("x-asrs-category", "messages")
        .header("x-asrs-event", "m")
        .header("content-type", content_type)
        .body(body)
        .unwrap()
}

fn json_invocation(url: &str, arguments: &str) -> Request<Vec<u8>> {
    let body = format!(r#"{{"type":1,"target":"m","arguments":[{arguments}]}}"#);
    invocation(url, "application/json", body.into())
}

fn pubsub_event(kind: &str, body: String) -> Request<Vec<u8>> {
    Request::post("/")
        .header("ce-connectionid", "conn1")
        .header("ce-hub", "chat")
        .header("ce-type", format!("azure.webpubsub.{kind}"))
        .body(body.into())
        .unwrap()
}

/// A megabyte of `item`, with commas between.
fn many(item: impl Fn(usize) -> String) -> String {
    let mut list = item(0);
    for index in 1.. {
        if list.len() >= MEGABYTE {
            break;
        }
        list += &format!(",{}", item(index));
    }
    list
}

fn most_memory(parse: impl FnOnce()) -> usize {
    allocation_counter::measure(parse).bytes_max as usize
}

#[test]
fn an_invocation_of_a_megabyte_takes_a_few_before_its_arguments_are_asked_for() {
    let mut requests = Vec::from(
        [r#"{"":0}"#, "0", "[]", r#""""#].map(|item| json_invocation("/", &many(|_| item.into()))),
    );
    if cfg!(feature = "messagepack") {
        // `[1, {}, nil, "m", [0, 0, …]]`
        let mut body = vec![0x95, 0x01, 0x80, 0xc0, 0xa1, b'm', 0xdd];
        body.extend((MEGABYTE as u32).to_be_bytes());
        body.extend(vec![0; MEGABYTE]);
        requests.push(invocation("/", "application/x-msgpack", body));
    }
    for request in requests {
        let used = most_memory(|| {
            let event = Event::insecure_from_unverified(&request).unwrap();
            assert!(matches!(event, Event::Invocation(_)));
        });
        assert!(used < 3 * MEGABYTE, "{used} bytes");
    }
}

#[test]
fn a_web_pubsub_event_of_a_megabyte_takes_a_few() {
    let long_values = many(|index| format!(r#""{index}":["{}"]"#, "v".repeat(300)));
    let rows = [
        (
            "sys.connect",
            format!(r#"{{"query":{{{long_values}}}}}"#),
            true,
        ),
        (
            "sys.connect",
            format!(r#"{{"query":{{{}}}}}"#, many(|n| format!(r#""{n}":[""]"#))),
            false,
        ),
        (
            "sys.connect",
            format!(r#"{{"subprotocols":[{}]}}"#, many(|_| r#""""#.into())),
            false,
        ),
        (
            "user.say",
            format!("[{}]", many(|_| r#"{"":0}"#.into())),
            true,
        ),
    ];
    for (kind, body, is_read) in rows {
        let request = pubsub_event(kind, body);
        let used = most_memory(|| {
            let event = webpubsub::upstream::Event::insecure_from_unverified(&request);
            let expected = (!is_read).then_some("the body has over 10000 items");
            let refusal = event.err().map(|error| error.to_string());
            assert_eq!(refusal.as_deref(), expected, "{kind}");
        });
        assert!(used < 5 * MEGABYTE, "{kind}: {used} bytes");
    }
}

/// serde_json reads the string under this key as JSON, and counts its depth from zero.
fn hidden_nesting(strings: usize) -> String {
    let mut json = "0".to_owned();
    for _ in 0..strings {
        // These escapes grow less than `\"` and `\\` do, which double at each level.
        let escaped = json.replace('\\', r"\u005c").replace('"', r"\u0022");
        let (open, close) = ("[".repeat(120), "]".repeat(120));
        json = format!(r#"{{"$serde_json::private::RawValue":"{open}{escaped}{close}"}}"#);
    }
    json
}

async fn serve_until_input_ends() {
    async fn on_event(Verified(event): Verified<Event>) -> Result<Reply, UpstreamError> {
        let Event::Invocation(call) = event else {
            return Ok(Reply::empty());
        };
        let _: (Value,) = call.arguments()?;
        Ok(Reply::empty())
    }
    let client = signalr::Client::new("Endpoint=https://localhost;AccessKey=key1").unwrap();
    let app = Router::new().route("/", post(on_event).layer(UpstreamLayer::signature(&client)));
    println!("\nlistening at {}", listen(app).await);
    tokio::task::spawn_blocking(|| std::io::stdin().lines().count())
        .await
        .unwrap();
}

/// A stack overflow cannot be caught, so the backend is this test, run again in a process of its own.
#[tokio::test]
async fn hidden_nesting_does_not_end_the_backend() {
    if std::env::var_os(IS_BACKEND).is_some() {
        return serve_until_input_ends().await;
    }
    let mut backend = Command::new(std::env::current_exe().unwrap())
        .args([
            "--exact",
            "large_bodies::hidden_nesting_does_not_end_the_backend",
            "--nocapture",
        ])
        .env(IS_BACKEND, "1")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(backend.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let url = lines
        .find_map(|line| Some(line.strip_prefix("listening at ")?.to_owned()))
        .unwrap();

    for (arguments, expected) in [(hidden_nesting(100), 400), ("[[0]]".to_owned(), 204)] {
        let request = json_invocation(&url, &arguments);
        let reply = HttpClient::new()
            .send(request, Repeat::Never, &Clock::system())
            .await;
        assert_eq!(reply.unwrap().status(), expected);
    }
    assert!(backend.wait().unwrap().success());
}
