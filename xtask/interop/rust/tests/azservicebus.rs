//! azservicebus against the emulator that `cargo xtask interop` started on port 5671. The tests share
//! its clock and queues, so they run one at a time.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use azservicebus::core::BasicRetryPolicy;
use azservicebus::{
    ServiceBusClient, ServiceBusClientOptions, ServiceBusReceiver, ServiceBusRetryOptions,
    ServiceBusSender,
};
use hubauth::servicebus::{Access, Builder, Client, Signer};
use hubauth::{Clock, Environment, HttpClient, Options, UnixTime};
use hubauth_recipes::azservicebus_glue::{Tokens, send};
use serde_json::{Value, json};

type Bus = ServiceBusClient<BasicRetryPolicy>;

const NAMESPACE: &str = "localhost:5671";

static AZURE: LazyLock<Value> =
    LazyLock::new(|| serde_json::from_str(&std::env::var("EMULATOR").unwrap()).unwrap());

fn described(pointer: &str) -> &'static str {
    AZURE.pointer(pointer).and_then(Value::as_str).unwrap()
}

fn by_key() -> &'static str {
    described("/servicebus/connection_string")
}

fn by_rule(name: &str, key: &str) -> String {
    format!("Endpoint=sb://{NAMESPACE}/;SharedAccessKeyName={name};SharedAccessKey={key}")
}

fn by_entra(app: &str) -> Client {
    let [id, secret] =
        ["client_id", "client_secret"].map(|f| described(&format!("/apps/{app}/{f}")));
    let tenant = described("/tenant_id");
    let text = format!(
        "Endpoint=sb://{NAMESPACE}/;AuthType=azure.app;TenantId={tenant};ClientId={id};ClientSecret={secret}"
    );
    let environment = Environment::from_iter([("AZURE_AUTHORITY_HOST", described("/authority"))]);
    let ca = std::fs::read_to_string(described("/ca_file")).unwrap();
    let http = HttpClient::with_root_certificates(&ca).unwrap();
    Builder::new(text)
        .options(Options::new().environment(environment).http_client(http))
        .client()
        .unwrap()
}

async fn control(path: &str, body: Value) -> Value {
    let request = reqwest::Client::new().post(format!("{}{path}", described("/control/url")));
    let request = request
        .bearer_auth(described("/control/token"))
        .body(body.to_string());
    let response = request.send().await.unwrap().error_for_status().unwrap();
    serde_json::from_slice(&response.bytes().await.unwrap()).unwrap()
}

async fn advance(seconds: u64) -> u64 {
    control("/clock", json!({ "advance_seconds": seconds })).await["now"]
        .as_u64()
        .unwrap()
}

/// How many requests of this kind succeeded.
async fn logged(method: &str) -> usize {
    let requests = control("/requests", json!({})).await;
    let is_counted = |request: &&Value| request["method"] == method && request["reason"].is_null();
    requests
        .as_array()
        .unwrap()
        .iter()
        .filter(is_counted)
        .count()
}

