//! The temporary key over hours, on a simulated clock.

use std::time::Duration;

use hubauth::signalr::{self, Access, Client, Error, ErrorKind};
use hubauth::signing::jwt::Unverified;
use tokio::task::JoinSet;
use tokio::time::error::Elapsed;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use crate::simulated::{APP, START, Simulated};

/// When the key that signed was issued, and until when the reply says it can be relied on.
async fn negotiate(client: &Client) -> Result<(u64, u64), Error> {
    let reply = client.negotiate(&Access::hub("chat")).await?;
    let issued = Unverified::parse(reply.token().expose_secret())
        .unwrap()
        .header("kid")
        .unwrap()
        .parse()
        .unwrap();
    Ok((issued, reply.valid_until().as_secs()))
}

#[tokio::test(start_paused = true)]
async fn a_day_of_outages_never_yields_a_token_of_an_expired_key_and_always_recovers() {
    let (world, mut random) = (Simulated::new(), fastrand::Rng::with_seed(5));
    let client = world.client();
    let (mut signed, mut failed, mut last_key) = (0, 0, None);
    while world.now() < START + 24 * 3600 {
        let (entra_is_down, api_is_down) = (random.u8(..3) == 0, random.u8(..3) == 0);
        world.state().entra_is_down = entra_is_down;
        world.state().down = Vec::from_iter(api_is_down.then_some("demo.example"));
        let began = world.now();
        for _ in 0..random.u32(30..700) {
            let (asked, had_key) = (
                Instant::now(),
                last_key.is_some_and(|issued| world.now() + 20 < issued + 5400),
            );
            match negotiate(&client).await {
                Ok((issued, valid_until)) => {
                    assert!(world.now() < valid_until && valid_until <= issued + 5400);
                    assert!(
                        !had_key || asked.elapsed().is_zero(),
                        "a caller waited although a key was in hand"
                    );
                    (signed, last_key) = (signed + 1, Some(issued));
                }
                Err(error) => {
                    assert!(!had_key && error.is_retryable(), "{error}");
                    assert!(
                        entra_is_down || api_is_down || world.now() < began + 20,
                        "no recovery: {error}"
                    );
                    failed += 1;
                }
            }
            sleep(Duration::from_secs(10)).await;
        }
    }
    assert!(
        signed > 4000 && failed > 100,
        "the outages must bite: {signed} signed, {failed} failed"
    );
}

#[tokio::test(start_paused = true)]
async fn with_the_key_endpoint_down_from_minute_55_to_100_it_signs_until_90() {
    let (world, start) = (Simulated::new(), Instant::now());
    let client = world.client();
    let at = async |seconds| {
        sleep_until(start + Duration::from_secs(seconds)).await;
        negotiate(&client).await
    };
    assert_eq!(at(0).await.unwrap(), (START, START + 3600));
    at(54 * 60).await.unwrap();
    assert_eq!(world.requests("accessKey"), 1);
    world.state().down = vec!["demo.example"];
    assert_eq!(at(90 * 60 - 1).await.unwrap(), (START, START + 5400));
    assert_eq!(at(90 * 60).await.unwrap_err().status(), Some(503));
    world.state().down.clear();
    assert_eq!(at(100 * 60).await.unwrap().0, START + 6000);
}

#[tokio::test(start_paused = true)]
async fn a_key_is_not_used_after_the_machine_slept_and_is_renewed_while_idle() {
    let world = Simulated::new();
    let client = world.client();
    negotiate(&client).await.unwrap();
    world.state().slept = 5400;
    assert_eq!(negotiate(&client).await.unwrap().0, START + 5400);
    sleep(Duration::from_secs(10 * 3600)).await;
    assert!(
        matches!(world.requests("accessKey"), 12 | 13),
        "one every 54 to 55 minutes"
    );
}

