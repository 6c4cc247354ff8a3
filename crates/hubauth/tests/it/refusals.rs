//! A 401 or 403 explains itself.

use std::sync::Arc;
use std::time::Duration;

use hubauth::entra::{Credential, HttpClient, Identity};
use hubauth::signalr::{Access, Error, ErrorKind, http, requests};
use hubauth::{servicebus, signalr, webpubsub};

use crate::{connect, signalr_client, start};

#[track_caller]
fn assert_says<T: std::fmt::Debug>(outcome: Result<T, Error>, kind: ErrorKind, parts: &[&str]) {
    let error = outcome.unwrap_err();
    assert!(
        error.kind() == kind && parts.iter().all(|part| error.to_string().contains(part)),
        "{error:?}"
    );
}

#[tokio::test]
async fn a_missing_role_is_named_and_its_late_arrival_needs_no_restart() {
    let azure = start("");
    let (nobody, client) = (
        azure.app("nobody").unwrap(),
        signalr_client(
            &azure,
            azure.signalr().entra_connection_string("nobody").unwrap(),
        ),
    );
    azure
        .signalr()
        .assign_after("nobody", "SignalR App Server", Duration::from_secs(600))
        .unwrap();
    let parts = [
        nobody.client_id(),
        nobody.object_id(),
        "SignalR/auth/accessKey/action",
        "SignalR App Server",
    ];
    assert_says(connect(&azure, &client).await, ErrorKind::Forbidden, &parts);
    azure.advance(Duration::from_secs(600));
    connect(&azure, &client).await.unwrap();
    assert_says(
        client.send(&requests::send_to_all("chat", "m", [0])).await,
        ErrorKind::Forbidden,
        &["hub/send/action", "SignalR REST API Owner"],
    );

    let bus = servicebus::Builder::new(
        azure
            .servicebus()
            .entra_connection_string("reader")
            .unwrap(),
    )
    .options(azure.options())
    .client()
    .unwrap();
    assert_says(
        bus.send(&servicebus::requests::send("orders")).await,
        ErrorKind::Forbidden,
        &["messages/send/action", "Data Sender"],
    );
}

#[tokio::test]
async fn a_rest_only_app_never_asks_for_a_temporary_key() {
    let azure = start("assignments = [{ app = 'nobody', role = 'SignalR REST API Owner' }]");
    let builder = signalr::Builder::new(azure.signalr().entra_connection_string("nobody").unwrap());
    let client = builder
        .options(azure.options())
        .application("shop")
        .generate_token(true)
        .client()
        .unwrap();
    let mut browser = connect(&azure, &client).await.unwrap();
    client
        .send(&requests::send_to_user("chat", "alice", "m", [0]))
        .await
        .unwrap();
    assert_eq!(browser.next().await.unwrap()["target"], "m");
    assert!(
        azure
            .requests()
            .iter()
            .all(|request| !request.path.contains("accessKey"))
    );
    assert_says(
        client.negotiate(&Access::hub("chat").claim("a", "b")).await,
        ErrorKind::InvalidInput,
        &["cannot add claims"],
    );
}

#[tokio::test]
async fn a_role_with_only_generate_token_gets_a_token_that_cannot_connect() {
    let azure = start(
        "roles = [{ name = 'Minter', data_actions = ['Microsoft.SignalRService/WebPubSub/clientConnection/generateToken/action'] }]
         assignments = [{ app = 'nobody', role = 'Minter' }]",
    );
    let client =
        webpubsub::Builder::new(azure.webpubsub().entra_connection_string("nobody").unwrap())
            .options(azure.options());
    let reply = client
        .client()
        .unwrap()
        .negotiate(&webpubsub::Access::hub("chat"))
        .await
        .unwrap();
    assert_eq!(
        azure.connect_webpubsub(&reply).await.unwrap_err().status(),
        Some(403)
    );
    assert!(
        azure
            .requests()
            .pop()
            .unwrap()
            .reason
            .unwrap()
            .contains("clientConnection/write")
    );
}

#[tokio::test]
async fn a_firewall_a_stale_key_and_a_token_for_another_resource_are_told_apart() {
    let (azure, broadcast) = (start(""), requests::send_to_all("chat", "m", [0]));
    let by_key = signalr_client(&azure, azure.signalr().connection_string().unwrap());
    azure.signalr().set_firewall(true);
    assert_says(
        by_key.send(&broadcast).await,
        ErrorKind::Firewall,
        &["network rules"],
    );
    azure.signalr().set_firewall(false);
    azure
        .signalr()
        .regenerate(hubauth_emulator::KeySlot::Primary)
        .unwrap();
    assert_says(
        by_key.send(&broadcast).await,
        ErrorKind::Unauthorized,
        &["regenerated", "signature key was not found"],
    );

    // A credential that gives a Key Vault token, whatever it is asked for.
    let token = azure
        .app("owner")
        .unwrap()
        .access_token("https://vault.azure.net")
        .unwrap();
    let body = serde_json::json!({ "access_token": token.expose_secret(), "expires_in": 3600 })
        .to_string();
    let http = HttpClient::from_fn(move |_| {
        std::future::ready(Ok(http::Response::new(body.clone().into())))
    });
    let confused = Arc::new(Credential::new(
        &Identity::Default,
        &azure.credential_options().http_client(http),
    ));
    let client = signalr::Builder::new(azure.signalr().entra_connection_string("owner").unwrap())
        .options(azure.options().credential(confused));
    let parts = ["expected the audience https://signalr.azure.com, found https://vault.azure.net"];
    assert_says(
        client.client().unwrap().send(&broadcast).await,
        ErrorKind::Unauthorized,
        &parts,
    );
}