async fn wait_for(method: &str, count: usize) {
    for _ in 0..600 {
        if logged(method).await >= count {
            return;
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    panic!("no {method} came");
}

async fn narrowed(entity: &str, seconds: u64) -> String {
    let access = Access::entity(entity).expires_at(UnixTime::from_secs(advance(0).await + seconds));
    let text = Signer::new(by_key())
        .unwrap()
        .connection_string(&access)
        .unwrap()
        .to_secret();
    text.expose_secret().to_owned()
}

fn options() -> ServiceBusClientOptions {
    let retry_options = ServiceBusRetryOptions {
        max_retries: 0,
        ..Default::default()
    };
    ServiceBusClientOptions {
        retry_options,
        ..Default::default()
    }
}

async fn connect(text: &str) -> Bus {
    ServiceBusClient::new_from_connection_string(text, options())
        .await
        .unwrap()
}

async fn connect_by(bus: &Client) -> Bus {
    let tokens = Arc::new(Tokens(bus.provider(Access::entity("orders"))));
    ServiceBusClient::new_from_token_credential(NAMESPACE, tokens, options())
        .await
        .unwrap()
}

async fn sender(bus: &mut Bus) -> azure_core::Result<ServiceBusSender> {
    bus.create_sender("orders", Default::default()).await
}

async fn receiver(bus: &mut Bus) -> azure_core::Result<ServiceBusReceiver> {
    bus.create_receiver_for_queue("orders", Default::default())
        .await
}

async fn complete(receiver: &mut ServiceBusReceiver, text: &str) {
    let message = receiver
        .receive_message_with_max_wait_time(Duration::from_secs(10))
        .await;
    let message = message.unwrap().expect("no message came");
    assert_eq!(message.body().unwrap(), text.as_bytes());
    // The client does not wait for the outcome, so look for it in the log.
    let settled = logged("SETTLE").await;
    receiver.complete_message(&message).await.unwrap();
    wait_for("SETTLE", settled + 1).await;
}

async fn round_trip(mut bus: Bus, text: &str) {
    let mut orders = sender(&mut bus).await.unwrap();
    orders.send_message(text).await.unwrap();
    // One that is only dropped takes the client's session with it.
    orders.dispose().await.unwrap();
    complete(&mut receiver(&mut bus).await.unwrap(), text).await;
}

#[track_caller]
fn assert_refused<T>(outcome: azure_core::Result<T>, words: &[&str]) {
    let error = format!("{:?}", outcome.err().expect("it was let in"));
    assert!(words.iter().all(|word| error.contains(word)), "{error}");
}

#[tokio::test]
async fn by_key_by_a_narrowed_string_and_by_entra() {
    round_trip(connect(by_key()).await, "by key").await;
    round_trip(connect(&narrowed("orders", 600).await).await, "narrowed").await;
    round_trip(connect_by(&by_entra("owner")).await, "by Entra ID").await;
}

#[tokio::test]
async fn by_a_narrowed_string_for_a_subscription() {
    let mut root = connect(by_key()).await;
    let mut topic = root
        .create_sender("events", Default::default())
        .await
        .unwrap();
    topic.send_messages(["one", "two"]).await.unwrap();
    let mut bus = connect(&narrowed("events/Subscriptions/audit", 600).await).await;
    let audit = bus
        .create_receiver_for_subscription("events", "audit", Default::default())
        .await;
    let mut audit = audit.unwrap();
    complete(&mut audit, "one").await;
    complete(&mut audit, "two").await;
}

#[tokio::test]
async fn the_recipe_sends_by_a_send_only_rule_and_by_entra() {
    let by_sas = Client::new(by_rule("send", "made-up-key-that-only-sends")).unwrap();
    send(&by_sas, NAMESPACE, "by SAS").await.unwrap();
    send(&by_entra("owner"), NAMESPACE, "by Entra ID")
        .await
        .unwrap();
    let mut bus = connect(by_key()).await;
    let mut orders = receiver(&mut bus).await.unwrap();
    complete(&mut orders, "by SAS").await;
    complete(&mut orders, "by Entra ID").await;
}

#[tokio::test]
async fn a_wrong_key_a_send_only_rule_the_queue_beside_and_no_role_are_refused() {
    let mut wrong_key = connect(&by_rule("RootManageSharedAccessKey", "wrong")).await;
    assert_refused(sender(&mut wrong_key).await, &["401", "InvalidSignature"]);

    let mut send_only = connect(&by_rule("send", "made-up-key-that-only-sends")).await;
    assert_refused(
        receiver(&mut send_only).await,
        &["UnauthorizedAccess", "'Listen' claim"],
    );

    let beside = narrowed("invoices", 600)
        .await
        .replace("Path=invoices", "Path=orders");
    assert_refused(
        sender(&mut connect(&beside).await).await,
        &["401", "InvalidAudience"],
    );

    let mut nobody = connect_by(&by_entra("nobody")).await;
    assert_refused(
        sender(&mut nobody).await,
        &["UnauthorizedAccess", "'Send' claim"],
    );
}

#[tokio::test]
async fn a_receiver_is_cut_off_at_expiry() {
    let mut bus = connect(&narrowed("orders", 60).await).await;
    let mut orders = receiver(&mut bus).await.unwrap();
    send(&Client::new(by_key()).unwrap(), NAMESPACE, "in time")
        .await
        .unwrap();
    complete(&mut orders, "in time").await;
    advance(60).await;
    let late = orders
        .receive_message_with_max_wait_time(Duration::from_secs(10))
        .await;
    assert_refused(late, &["RenewToken"]);
}

#[tokio::test]
async fn a_receiver_that_renews_is_not() {
    // An hour's token is due after 45 minutes. The first is signed so long ago that it is due in 5 seconds.
    static LAG: AtomicU64 = AtomicU64::new(45 * 60 - 5);
    let lagging = || Clock::default().now().as_secs() - LAG.load(Ordering::SeqCst);
    let clock = Clock::from_fn(move || UnixTime::from_secs(lagging()));
    let signer = Builder::new(by_key())
        .options(Options::new().clock(clock))
        .client()
        .unwrap();
    let mut bus = connect_by(&signer).await;
    let mut orders = receiver(&mut bus).await.unwrap();
    LAG.store(0, Ordering::SeqCst);

    // One for the queue, and one for its `$management`.
    wait_for("PUT-TOKEN", logged("PUT-TOKEN").await + 2).await;
    advance(16 * 60).await;
    send(&Client::new(by_key()).unwrap(), NAMESPACE, "later")
        .await
        .unwrap();
    let attaches = logged("ATTACH").await;
    complete(&mut orders, "later").await;
    assert_eq!(logged("ATTACH").await, attaches, "the same link was used");
}