#[tokio::test(start_paused = true)]
async fn a_thousand_first_callers_cause_one_request_of_each_kind() {
    for refusal in [None, Some((403, Vec::new()))] {
        let world = Simulated::new();
        world.state().key_reply = refusal.clone();
        let client = world.client();
        let callers: JoinSet<_> = std::iter::repeat_n(client.clone(), 1000)
            .map(|client| async move { negotiate(&client).await })
            .collect();
        let expected = refusal.map(|_| ErrorKind::Forbidden);
        for outcome in callers.join_all().await {
            assert_eq!(outcome.err().map(|error| error.kind()), expected);
        }
        let later = negotiate(&client).await;
        assert_eq!(later.err().map(|error| error.kind()), expected);
        assert_eq!(
            (world.requests("/oauth2/"), world.requests("accessKey")),
            (1, 1)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_cancelled_caller_strands_no_other() {
    let world = Simulated::new();
    let client = world.client();
    let (first, second) = tokio::join!(
        timeout(Duration::from_millis(1), negotiate(&client)),
        negotiate(&client)
    );
    assert!(matches!(first, Err(Elapsed { .. })) && second.is_ok());
    assert_eq!(world.requests("accessKey"), 1);
}

#[tokio::test(start_paused = true)]
async fn dropping_the_client_ends_its_tasks() {
    let tasks = || {
        tokio::runtime::Handle::current()
            .metrics()
            .num_alive_tasks()
    };
    for hangs in [false, true] {
        let world = Simulated::new();
        world.state().hangs = hangs;
        let endpoints = ["a", "b"].map(|name| {
            signalr::NamedEndpoint::new(
                name,
                format!("Endpoint=https://{name}.example;{APP}")
                    .parse()
                    .unwrap(),
            )
        });
        let client = signalr::Builder::new(endpoints)
            .options(world.options())
            .client()
            .unwrap();
        let outcome = timeout(Duration::from_secs(1), negotiate(&client)).await;
        assert_eq!(matches!(outcome, Err(Elapsed { .. })), hangs);
        assert!(tasks() > 0);
        drop(client);
        sleep(Duration::from_millis(1)).await;
        assert_eq!(tasks(), 0);
    }
}

#[tokio::test(start_paused = true)]
async fn a_bad_reply_of_the_auth_api_is_a_clear_error_within_the_deadline() {
    let rows = [
        (
            Some((200, br#"{"KeyId":"1","AccessKey":"hunter2"#.to_vec())),
            "expected a JSON object",
        ),
        (Some((200, b"<html>".to_vec())), "HTML"),
        (
            Some((200, br#"{"KeyId":"1","AccessKey":""}"#.to_vec())),
            "AccessKey is missing or empty",
        ),
        (Some((200, vec![b' '; (4 << 20) + 1])), "limit of 4 MiB"),
        (Some((302, Vec::new())), "redirect"),
        (None, "within 15s"),
    ];
    for (reply, says) in rows {
        let (world, start) = (Simulated::new(), Instant::now());
        world.state().hangs = reply.is_none();
        world.state().key_reply = reply;
        let error = negotiate(&world.client()).await.unwrap_err();
        assert!(
            matches!(error.kind(), ErrorKind::BadReply | ErrorKind::Timeout)
                && start.elapsed().as_secs() <= 15
        );
        assert!(
            error.to_string().contains(says) && !error.to_string().contains("hunter2"),
            "{error}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn an_endpoint_in_china_uses_that_authority_and_plain_http_gets_no_token() {
    let world = Simulated::new();
    let client = |url| {
        signalr::Builder::new(format!("Endpoint={url};{APP}"))
            .options(world.options())
            .client()
            .unwrap()
    };
    let error = negotiate(&client("http://demo.example")).await.unwrap_err();
    assert!(error.to_string().contains("plain http"), "{error}");
    assert!(world.state().urls.is_empty());
    negotiate(&client("https://demo.signalr.azure.cn"))
        .await
        .unwrap();
    assert_eq!(
        world.state().urls[0],
        "https://login.chinacloudapi.cn/t/oauth2/v2.0/token"
    );
}
