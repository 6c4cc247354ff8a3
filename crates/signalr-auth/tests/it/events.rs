//! Upstream calls as Microsoft's emulator makes them, and completions as Microsoft's clients read them.

use signalr_auth::upstream::{Event, Invocation, MAX_BODY, Reply, UpstreamError};
use signalr_auth::{Client, http};

/// Of the key `key1` and the connection `conn1`, computed independently.
const SIGNATURE: &str = "sha256=66fc2992802909cc03fdc219e39a21e4d3ba9a72ba10a40982975d55c5548c53";
const JSON: &str = "application/json";
const MESSAGEPACK: &str = "application/x-msgpack";

type Request = http::Request<Vec<u8>>;

fn call(category: &str, event: &str, content_type: &str, body: impl Into<Vec<u8>>) -> Request {
    http::Request::post("/")
        .header("X-ASRS-Connection-Id", "conn1")
        .header("X-ASRS-Signature", SIGNATURE)
        .header("X-ASRS-Hub", "chat")
        .header("X-ASRS-Category", category)
        .header("X-ASRS-Event", event)
        .header("Content-Type", content_type)
        .body(body.into())
        .unwrap()
}

fn with(mut request: Request, name: &'static str, value: &[u8]) -> Request {
    request
        .headers_mut()
        .append(name, http::HeaderValue::from_bytes(value).unwrap());
    request
}

fn read(request: &Request) -> Result<Event, UpstreamError> {
    Event::from_signed(
        &Client::new("Endpoint=https://localhost;AccessKey=key1").unwrap(),
        request,
    )
}

fn invocation(content_type: &str, body: impl Into<Vec<u8>>) -> Invocation {
    match read(&call("messages", "m", content_type, body)).unwrap() {
        Event::Invocation(invocation) => invocation,
        other => panic!("{other:?}"),
    }
}

fn sent(reply: Result<Reply, UpstreamError>) -> (u16, Vec<u8>) {
    let response: http::Response<Vec<u8>> = reply.unwrap_or_else(Reply::from).into();
    (response.status().as_u16(), response.into_body())
}

