//! The clients against Azure's own reply forms, as its users and SDKs record them. No emulator takes part.

use std::sync::{Arc, Mutex};

use hubauth::signalr::http::{self, Method};
use hubauth::signalr::{
    Check, Environment, Error, ErrorKind, HttpClient, NamedEndpoint, Options, Request,
};
use hubauth::{servicebus, signalr, webpubsub};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::scripted::{KEY, endpoint};
use crate::simulated::APP;

pub(crate) const RULE: &str = "SharedAccessKeyName=app;SharedAccessKey=k";
const ABSENT_ENTITY: &str = r#"<feed xmlns="http://www.w3.org/2005/Atom"><title type="text">Publicly Listed Services</title></feed>"#;
const QUEUES: &str =
    r#"<feed xmlns="http://www.w3.org/2005/Atom"><title type="text">Queues</title></feed>"#;
const QUEUE: &str =
    r#"<entry xmlns="http://www.w3.org/2005/Atom"><title type="text">orders</title></entry>"#;

type Response = http::Response<Vec<u8>>;
type Urls = Arc<Mutex<Vec<String>>>;

pub(crate) fn reply(status: u16, headers: &[(&str, &str)], body: &str) -> Response {
    let mut builder = http::Response::builder().status(status);
    for (name, value) in headers {
        builder = builder.header(*name, *value);
    }
    builder.body(body.into()).unwrap()
}

pub(crate) fn bus_refusal(detail: &str) -> Response {
    let body = format!("<Error><Code>401</Code><Detail>{detail} TrackingId:0_G1</Detail></Error>");
    reply(
        401,
        &[("content-type", "application/xml; charset=utf-8")],
        &body,
    )
}

