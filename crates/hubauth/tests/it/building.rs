//! What a client says of its configuration, and the settings that only a builder has.

use hubauth::{ErrorKind, servicebus, signalr, webpubsub};
use serde_json::json;

use crate::log;
use crate::scripted::endpoint;
use crate::simulated::APP;
use crate::typed_calls::network;

const KEY: &str = "AccessKey=MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=";

#[test]
fn the_parsers_warnings_reach_the_client_and_the_log() {
    log::start();
    let other_service = format!("Endpoint=https://logged-a.webpubsub.azure.com;{KEY}");
    let warnings = signalr::Client::new(other_service).unwrap().warnings();
    assert!(warnings.concat().contains("Web PubSub"), "{warnings:?}");

    let misspelt = format!("{KEY};ClientEndpont=https://gateway.example");
    let client = webpubsub::Client::new([endpoint("east", KEY), endpoint("logged-b", &misspelt)]);
    let [warning] = client.unwrap().warnings().try_into().unwrap();
    assert!(
        warning.contains("logged-b") && warning.contains("ClientEndpoint"),
        "{warning}"
    );
    assert!(log::lines_about("logged-b").concat().contains(&warning));

    let bus = format!("Endpoint=sb://demo.example/;SharedAccessKeyName=a;Shared{KEY};EntityPat=q");
    assert_eq!(servicebus::Client::new(bus).unwrap().warnings().len(), 1);
}

#[tokio::test]
async fn web_pubsub_asks_for_the_scope_that_is_set() {
    let (options, seen) =
        network(|_| (200, "", json!({ "access_token": "t", "expires_in": 3600 })));
    let builder = || webpubsub::Builder::new(endpoint("east", APP)).options(options.clone());
    let client = builder()
        .entra_scope("https://webpubsub.azure.cn/.default")
        .client()
        .unwrap();
    client
        .authorization("https://east.example/api/hubs/chat/:send")
        .await
        .unwrap();
    let form = String::from_utf8(seen.lock().unwrap()[0].body().clone()).unwrap();
    assert!(
        form.contains("scope=https%3A%2F%2Fwebpubsub.azure.cn%2F.default"),
        "{form}"
    );

    let error = builder().entra_scope("").client().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Configuration);
}