#[test]
fn there_is_no_event_without_the_signature() {
    let request = call("connections", "connected", JSON, r#"{"type":10}"#);
    assert!(matches!(read(&request), Ok(Event::Connected(_))));

    let other = Client::new("Endpoint=https://localhost;AccessKey=key2").unwrap();
    let refused = Event::from_signed(&other, &request).map(|_| Reply::empty());
    assert_eq!(sent(refused), (401, b"Unauthorized".to_vec()));
    let two_ids = with(request, "x-asrs-connection-id", b"conn2");
    assert_eq!(read(&two_ids).unwrap_err().status(), 401);
}

#[test]
fn a_user_is_raw_utf8_and_the_query_stays_out_of_debug() {
    let mut request = call("connections", "connected", JSON, "");
    request = with(request, "x-asrs-user-id", "zoë 100%25".as_bytes());
    request = with(request, "x-asrs-user-claims", b"name: x, role: admin");
    request = with(
        request,
        "x-asrs-client-query",
        b"?hub=chat&access_token=hunter2",
    );
    let event = read(&request).unwrap();
    let connection = event.connection();
    assert_eq!(
        (connection.hub(), connection.user()),
        ("chat", Some("zoë 100%25"))
    );
    assert_eq!(connection.untrusted_claims(), Some("name: x, role: admin"));
    assert!(
        connection
            .query()
            .unwrap()
            .expose_secret()
            .ends_with("hunter2")
    );
    assert!(!format!("{event:?}").contains("hunter2"));
}

#[test]
fn a_disconnect_has_its_error_in_either_letter_case() {
    let rows = [
        (r#"{"Type":11,"Error":"lost"}"#, Some("lost")),
        (r#"{"type":11,"error":"lost"}"#, Some("lost")),
        (r#"{"Type":11,"Error":""}"#, None),
        (r#"{"Type":11}"#, None),
    ];
    for (body, expected) in rows {
        let event = read(&call("connections", "disconnected", JSON, body)).unwrap();
        let Event::Disconnected { error, .. } = event else {
            panic!("{event:?}")
        };
        assert_eq!(error.as_deref(), expected);
    }
}

#[test]
fn a_clients_method_cannot_pose_as_a_connection_event() {
    let body = r#"{"type":1,"target":"disconnected","arguments":[]}"#;
    let event = read(&call("messages", "disconnected", JSON, body));
    assert!(matches!(event, Ok(Event::Invocation(_))));
}

#[test]
fn unknown_events_can_be_passed_over() {
    let stream_item = r#"{"type":2,"invocationId":"1","item":1}"#;
    for request in [
        call("weather", "rain", JSON, "?"),
        call("messages", "m", JSON, stream_item),
    ] {
        assert!(matches!(read(&request), Ok(Event::Other(_))));
    }
}

#[test]
fn json_completions_are_framed() {
    let call = invocation(
        JSON,
        r#"{"type":1,"invocationId":"1","target":"M","arguments":[42]}"#,
    );
    assert_eq!(
        (call.target(), call.arguments::<(u8,)>().unwrap()),
        ("M", (42,))
    );
    let result = b"{\"type\":3,\"invocationId\":\"1\",\"result\":42}\x1e";
    let error = b"{\"type\":3,\"invocationId\":\"1\",\"error\":\"x\"}\x1e";
    assert_eq!(sent(call.complete(&42)), (200, result.to_vec()));
    assert_eq!(sent(call.fail("x")), (200, error.to_vec()));

    let unawaited = invocation(JSON, r#"{"type":1,"target":"m","arguments":[]}"#);
    assert_eq!(sent(unawaited.complete(&42)), (204, Vec::new()));
}

#[cfg(feature = "messagepack")]
#[test]
fn messagepack_completions_are_framed() {
    let call = invocation(MESSAGEPACK, b"\x95\x01\x80\xa1\x31\xa1\x6d\x91\x2a");
    assert_eq!(call.arguments::<(u8,)>().unwrap(), (42,));
    assert_eq!(
        sent(call.complete(&42)).1,
        b"\x07\x95\x03\x80\xa1\x31\x03\x2a"
    );
    assert_eq!(
        sent(call.fail("x")).1,
        b"\x08\x95\x03\x80\xa1\x31\x01\xa1\x78"
    );
    // Nine bytes come before the text. The protocol's own example writes 5,248 as 80 29.
    assert_eq!(sent(call.complete(&"a".repeat(5239))).1[..2], [0x80, 0x29]);

    let with_stream_ids = invocation(MESSAGEPACK, b"\x96\x01\x80\xc0\xa1\x6d\x91\x2a\x90");
    assert_eq!(with_stream_ids.arguments::<[u8; 1]>().unwrap(), [42]);
}

#[cfg(feature = "messagepack")]
#[test]
fn messagepack_that_is_deep_or_claims_to_be_long_is_refused() {
    let head = b"\x95\x01\x80\xc0\xa1\x6d".as_slice();
    for arguments in [
        vec![0x91; 100_000],
        vec![0xdd, 0xff, 0xff, 0xff, 0xff],
        Vec::new(),
    ] {
        let request = call("messages", "m", MESSAGEPACK, [head, &arguments].concat());
        assert_eq!(read(&request).unwrap_err().status(), 400);
    }
}

#[cfg(not(feature = "messagepack"))]
#[test]
fn messagepack_names_its_feature() {
    let error = read(&call("messages", "m", MESSAGEPACK, "")).unwrap_err();
    assert!(error.status() == 415 && error.to_string().contains("`messagepack`"));
}

#[test]
fn a_bad_call_gets_a_4xx_with_the_cause() {
    let message = |body: &str| call("messages", "m", JSON, body);
    let rows = [
        (message("{"), 400, "EOF"),
        (message(r#"{"type":1}"#), 400, "no target"),
        (
            message(r#"{"type":1,"target":"other"}"#),
            400,
            "differs from the header",
        ),
        (message(&"[".repeat(100_000)), 400, "64"),
        (message(&" ".repeat(MAX_BODY + 1)), 413, "2 MiB"),
        (
            call("messages", "m", "text/plain", ""),
            415,
            "application/json",
        ),
        (call("", "m", JSON, ""), 400, "x-asrs-category is missing"),
        (
            with(message(""), "x-asrs-user-id", b"zo\xeb"),
            400,
            "not UTF-8",
        ),
        (
            with(message(""), "x-asrs-hub", b"other"),
            400,
            "given twice",
        ),
    ];
    for (request, status, cause) in rows {
        let (answered, body) = sent(read(&request).map(|_| Reply::empty()));
        let body = String::from_utf8(body).unwrap();
        assert!(
            answered == status && body.contains(cause),
            "{cause}: {answered} {body}"
        );
    }
}

#[test]
fn arguments_stay_out_of_errors_and_debug() {
    let call = invocation(JSON, r#"{"type":1,"target":"m","arguments":["hunter2"]}"#);
    let error = call.arguments::<(u8,)>().unwrap_err();
    assert_eq!(
        error.to_string(),
        "the arguments cannot be read: expected u8 at line 1 column 45"
    );
    assert!(!format!("{call:?}").contains("hunter2"));
}

#[test]
fn no_arguments_are_the_empty_tuple() {
    for body in [
        r#"{"type":1,"target":"m","arguments":[]}"#,
        r#"{"type":1,"target":"m"}"#,
    ] {
        let call = invocation(JSON, body);
        call.arguments::<()>().unwrap();
        assert_eq!(call.arguments::<Vec<u8>>().unwrap(), [0; 0]);
        assert_eq!(call.arguments::<(u8,)>().unwrap_err().status(), 400);
    }
    #[cfg(feature = "messagepack")]
    invocation(MESSAGEPACK, [0x95, 0x01, 0x80, 0xc0, 0xa1, b'm', 0x90])
        .arguments::<()>()
        .unwrap();

    let one = invocation(JSON, r#"{"type":1,"target":"m","arguments":[1]}"#);
    assert_eq!(one.arguments::<()>().unwrap_err().status(), 400);
}