/// Options whose services answer every call but the health check by `answer`, and the URLs called.
pub(crate) fn answering(
    answer: impl Fn(&str) -> Response + Send + Sync + 'static,
) -> (Options, Urls) {
    let urls = Urls::default();
    let seen = Arc::clone(&urls);
    let http = HttpClient::from_fn(move |request| {
        let url = request.uri().to_string();
        seen.lock().unwrap().push(url.clone());
        std::future::ready(Ok(match request.uri().path() {
            "/t/oauth2/v2.0/token" => reply(200, &[], r#"{"access_token":"t","expires_in":3600}"#),
            "/api/health" | "/" => reply(200, &[], ""),
            _ => answer(&url),
        }))
    });
    (
        Options::new()
            .environment(Environment::empty())
            .http_client(http),
        urls,
    )
}

fn last(urls: &Urls) -> String {
    urls.lock().unwrap().last().unwrap().clone()
}

pub(crate) fn bus(auth: &str, options: Options) -> servicebus::Client {
    let text = format!("Endpoint=sb://demo.servicebus.windows.net/;{auth}");
    servicebus::Builder::new(text)
        .options(options)
        .client()
        .unwrap()
}

#[track_caller]
fn assert_authorization(mut checks: Vec<Check>, ok: bool, says: &str) {
    let check = checks.pop().unwrap();
    assert!(check.ok == ok && check.detail.contains(says), "{check:?}");
}

#[track_caller]
fn assert_error(error: &Error, kind: ErrorKind, says: &str) {
    assert!(
        error.kind() == kind && error.to_string().contains(says),
        "{error:?}"
    );
}

/// A success, or a rejection with the words in `failure`.
fn assert_outcome(outcome: Result<impl std::fmt::Debug, Error>, failure: Option<&str>) {
    match failure {
        Some(says) => assert_error(&outcome.unwrap_err(), ErrorKind::Rejected, says),
        None => drop(outcome.unwrap()),
    }
}

#[tokio::test]
async fn doctor_passes_a_service_bus_key_only_on_evidence() {
    let lacks_manage = || bus_refusal("Manage,EntityRead claims required for this operation.");
    let rows = [
        ("", reply(200, &[], QUEUES), true, "may read entities"),
        (
            "",
            lacks_manage(),
            true,
            "Not shown: whether it may send or receive",
        ),
        (
            "",
            bus_refusal("claim is empty or token is invalid."),
            false,
            "key may be wrong",
        ),
        (
            "",
            bus_refusal("SubCode=40100: Unauthorized"),
            false,
            "most likely",
        ),
        ("", reply(200, &[], ABSENT_ENTITY), false, "not shown"),
        (
            "",
            reply(200, &[], "<html>Welcome</html>"),
            false,
            "not shown",
        ),
        (
            ";EntityPath=orders",
            reply(200, &[], QUEUE),
            true,
            "may read entities",
        ),
        (";EntityPath=orders", lacks_manage(), true, "lacks Manage"),
        (
            ";EntityPath=orders",
            reply(200, &[], ABSENT_ENTITY),
            false,
            "check EntityPath",
        ),
    ];
    for (more, response, ok, says) in rows {
        let (options, urls) = answering(move |_| response.clone());
        assert_authorization(
            bus(&format!("{RULE}{more}"), options).doctor().await,
            ok,
            says,
        );
        let asked = if more.is_empty() {
            "/$Resources/queues?$top=1"
        } else {
            "/orders?"
        };
        assert!(last(&urls).contains(asked), "{}", last(&urls));
    }
}

#[tokio::test]
async fn service_bus_names_the_missing_right_or_role_in_each_of_its_wordings() {
    let create = || Request::new(Method::PUT, "/orders");
    let send = || servicebus::requests::send("orders");
    let rows = [
        (
            APP,
            create(),
            "Authorization failed for specified action: Manage,EntityWrite.",
            "Data Owner",
        ),
        (
            RULE,
            create(),
            "Manage claim is required for this operation.",
            "the right Manage",
        ),
        (
            RULE,
            send(),
            "Unauthorized access. 'Send' claim(s) are required.",
            "the right Send",
        ),
        (APP, send(), "SubCode=40100: Unauthorized", "another tenant"),
        (APP, send(), "40100: Unauthorized", "Data Sender"),
    ];
    for (auth, request, detail, says) in rows {
        let (options, _) = answering(move |_| bus_refusal(detail));
        let error = bus(auth, options).send(&request).await.unwrap_err();
        assert_error(&error, ErrorKind::Forbidden, says);
    }
    let (options, _) = answering(|_| bus_refusal("40103: Invalid authorization token signature"));
    let error = bus(RULE, options).send(&send()).await.unwrap_err();
    assert_error(&error, ErrorKind::Unauthorized, "key may be wrong");
}

#[tokio::test]
async fn service_bus_may_give_its_reason_only_in_the_status_line() {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async move {
        let (mut stream, _) = listener.accept().await.unwrap();
        assert!(stream.read(&mut [0; 4096]).await.unwrap() > 0);
        let reply = "HTTP/1.1 401 SubCode=40100: Unauthorized : Unauthorized access for 'Send' operation \
                     on endpoint 'sb://demo.servicebus.windows.net/orders'\r\ncontent-length: 0\r\n\r\n";
        stream.write_all(reply.as_bytes()).await.unwrap();
    });
    let text = format!("Endpoint=sb://{address}/;{RULE};UseDevelopmentEmulator=true");
    let client = servicebus::Client::new(text).unwrap();
    let error = client
        .send(&servicebus::requests::send("orders"))
        .await
        .unwrap_err();
    assert_error(
        &error,
        ErrorKind::Forbidden,
        "the rule app lacks the right Send",
    );
}

#[tokio::test]
async fn doctor_passes_a_hubs_key_only_on_the_services_own_code() {
    let code = [("x-ms-error-code", "Warning.User.NotExisted")];
    let rows = [
        (reply(404, &code, ""), true, "it may call the REST API"),
        (reply(404, &[], ""), false, "not shown"),
        (reply(200, &[], ""), false, "not shown"),
        (
            reply(403, &[("content-type", "text/html")], ""),
            false,
            "network rules",
        ),
    ];
    for (response, ok, says) in rows {
        let (options, _) = answering(move |_| response.clone());
        let client = signalr::Builder::new(endpoint("demo", KEY)).options(options.clone());
        assert_authorization(client.client().unwrap().doctor().await, ok, says);
        let client = webpubsub::Builder::new(endpoint("demo", KEY)).options(options);
        assert_authorization(client.client().unwrap().doctor().await, ok, says);
    }
}

