//! Our handlers behind the emulator's upstream calls, and the routes around a connection's life.

use axum::http::{HeaderMap, StatusCode};
use axum::routing::post;
use axum::{Router, serve};
use hubauth_axum::entra::{Requirements, TokenValidator};
use hubauth_axum::webpubsub::upstream::{Refusal, Reply, UpstreamError};
use hubauth_axum::{Negotiate, UpstreamLayer, Verified, signalr, webpubsub};
use hubauth_emulator::Emulator;
use serde_json::{Value, json};
use tokio::net::TcpListener;

use crate::call;

pub(crate) async fn listen(app: Router) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    tokio::spawn(async { serve(listener, app).await });
    url
}

pub(crate) fn clients(azure: &Emulator) -> (signalr::Client, webpubsub::Client) {
    let signalr = signalr::Builder::new(azure.signalr().connection_string().unwrap());
    let pubsub = webpubsub::Builder::new(azure.webpubsub().connection_string().unwrap());
    (
        signalr.options(azure.options()).client().unwrap(),
        pubsub.options(azure.options()).client().unwrap(),
    )
}

async fn who(Verified(event): Verified<signalr::upstream::Event>) -> Result<Reply, UpstreamError> {
    match event {
        signalr::upstream::Event::Invocation(call) => call.complete(&call.connection().user()),
        _ => Ok(Reply::empty()),
    }
}

async fn door(
    Verified(event): Verified<webpubsub::upstream::Event>,
) -> Result<Reply, UpstreamError> {
    use webpubsub::upstream::Event;
    match event {
        Event::Connect(connect) if connect.connection().user() == Some("mallory") => {
            Ok(connect.refuse(Refusal::Banned, "not you"))
        }
        Event::Connect(connect) => connect.admit().user("zoë").roles([]).state(&7).finish(),
        Event::User(event) => {
            let connection = event.connection();
            event
                .reply()
                .json(&(connection.user(), connection.state::<u8>()?))
                .finish()
        }
        _ => Ok(Reply::empty()),
    }
}

#[tokio::test]
async fn an_invocation_gets_its_result_by_either_proof() {
    let azure = Emulator::start().unwrap();
    let (client, _) = clients(&azure);
    let requirements = Requirements::new(&azure.tenant_id(), "api://owner")
        .callers([azure.app("system").unwrap().object_id()]);
    let validator = TokenValidator::new(requirements, &azure.credential_options()).unwrap();
    let by_identity = UpstreamLayer::managed_identity(&client, validator);
    let rows = [
        (UpstreamLayer::signature(&client), None, "result", "zoë"),
        (by_identity.clone(), Some("api://owner"), "result", "zoë"),
        (
            by_identity,
            None,
            "error",
            "Invocation failed, status code 401",
        ),
    ];
    for (layer, audience, field, expected) in rows {
        let url = listen(Router::new().route("/", post(who).layer(layer))).await;
        azure.signalr().set_upstream(&url, audience).unwrap();
        let reply = client
            .negotiate(&signalr::Access::hub("chat").user("zoë"))
            .await
            .unwrap();
        let mut browser = azure.connect_signalr(&reply).await.unwrap();
        let invocation =
            json!({ "type": 1, "invocationId": "1", "target": "who", "arguments": [] });
        browser.send(&invocation).await.unwrap();
        assert_eq!(browser.next().await.unwrap()[field], expected);
    }
}

#[tokio::test]
async fn the_reply_to_a_connect_decides() {
    let azure = Emulator::start().unwrap();
    let (_, client) = clients(&azure);
    let app = Router::new().route("/", post(door).layer(UpstreamLayer::signature(&client)));
    azure
        .webpubsub()
        .set_upstream(&listen(app).await, None)
        .unwrap();
    let connect = async |user| {
        let role = "webpubsub.joinLeaveGroup".parse().unwrap();
        let access = webpubsub::Access::hub("chat").user(user).role(role);
        azure
            .connect_webpubsub(&client.negotiate(&access).await.unwrap())
            .await
    };
    assert_eq!(connect("mallory").await.unwrap_err().status(), Some(403));

    let mut browser = connect("alice").await.unwrap();
    browser
        .send(&json!({ "type": "event", "event": "who", "data": 0 }))
        .await
        .unwrap();
    assert_eq!(browser.next().await.unwrap()["data"], json!(["zoë", 7]));
    browser
        .send(&json!({ "type": "joinGroup", "group": "g", "ackId": 1 }))
        .await
        .unwrap();
    assert_eq!(browser.next().await.unwrap()["success"], false);
}

