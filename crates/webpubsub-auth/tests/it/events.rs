//! Upstream calls in the forms of Azure's CloudEvents reference, and our replies to them.

use serde_json::{Value, json};
use webpubsub_auth::upstream::{
    Connect, Event, MAX_BODY, Refusal, Reply, UpstreamError, handshake,
};
use webpubsub_auth::{Client, http};

/// Of the key `key1` and the connection `conn1`, computed independently.
const SIGNATURE: &str = "sha256=66fc2992802909cc03fdc219e39a21e4d3ba9a72ba10a40982975d55c5548c53";
/// `{"n":1}`, as Microsoft's express handler writes it.
const STATE: &str = "eyJuIjoxfQ==";

type Request = http::Request<Vec<u8>>;

fn client() -> Client {
    Client::new("Endpoint=https://demo.webpubsub.azure.com;AccessKey=key1").unwrap()
}

fn call(kind: &str, headers: &[(&str, &str)], body: impl ToString) -> Request {
    let mut request = http::Request::post("/")
        .header("ce-connectionId", "conn1")
        .header("ce-signature", SIGNATURE)
        .header("ce-hub", "chat")
        .header("ce-type", format!("azure.webpubsub.{kind}"));
    for (name, value) in headers {
        request = request.header(*name, value.as_bytes());
    }
    request.body(body.to_string().into_bytes()).unwrap()
}

fn read(request: &Request) -> Result<Event, UpstreamError> {
    Event::from_signed(&client(), request)
}

fn connect(body: Value) -> Connect {
    match read(&call("sys.connect", &[], body)).unwrap() {
        Event::Connect(connect) => connect,
        other => panic!("{other:?}"),
    }
}

fn sent(reply: Result<Reply, UpstreamError>) -> http::Response<Vec<u8>> {
    reply.unwrap_or_else(Reply::from).into()
}

fn status_and_json(reply: Result<Reply, UpstreamError>) -> (u16, Value) {
    let response = sent(reply);
    (
        response.status().as_u16(),
        serde_json::from_slice(response.body()).unwrap_or_default(),
    )
}

#[test]
fn there_is_no_event_without_the_signature() {
    let mut request = call("sys.connected", &[("ce-userId", "zoë")], "{}");
    assert_eq!(read(&request).unwrap().connection().user(), Some("zoë"));
    request.headers_mut().remove("ce-signature");
    assert_eq!(read(&request).unwrap_err().status(), 401);
}

#[test]
fn the_handshake_is_only_for_our_own_host() {
    let status = |host| {
        let request = http::Request::options("/").header("WebHook-Request-Origin", host);
        sent(handshake(&client(), &request.body(()).unwrap()).unwrap()).status()
    };
    assert_eq!(status("demo.webpubsub.azure.com"), 200);
    assert_eq!(status("demo.webpubsub.azure.com.example"), 403);
    assert!(handshake(&client(), &call("sys.connected", &[], "")).is_none());
}

#[test]
fn a_connect_is_read_and_admitted() {
    let connect = connect(json!({
        "claims": { "role": ["a", "b"] },
        "query": { "ticket": ["hunter2"] },
        "headers": { "Cookie": ["id=hunter2"] },
        "subprotocols": ["chat.v1"],
        "clientCertificates": [{ "thumbprint": "AB" }],
    }));
    assert_eq!(connect.claim("role"), ["a", "b"]);
    assert_eq!(connect.query("ticket").unwrap().expose_secret(), "hunter2");
    assert_eq!(
        connect.header("cookie").unwrap().expose_secret(),
        "id=hunter2"
    );
    assert_eq!(connect.client_certificates()[0].thumbprint, "AB");
    assert!(!format!("{connect:?}").contains("hunter2"));

    let role = "webpubsub.sendToGroup.g";
    let admission = connect
        .admit()
        .user("u")
        .group("g")
        .roles([role.parse().unwrap()]);
    assert_eq!(
        status_and_json(admission.subprotocol("chat.v1").finish()),
        (
            200,
            json!({ "userId": "u", "groups": ["g"], "roles": [role], "subprotocol": "chat.v1" })
        )
    );
    // No roles and an empty list differ: the list takes the token's roles away.
    assert_eq!(status_and_json(connect.admit().finish()).1, json!({}));
    assert_eq!(
        status_and_json(connect.admit().roles([]).finish()).1,
        json!({ "roles": [] })
    );
    let with_state = sent(connect.admit().state(&json!({ "n": 1 })).finish());
    assert_eq!(with_state.headers()["ce-connectionState"], STATE);
}