#[tokio::test]
async fn doctor_does_not_take_any_200_for_a_temporary_key_or_a_token() {
    let (options, _) = answering(|_| reply(200, &[], "{}"));
    let client = signalr::Builder::new(endpoint("demo", APP)).options(options.clone());
    assert_authorization(
        client.client().unwrap().doctor().await,
        false,
        "no temporary key",
    );
    let client = webpubsub::Builder::new(endpoint("demo", APP)).options(options);
    assert_authorization(
        client.client().unwrap().doctor().await,
        false,
        "no client token",
    );
}

#[tokio::test]
async fn doctor_says_that_signalr_must_be_serverless() {
    let (options, _) =
        answering(|_| reply(404, &[("x-ms-error-code", "Warning.User.NotExisted")], ""));
    let client = signalr::Builder::new(endpoint("demo", KEY))
        .options(options)
        .client()
        .unwrap();
    assert_authorization(client.doctor().await, true, "--service-mode Serverless");
}

#[tokio::test]
async fn a_403_is_the_network_rules_unless_an_identity_can_lack_a_role() {
    let page: &[_] = &[("content-type", "text/html")];
    let rows = [
        (KEY, page, ErrorKind::Firewall),
        (APP, page, ErrorKind::Firewall),
        (KEY, &[], ErrorKind::Firewall),
        (
            KEY,
            &[("x-ms-error-code", "Error.Other")],
            ErrorKind::Rejected,
        ),
        (APP, &[], ErrorKind::Forbidden),
    ];
    for (auth, headers, kind) in rows {
        let (options, _) = answering(move |_| reply(403, headers, ""));
        let client = signalr::Builder::new(endpoint("demo", auth))
            .options(options)
            .client()
            .unwrap();
        let exists = Request::new(Method::HEAD, "/api/hubs/chat/users/alice");
        assert_eq!(
            client.send(&exists).await.unwrap_err().kind(),
            kind,
            "{auth} {headers:?}"
        );
    }
}

fn two_primaries() -> [NamedEndpoint; 2] {
    [endpoint("east", KEY), endpoint("west", KEY)]
}

#[tokio::test]
async fn a_connection_joins_a_group_on_the_one_endpoint_that_has_it() {
    let absent = || {
        reply(
            404,
            &[("x-ms-error-code", "Error.Connection.NotExisted")],
            "",
        )
    };
    let rows = [
        (reply(200, &[], ""), absent(), None),
        (absent(), absent(), Some("no such connection")),
        // A gateway's 404 does not say that the connection is elsewhere.
        (
            reply(200, &[], ""),
            reply(404, &[], ""),
            Some("no such route"),
        ),
    ];
    for (on_west, on_east, failure) in rows {
        let (options, _) = answering(move |url| {
            if url.contains("west") {
                &on_west
            } else {
                &on_east
            }
            .clone()
        });
        let join = Request::new(Method::PUT, "/api/hubs/chat/groups/g/connections/c");
        let client = signalr::Builder::new(two_primaries()).options(options.clone());
        assert_outcome(client.client().unwrap().send(&join).await, failure);
        let client = webpubsub::Builder::new(two_primaries()).options(options);
        assert_outcome(client.client().unwrap().send(&join).await, failure);
    }
}

#[tokio::test]
async fn web_pubsub_adds_a_user_to_a_group_on_the_endpoint_that_has_them() {
    let rows: [(&[_], _); 2] = [
        (&[("x-ms-error-code", "Warning.User.NotExisted")], None),
        (&[], Some("no such route")),
    ];
    for (headers, failure) in rows {
        let (options, _) =
            answering(move |url| reply(if url.contains("west") { 200 } else { 404 }, headers, ""));
        let client = webpubsub::Builder::new(two_primaries())
            .options(options)
            .client()
            .unwrap();
        let sent = client
            .send(&Request::new(
                Method::PUT,
                "/api/hubs/chat/users/u/groups/g",
            ))
            .await;
        assert_outcome(sent, failure);
    }
}

