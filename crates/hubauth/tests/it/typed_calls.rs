//! Typed REST calls on endpoints in memory, which reply as Azure does or as a gateway might.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use hubauth::signalr::{self, Access, Environment, ErrorKind, HttpClient, Options, http, requests};
use hubauth::webpubsub::{self, Filter, Permission};
use serde_json::{Value, json};

use crate::scripted::{KEY, east_and_west, endpoint};

type Request = http::Request<Vec<u8>>;
/// A status, an `x-ms-error-code` and a body.
pub(crate) type Reply = (u16, &'static str, Value);

pub(crate) const YES: Reply = (200, "", Value::Null);
pub(crate) const NO_USER: Reply = (404, "Warning.User.NotExisted", Value::Null);
pub(crate) const NO_CONNECTION: Reply = (404, "Error.Connection.NotExisted", Value::Null);
const GATEWAY_404: Reply = (404, "", Value::Null);
pub(crate) const DOWN: Reply = (503, "", Value::Null);

/// Options whose network answers with `reply`, and the calls that it got, health checks aside.
pub(crate) fn network(
    reply: impl Fn(&Request) -> Reply + Send + Sync + 'static,
) -> (Options, Arc<Mutex<Vec<Request>>>) {
    let seen = Arc::<Mutex<Vec<Request>>>::default();
    let log = Arc::clone(&seen);
    let transport = HttpClient::from_fn(move |request| {
        let (mut status, code, body) = reply(&request);
        if request.uri().path() != "/api/health" {
            log.lock().unwrap().push(request);
        } else if status < 500 {
            status = 200;
        }
        let mut response = http::Response::builder().status(status);
        if !code.is_empty() {
            response = response.header("x-ms-error-code", code);
        }
        let body = if body.is_null() {
            Vec::new()
        } else {
            body.to_string().into_bytes()
        };
        std::future::ready(Ok(response.body(body).unwrap()))
    });
    (
        Options::new()
            .environment(Environment::empty())
            .http_client(transport),
        seen,
    )
}

pub(crate) fn two(east: Reply, west: Reply) -> signalr::Client {
    let (options, _) = network(move |request| match request.uri().host() {
        Some("east.example") => east.clone(),
        _ => west.clone(),
    });
    signalr::Builder::new(east_and_west(KEY))
        .options(options)
        .client()
        .unwrap()
}

pub(crate) fn pubsub(options: Options) -> webpubsub::Client {
    webpubsub::Builder::new(endpoint("east", KEY))
        .options(options)
        .client()
        .unwrap()
}

#[tokio::test(start_paused = true)]
async fn one_yes_is_enough_and_a_no_takes_every_endpoint() {
    let rows = [
        (NO_USER, YES, Some(true)),
        (DOWN, YES, Some(true)),
        (NO_USER, NO_USER, Some(false)),
        (NO_USER, DOWN, None),
        (NO_USER, GATEWAY_404, None),
    ];
    for (east, west, expected) in rows {
        let row = format!("{east:?} {west:?}");
        let client = two(east, west);
        // The second call finds the health already known.
        for _ in 0..2 {
            let answer = client.call(&requests::user_exists("chat", "alice")).await;
            assert_eq!(answer.ok(), expected, "{row}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn closing_is_not_done_while_an_endpoint_is_down() {
    let close = requests::close_user_connections("chat", "alice");
    let closed: Reply = (204, "", Value::Null);
    two(closed.clone(), closed.clone())
        .call(&close)
        .await
        .unwrap();
    for west in [DOWN, GATEWAY_404] {
        let error = two(closed.clone(), west).call(&close).await.unwrap_err();
        assert!(error.to_string().contains("west"), "{error}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_connection_is_added_where_it_is() {
    let add = requests::add_connection_to_group("chat", "room", "c1");
    two(NO_CONNECTION, YES).call(&add).await.unwrap();
    let nowhere = two(NO_CONNECTION, NO_CONNECTION)
        .call(&add)
        .await
        .unwrap_err();
    assert_eq!(nowhere.status(), Some(404));

    let remove = requests::remove_connection_from_group("chat", "room", "c1");
    two(NO_CONNECTION, NO_CONNECTION)
        .call(&remove)
        .await
        .unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_name_cannot_add_a_term_or_widen_a_call() {
    let (options, seen) = network(|_| (202, "", Value::Null));
    let client = pubsub(options);
    let filter = Filter::user("x' or userId ne 'y").and(!Filter::in_group("a&b"));
    assert_eq!(
        filter.to_string(),
        "(userId eq 'x'' or userId ne ''y') and (not ('a&b' in groups))"
    );
    let send = || webpubsub::requests::send_to_connection("chat", "c1").json(&1);
    let refused = [
        send().filter(&filter),
        send().excluding("c2"),
        send().time_to_live(Duration::ZERO),
    ];
    for request in refused {
        assert_eq!(
            client.send(&request).await.unwrap_err().kind(),
            ErrorKind::InvalidInput
        );
    }
    let too_wide = [
        webpubsub::requests::grant_permission("chat", "c1", Permission::Send, ""),
        webpubsub::requests::close_user_connections("chat", ""),
        webpubsub::requests::close_user_connections("chat", ".."),
        webpubsub::requests::remove_user_from_group("chat", "", "alice"),
    ];
    for call in too_wide {
        assert_eq!(
            client.call(&call).await.unwrap_err().kind(),
            ErrorKind::InvalidInput
        );
    }
    assert!(seen.lock().unwrap().is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_listing_follows_links_only_on_its_endpoint() {
    let listing = |link: &'static str| {
        network(move |request| {
            let is_second = request
                .uri()
                .query()
                .unwrap()
                .contains("continuationToken=t");
            let page = match is_second {
                false => {
                    json!({ "value": [{ "connectionId": "c1", "userId": "u" }], "nextLink": link })
                }
                true => json!({ "value": [{ "connectionId": "c2" }], "nextLink": null }),
            };
            (200, "", page)
        })
    };
    let (options, seen) =
        listing("https://east.example/other?api-version=2024-12-01&continuationToken=t");
    let members = pubsub(options)
        .list_group("chat", "room")
        .all()
        .await
        .unwrap();
    let members: Vec<_> = members
        .iter()
        .map(|it| (&*it.connection_id, it.user_id.as_deref()))
        .collect();
    assert_eq!(members, [("c1", Some("u")), ("c2", None)]);
    assert_eq!(
        seen.lock().unwrap()[1].uri(),
        "https://east.example/api/hubs/chat/groups/room/connections?api-version=2024-12-01&continuationToken=t"
    );

    for link in [
        "https://elsewhere.example/?continuationToken=t",
        "http://east.example/?continuationToken=t",
    ] {
        let (options, seen) = listing(link);
        let error = pubsub(options)
            .list_group("chat", "room")
            .all()
            .await
            .unwrap_err();
        assert_eq!(
            (error.kind(), seen.lock().unwrap().len()),
            (ErrorKind::BadReply, 1)
        );
    }

    let looping = pubsub(listing("https://east.example/?again").0);
    let error = looping.list_group("chat", "room").all().await.unwrap_err();
    assert!(error.to_string().contains("pages repeat"), "{error}");

    let pages = std::sync::atomic::AtomicUsize::new(0);
    let (options, _) = network(move |_| {
        let page = pages.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        let link = format!("https://east.example/?page={page}");
        (
            200,
            "",
            json!({ "value": [{ "connectionId": "c" }], "nextLink": link }),
        )
    });
    let endless = pubsub(options);
    assert_eq!(
        endless
            .list_group("chat", "room")
            .limit(3)
            .all()
            .await
            .unwrap()
            .len(),
        3
    );
    let error = endless.list_group("chat", "room").all().await.unwrap_err();
    assert!(error.to_string().contains("5000 pages"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn a_listing_is_whole_or_fails() {
    let page: Reply = (200, "", json!({ "value": [{ "connectionId": "c" }] }));
    let list = async |west| {
        two(page.clone(), west)
            .list_group("chat", "room")
            .all()
            .await
    };
    assert_eq!(list(page.clone()).await.unwrap().len(), 2);
    assert_eq!(
        list(DOWN).await.unwrap_err().kind(),
        ErrorKind::ServiceFailure
    );
    let no_page = list((200, "", json!({}))).await;
    assert_eq!(no_page.unwrap_err().kind(), ErrorKind::BadReply);
}

fn in_force(user: &str) -> Reply {
    (
        200,
        "",
        json!({ "claims": [{ "type": "asrs.s.uid", "value": user }] }),
    )
}

#[tokio::test(start_paused = true)]
async fn a_refresh_always_names_the_user() {
    let (options, seen) = network(|_| in_force("alice"));
    let client = signalr::Builder::new(endpoint("east", KEY))
        .options(options)
        .client()
        .unwrap();
    let anonymous = client.refresh("t", &Access::hub("chat")).await.unwrap_err();
    assert_eq!(
        (anonymous.kind(), seen.lock().unwrap().len()),
        (ErrorKind::InvalidInput, 0)
    );

    client
        .refresh("t", &Access::hub("chat").user("alice"))
        .await
        .unwrap();
    let request = seen.lock().unwrap().remove(0);
    assert_eq!(
        request.uri(),
        "https://east.example/api/hubs/chat/connections/:refreshAuth?api-version=2026-07-01"
    );
    let body: Value = serde_json::from_slice(request.body()).unwrap();
    assert_eq!(body["connectionToken"], "t");
    let user = json!({ "type": "asrs.s.uid", "value": "alice" });
    assert!(body["claims"].as_array().unwrap().contains(&user), "{body}");
}

#[tokio::test(start_paused = true)]
async fn a_refresh_signs_only_for_the_caller_and_the_endpoint_that_has_the_connection() {
    let alice = Access::hub("chat").user("alice");
    let reply = two(NO_CONNECTION, in_force("alice"))
        .refresh("t", &alice)
        .await
        .unwrap();
    let token = hubauth::signing::jwt::Unverified::parse(reply.token().expose_secret()).unwrap();
    assert_eq!(
        token.payload().claims()["aud"],
        "https://west.example/client/?hub=chat"
    );

    let rows = [
        (in_force("bob"), ErrorKind::Forbidden),
        ((403, "", Value::Null), ErrorKind::Forbidden),
        ((200, "", json!({ "claims": [] })), ErrorKind::BadReply),
        (NO_CONNECTION, ErrorKind::Rejected),
    ];
    for (west, expected) in rows {
        let error = two(NO_CONNECTION, west)
            .refresh("t", &alice)
            .await
            .unwrap_err();
        assert_eq!(error.kind(), expected, "{error}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_calls_request_misses_no_endpoint_however_it_is_sent() {
    let client = two((204, "", Value::Null), DOWN);
    let by_hand = signalr::Request::new(http::Method::DELETE, "/api/hubs/chat/connections/c1");
    let close = requests::close_user_connections("chat", "alice");
    let as_from_call = client.call(&close).await.unwrap_err();
    for request in [close.request(), &by_hand] {
        let error = client.send(request).await.unwrap_err();
        assert_eq!(error.to_string(), as_from_call.to_string());
        assert!(error.is_retryable());

        let sent = client.send_each(request).await.unwrap();
        let failures = sent
            .into_iter()
            .map(|it| it.outcome.err().map(|error| error.kind()));
        assert_eq!(
            Vec::from_iter(failures),
            [None, Some(ErrorKind::ServiceFailure)]
        );
        let authorized = client.authorize_each(request).await.unwrap();
        let failures = authorized
            .into_iter()
            .map(|it| it.outcome.err().map(|error| error.kind()));
        assert_eq!(
            Vec::from_iter(failures),
            [None, Some(ErrorKind::ServiceFailure)]
        );
    }

    let message = requests::send_to_all("chat", "m", [1]);
    client.send(&message).await.unwrap();
    assert_eq!(client.authorize_each(&message).await.unwrap().len(), 1);

    let question = requests::user_exists("chat", "alice");
    two(YES, DOWN).send(question.request()).await.unwrap();
    let unknown = two(NO_USER, DOWN)
        .send(question.request())
        .await
        .unwrap_err();
    assert_eq!(unknown.kind(), ErrorKind::ServiceFailure);
}

#[tokio::test(start_paused = true)]
async fn an_error_says_whether_it_was_partly_sent_or_absent() {
    let (taken, refused): (Reply, Reply) = ((202, "", Value::Null), (401, "", Value::Null));
    let message = requests::send_to_all("chat", "m", [1]);
    let partly = two(taken, refused.clone())
        .send(&message)
        .await
        .unwrap_err();
    assert_eq!(
        (partly.kind(), partly.is_partly_sent()),
        (ErrorKind::Unauthorized, true)
    );
    assert!(
        !two(refused.clone(), refused)
            .send(&message)
            .await
            .unwrap_err()
            .is_partly_sent()
    );

    let add = requests::add_connection_to_group("chat", "room", "c1");
    for (west, is_absent) in [(NO_CONNECTION, true), (GATEWAY_404, false), (DOWN, false)] {
        let client = two(NO_CONNECTION, west);
        assert_eq!(client.call(&add).await.unwrap_err().is_absent(), is_absent);
        assert_eq!(
            client.send(add.request()).await.unwrap_err().is_absent(),
            is_absent
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_refresh_that_is_too_long_changes_no_connection() {
    let access = Access::hub("chat")
        .user("alice")
        .claim("notes", "n".repeat(5000));
    for auth in [KEY, crate::simulated::APP] {
        let (options, seen) = network(|_| in_force("alice"));
        let client = signalr::Builder::new(endpoint("east", auth))
            .options(options)
            .client()
            .unwrap();
        let error = client.refresh("t", &access).await.unwrap_err();
        assert_eq!(
            (error.kind(), seen.lock().unwrap().len()),
            (ErrorKind::TokenTooLong, 0)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn no_way_of_passing_on_a_partial_send_has_the_event_repeated() {
    use signalr::upstream::UpstreamError;

    /// It shows what it wraps only through that error's source, as thiserror's `transparent` does.
    #[derive(Debug)]
    struct Transparent(signalr::Error);
    impl std::fmt::Display for Transparent {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            self.0.fmt(f)
        }
    }
    impl std::error::Error for Transparent {
        fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
            self.0.source()
        }
    }

    let message = requests::send_to_all("chat", "m", [1]);
    let refused: Reply = (401, "", Value::Null);
    for (east, expected) in [((202, "", Value::Null), 424), (refused.clone(), 500)] {
        let client = two(east, refused.clone());
        let from_each = client
            .send_each(&message)
            .await
            .unwrap()
            .pop()
            .unwrap()
            .outcome;
        for error in [
            client.send(&message).await.unwrap_err(),
            from_each.unwrap_err(),
        ] {
            assert_eq!(error.is_partly_sent(), expected == 424);
            let refusals = [
                UpstreamError::from(error.clone()),
                UpstreamError::from_error(&Transparent(error.clone())),
                UpstreamError::from_error(&std::io::Error::other(error)),
            ];
            assert_eq!(refusals.map(|refusal| refusal.status()), [expected; 3]);
        }
    }
}
