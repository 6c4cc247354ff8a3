//! What a client with several endpoints reports, when some are slow, down or replaced.

use std::time::Duration;

use hubauth::servicebus;
use hubauth::signalr::{Access, Client, ErrorKind, Request, requests};
use tokio::time::sleep;

use crate::log;
use crate::scripted::Behaviour::{Answers, TakesAndBreaks, Unreachable, Works};
use crate::scripted::{ENTRA, KEY, Scripted, east_and_west, endpoint};
use crate::simulated::APP;

pub(crate) fn broadcast(text: &str) -> Request {
    requests::send_to_all("chat", "message", [text])
}

/// The name of the endpoint that a client is sent to.
pub(crate) async fn chosen(client: &Client) -> String {
    let reply = client.negotiate(&Access::hub("chat")).await.unwrap();
    reply.url().split(['/', '.']).nth(2).unwrap().to_owned()
}

#[tokio::test(start_paused = true)]
async fn a_slow_endpoint_is_still_sent_to() {
    for delay in [2100, 14_000] {
        let world = Scripted::new();
        world.set("east", Works(delay));
        let client = world.client(east_and_west(KEY));
        for text in ["first", "second", "third"] {
            client.send(&broadcast(text)).await.unwrap();
            assert_eq!(world.takers(text), ["east", "west"], "{delay} ms");
            sleep(Duration::from_secs(13)).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_endpoint_that_is_not_shown_to_be_down_is_never_left_out_silently() {
    for (behaviour, says) in [
        (Answers(403), "answered 403"),
        (Answers(404), "answered 404"),
        (Answers(429), "answered 429"),
        (Works(3_600_000), "no whole reply came"),
    ] {
        let world = Scripted::new();
        world.set("east", behaviour);
        let client = world.client(east_and_west(KEY));
        let error = client.send(&broadcast("hello")).await.unwrap_err();
        assert!(error.to_string().contains(says), "{error}");
        assert_eq!(chosen(&client).await, "west", "{behaviour:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_endpoint_that_is_down_is_left_out() {
    for behaviour in [Answers(503), Unreachable(0), Unreachable(5000)] {
        let world = Scripted::new();
        world.set("east", behaviour);
        let client = world.client(east_and_west(KEY));
        assert_eq!(chosen(&client).await, "west");
        sleep(Duration::from_secs(20)).await;
        client.send(&broadcast("hello")).await.unwrap();
        assert_eq!(world.takers("hello"), ["west"], "{behaviour:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn each_change_of_health_is_logged_once() {
    log::start();
    let world = Scripted::new();
    let client = world.client([endpoint("logged-health", KEY), endpoint("west", KEY)]);
    chosen(&client).await;
    for behaviour in [Answers(503), Works(3_600_000), Works(10)] {
        world.set("logged-health", behaviour);
        sleep(Duration::from_secs(100)).await;
    }
    let lines = log::lines_about("logged-health");
    assert_eq!(lines.len(), 4, "{lines:#?}");
    for (line, says) in lines
        .iter()
        .zip(["is up", "is down", "is unknown", "is up"])
    {
        assert!(line.contains(says), "{line}");
    }
}

#[tokio::test(start_paused = true)]
async fn with_keys_negotiate_signs_although_every_health_reply_is_slow() {
    let world = Scripted::new();
    world.set("east", Works(3_600_000));
    world.set("west", Works(3_600_000));
    let client = world.client(east_and_west(KEY));
    let began = tokio::time::Instant::now();
    for _ in 0..10 {
        assert_eq!(chosen(&client).await, "east");
    }
    assert_eq!(began.elapsed().as_secs(), 2, "only the first call waits");
}

#[tokio::test(start_paused = true)]
async fn a_message_that_one_endpoint_took_is_never_safe_to_repeat() {
    let rows = [
        (Works(10), Unreachable(0), "partly-sent"),
        (Works(10), Answers(429), "partly-sent"),
        (Works(10), Answers(401), "unauthorized"),
        (Unreachable(0), TakesAndBreaks, "bad-reply"),
        (Unreachable(0), Unreachable(0), "unreachable"),
    ];
    for (east, west, code) in rows {
        let world = Scripted::new();
        let client = world.client(east_and_west(KEY));
        chosen(&client).await;
        world.set("east", east);
        world.set("west", west);
        let error = client.send(&broadcast("hello")).await.unwrap_err();
        assert_eq!(error.kind().code(), code, "{error}");
        assert_eq!(
            error.kind() == ErrorKind::Unreachable,
            world.takers("hello").is_empty()
        );
        if east == Works(10) {
            assert!(
                !error.is_retryable() && error.to_string().contains("sent to endpoint \"east\"")
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn replace_keeps_the_temporary_key_while_the_connection_string_is_the_same() {
    let world = Scripted::new();
    let client = world.client([endpoint("east", APP).with_source(".env, line 1")]);
    chosen(&client).await;
    world.set(ENTRA, Answers(503));
    client
        .replace(
            endpoint("east", APP)
                .with_source(".env, line 2")
                .with_other_key("k"),
        )
        .unwrap();
    chosen(&client).await;
    assert_eq!(world.requests("accessKey"), 1);
    assert_eq!(client.endpoints()[0].source(), Some(".env, line 2"));

    client
        .replace(endpoint("east", &format!("{APP}2")))
        .unwrap();
    let error = client.negotiate(&Access::hub("chat")).await.unwrap_err();
    assert_eq!(
        error.kind(),
        ErrorKind::ServiceFailure,
        "another secret starts anew"
    );
}

#[tokio::test(start_paused = true)]
async fn setting_the_clock_back_does_not_prolong_the_doubt_in_an_endpoint() {
    let world = Scripted::new();
    world.set(ENTRA, Answers(503));
    let client = world.client(east_and_west(APP));
    assert_eq!(chosen(&client).await, "west");
    world.state().clock_offset = -3600;
    world.set(ENTRA, Works(10));
    sleep(Duration::from_secs(30)).await;
    assert_eq!(chosen(&client).await, "east");
}

#[test]
fn a_second_string_for_one_namespace_is_left_out_with_a_warning() {
    log::start();
    let with_rule = |rule: &str| {
        let text = format!(
            "Endpoint=sb://logged-bus.servicebus.windows.net/;SharedAccessKeyName={rule};SharedAccessKey=hunter2"
        );
        servicebus::NamedEndpoint::new("", text.parse().unwrap())
    };
    servicebus::Client::new([with_rule("send"), with_rule("send")]).unwrap();
    assert_eq!(log::lines_about("logged-bus"), [""; 0]);

    servicebus::Client::new([with_rule("send"), with_rule("listen")]).unwrap();
    let line = log::lines_about("logged-bus").pop().unwrap();
    assert!(
        line.contains("rule send is used") && line.contains("rule listen is left out"),
        "{line}"
    );
    assert!(!line.contains("hunter2"));
}

#[tokio::test(start_paused = true)]
async fn a_provider_by_entra_id_gives_a_new_token_at_renew_at() {
    let world = Scripted::new();
    let builder = servicebus::Builder::new(format!("Endpoint=sb://bus.example/;{APP}"));
    let client = builder.options(world.options()).client().unwrap();
    let provider = client.provider(servicebus::Access::entity("orders"));
    let mut token = provider.token().await.unwrap();
    for _ in 0..5 {
        sleep(Duration::from_secs(
            token.renew_at().as_secs() - world.now(),
        ))
        .await;
        let next = provider.token().await.unwrap();
        assert!(next.token() != token.token() && next.valid_until() > token.valid_until());
        token = next;
    }
    // In an outage, the old one is better than none.
    world.set(ENTRA, Answers(503));
    sleep(Duration::from_secs(
        token.renew_at().as_secs() - world.now(),
    ))
    .await;
    assert_eq!(provider.token().await.unwrap().token(), token.token());
}