#[tokio::test]
async fn each_service_gets_its_own_version_and_v1_routes_get_none() {
    let (options, urls) = answering(|_| reply(202, &[], ""));
    let client = webpubsub::Builder::new(two_primaries())
        .options(options.clone())
        .client()
        .unwrap();
    client
        .negotiate(&webpubsub::Access::hub("chat"))
        .await
        .unwrap();
    assert!(
        last(&urls).ends_with("/api/health?api-version=2024-12-01"),
        "{}",
        last(&urls)
    );

    let client = signalr::Builder::new(two_primaries())
        .options(options)
        .client()
        .unwrap();
    client
        .negotiate(&signalr::Access::hub("chat"))
        .await
        .unwrap();
    assert!(
        last(&urls).ends_with("/api/health?api-version=2022-06-01"),
        "{}",
        last(&urls)
    );
    client
        .send(&Request::post("/api/v1/hubs/chat"))
        .await
        .unwrap();
    assert!(
        last(&urls).ends_with(".example/api/v1/hubs/chat"),
        "{}",
        last(&urls)
    );
}

#[tokio::test]
async fn generate_token_names_the_application_in_the_hub() {
    let (options, urls) = answering(|_| reply(200, &[], r#"{"token":"a.b.c"}"#));
    let builder = signalr::Builder::new(endpoint("demo", APP)).options(options);
    let client = builder
        .application("App")
        .generate_token(true)
        .client()
        .unwrap();
    let reply = client
        .negotiate(&signalr::Access::hub("Chat"))
        .await
        .unwrap();
    assert_eq!(reply.url(), "https://demo.example/client/?hub=app_chat");
    assert_eq!(
        last(&urls),
        "https://demo.example/api/hubs/app_chat/:generateToken?api-version=2022-11-01&minutesToExpire=60"
    );
}

#[tokio::test]
async fn a_key_in_place_of_the_rules_name_is_not_shown() {
    // The parser refuses a name that ends as base64 does, but not every key ends so.
    let key = "bWFkZS11cC1rZXktMDEyMzQ1Njc4OWFiY2RlZmdoaWo";
    let (options, _) =
        answering(|_| bus_refusal("InvalidSignature: The token has an invalid signature."));
    let client = bus(
        &format!("SharedAccessKeyName={key};SharedAccessKey=send"),
        options,
    );
    let error = client
        .send(&servicebus::requests::send("orders"))
        .await
        .unwrap_err();
    let token = client.token(&servicebus::Access::default()).await.unwrap();
    let right_way_round = format!("Endpoint=sb://demo.servicebus.windows.net/;{RULE}");
    let inquiry = servicebus::Inquiry::new(token.token().expose_secret())
        .connection_string(right_way_round.parse().unwrap());
    let problems = servicebus::diagnose(&inquiry).problems().to_vec();
    let shown = format!(
        "{error} {:?} {problems:?} {client:?}",
        client.doctor().await
    );
    assert!(
        shown.contains("the rule ***") && !shown.contains("bWFkZS11"),
        "{shown}"
    );
}

#[tokio::test]
async fn a_web_page_is_no_proof_that_a_hub_took_a_message() {
    let page: &[_] = &[("content-type", "text/html; charset=utf-8")];
    // A proxy may put its default type on the service's own empty reply.
    for (status, body, is_sent) in [(200, "<html>Sign in</html>", false), (202, "", true)] {
        let (options, _) = answering(move |_| reply(status, page, body));
        let client = signalr::Builder::new(endpoint("east", KEY))
            .options(options)
            .client();
        let request = signalr::requests::send_to_all("chat", "message", ["hello"]);
        let (_, outcome) = client.unwrap().send_and_report(&request).await.remove(0);
        match outcome {
            signalr::SendOutcome::Sent(_) => assert!(is_sent, "{status} {body}"),
            signalr::SendOutcome::Unconfirmed(error) => {
                assert!(!is_sent && error.kind() == ErrorKind::BadReply, "{error}");
            }
            other => panic!("{other:?}"),
        }
    }
}