#[test]
fn a_faulty_admission_keeps_the_client_out() {
    let connect = connect(json!({}));
    let admit = || connect.admit();
    for admission in [
        admit().user(""),
        admit().group(" "),
        admit().subprotocol("not-offered"),
    ] {
        assert_eq!(sent(admission.finish()).status(), 500);
    }
}

#[test]
fn an_mqtt_client_is_refused_with_its_own_versions_code() {
    for (version, code) in [(4, 5), (5, 135)] {
        let mqtt = json!({ "protocolVersion": version, "password": "aHVudGVyMg==", "userProperties": null });
        let connect = connect(json!({ "mqtt": mqtt }));
        let packet = connect.mqtt().unwrap();
        assert_eq!(packet.password.as_ref().unwrap().expose_secret(), "hunter2");
        assert!(!format!("{packet:?}").contains("hunter2"));
        assert_eq!(
            status_and_json(Ok(connect.refuse(Refusal::NotAuthorized, "no"))),
            (401, json!({ "mqtt": { "code": code, "reason": "no" } }))
        );
    }
    assert_eq!(
        sent(Ok(connect(json!({})).refuse(Refusal::Banned, "no"))).body(),
        b"no"
    );
}

#[test]
fn a_user_event_cannot_pose_as_a_system_event() {
    let headers = [
        ("ce-eventName", "connect"),
        ("ce-connectionState", STATE),
        ("content-type", "Application/JSON; charset=utf-8"),
        ("mqtt-color", "red"),
    ];
    let Ok(Event::User(event)) = read(&call("user.sys.connect", &headers, "[7]")) else {
        panic!()
    };
    assert_eq!(
        (event.name(), event.media_type()),
        ("sys.connect", "application/json")
    );
    assert_eq!(event.json::<[u8; 1]>().unwrap(), [7]);
    assert_eq!(event.connection().state().unwrap(), Some(json!({ "n": 1 })));
    assert_eq!(event.mqtt_user_properties()[0].value, "red");

    assert_eq!(sent(event.reply().finish()).status(), 204);
    let bytes = sent(event.reply().binary([1]).finish());
    assert_eq!(bytes.headers()["content-type"], "application/octet-stream");
    assert_eq!(
        sent(event.reply().mqtt_user_property("a", "b\r\nc: d").finish()).status(),
        500
    );
}

#[test]
fn disconnects_group_changes_and_unknown_events() {
    let rows = [
        ("", None),
        ("null", None),
        (r#"{"reason":""}"#, None),
        (r#"{"reason":"x"}"#, Some("x")),
    ];
    for (body, expected) in rows {
        let event = read(&call("sys.disconnected", &[], body));
        let Ok(Event::Disconnected { reason, .. }) = event else {
            panic!("{event:?}")
        };
        assert_eq!(reason.as_deref(), expected);
    }
    let body = json!({ "mqtt": { "initiatedByClient": true, "disconnectPacket": { "code": 4 } } });
    let event = read(&call("sys.disconnected", &[], body));
    assert!(
        matches!(event, Ok(Event::Disconnected { mqtt: Some(how), .. }) if how.code == Some(4))
    );

    let change = |kind| read(&call(kind, &[], r#"{"group":"g"}"#)).unwrap();
    assert!(matches!(change("gp.joined"), Event::GroupJoined { group, .. } if group == "g"));
    assert!(matches!(change("gp.left"), Event::GroupLeft { group, .. } if group == "g"));
    assert!(matches!(change("sys.rained"), Event::Other(_)));
}

#[test]
fn a_bad_call_gets_a_4xx_with_the_cause_and_no_secret() {
    let rows = [
        (
            r#"{"query":{"ticket":"hunter2"}}"#.to_owned(),
            400,
            "expected a sequence",
        ),
        (
            r#"{"mqtt":{"protocolVersion":5,"password":"hunter2!"}}"#.to_owned(),
            400,
            "not base64",
        ),
        ("[".repeat(100_000), 400, "64"),
        (" ".repeat(MAX_BODY + 1), 413, "2 MiB"),
    ];
    for (body, status, cause) in rows {
        let error = read(&call("sys.connect", &[], body)).unwrap_err();
        let message = error.to_string();
        assert_eq!(error.status(), status, "{message}");
        assert!(
            message.contains(cause) && !message.contains("hunter2"),
            "{message}"
        );
    }
}