#[tokio::test]
async fn a_handler_gets_no_event_without_its_own_services_layer() {
    let text = "Endpoint=https://localhost;AccessKey=key1";
    let signature = "sha256=66fc2992802909cc03fdc219e39a21e4d3ba9a72ba10a40982975d55c5548c53";
    let status = async |route, connection| {
        let headers = [
            ("ce-connectionId", "conn1"),
            ("ce-signature", signature),
            ("x-asrs-connection-id", connection),
            ("x-asrs-hub", "chat"),
            ("x-asrs-category", "connections"),
            ("x-asrs-event", "connected"),
        ];
        call(
            &Router::new().route("/", route),
            "POST",
            &headers,
            Value::Null,
        )
        .await
        .0
    };
    let own = signalr::Client::new(text).unwrap();
    let other = UpstreamLayer::signature(&webpubsub::Client::new(text).unwrap());
    assert_eq!(status(post(who), "conn1").await, 500);
    assert_eq!(status(post(who).layer(other), "conn2").await, 500);
    let opted_out = UpstreamLayer::insecure_skip_verification(&own);
    assert_eq!(status(post(who).layer(opted_out), "conn2").await, 204);
}

#[tokio::test]
async fn the_refresh_route_refuses_in_microsofts_words() {
    let azure = Emulator::start().unwrap();
    let access = async |headers: HeaderMap| {
        let access = signalr::Access::hub("chat");
        Ok::<_, StatusCode>(if headers.contains_key("cookie") {
            access.user("u")
        } else {
            access
        })
    };
    let route = Negotiate::new(&clients(&azure).0)
        .allow_anonymous()
        .refresh_route(access);
    let app = Router::new().route("/", route);
    let (cookie, token) = (("cookie", "u"), ("X-SignalR-Connection-Token", "unknown"));
    let rows: [(&[_], _, _); 3] = [
        (&[token], 401, "invalid_token"),
        (&[cookie], 400, "missing_connection_token"),
        (&[cookie, token], 404, "connection_not_found"),
    ];
    for (headers, expected, code) in rows {
        let (status, _, body) = call(&app, "POST", headers, Value::Null).await;
        assert_eq!((status, body), (expected, json!({ "error": code })));
    }
}

#[tokio::test]
async fn socket_io_gets_its_own_shape() {
    let client = webpubsub::Client::new("Endpoint=https://localhost;AccessKey=k").unwrap();
    let access = async |()| Ok(webpubsub::Access::hub("chat").user("u"));
    let app = Router::new().route("/", Negotiate::new(&client).socket_io_route(access));
    let (_, _, body) = call(&app, "GET", &[], Value::Null).await;
    assert_eq!(body["endpoint"], "https://localhost");
    assert_eq!(body["path"], "/clients/socketio/hubs/chat");
    assert!(body["token"].as_str().unwrap().starts_with("ey"));
}

#[tokio::test]
async fn a_message_arrives_once_although_a_second_endpoint_refuses_it() {
    async fn pass_on(
        axum::extract::State(pubsub): axum::extract::State<webpubsub::Client>,
        Verified(event): Verified<webpubsub::upstream::Event>,
    ) -> Result<Reply, UpstreamError> {
        if let webpubsub::upstream::Event::User(event) = event {
            pubsub
                .send(&webpubsub::requests::send_to_all("chat").json(event.text()?))
                .await?;
        }
        Ok(Reply::empty())
    }
    let azure = Emulator::builder()
        .config("resources = [{ name = 'west', service = 'webpubsub' }]")
        .start()
        .unwrap();
    let west = azure.resource("west").unwrap();
    let endpoints = [azure.webpubsub(), west.clone()].map(|resource| {
        let string = resource.connection_string().unwrap();
        webpubsub::NamedEndpoint::new("", string.expose_secret().parse().unwrap())
    });
    let both = webpubsub::Builder::new(endpoints)
        .options(azure.options())
        .client()
        .unwrap();
    west.set_local_auth(false).unwrap();
    let route = post(pass_on).layer(UpstreamLayer::signature(&both));
    let url = listen(Router::new().route("/", route).with_state(both)).await;
    azure.webpubsub().set_upstream(&url, None).unwrap();

    let (_, east) = clients(&azure);
    let reply = east
        .negotiate(&webpubsub::Access::hub("chat").user("u"))
        .await
        .unwrap();
    let mut alice = azure.connect_webpubsub(&reply).await.unwrap();
    let mut bob = azure.connect_webpubsub(&reply).await.unwrap();
    let say = json!({ "type": "event", "event": "say", "dataType": "text", "data": "hi" });
    alice.send(&say).await.unwrap();
    // The service closes her connection once it has given up on the event.
    while alice.next().await.is_ok() {}

    east.send(&webpubsub::requests::send_to_all("chat").json("end"))
        .await
        .unwrap();
    assert_eq!(bob.next().await.unwrap()["data"], "hi");
    assert_eq!(bob.next().await.unwrap()["data"], "end");
    let log = azure.requests();
    let statuses = log
        .iter()
        .filter(|line| line.method == "UPSTREAM" && line.status >= 400);
    assert_eq!(Vec::from_iter(statuses.map(|line| line.status)), [424]);
}
