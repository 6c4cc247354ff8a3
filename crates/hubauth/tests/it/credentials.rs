//! Each kind of credential gets a message through each service.

use std::sync::Arc;

use hubauth::entra::{AppProof, Credential, Identity, ManagedIdentity};
use hubauth::signalr::{Options, TokenKind};
use hubauth::signing::jwt::Unverified;
use hubauth::{servicebus, signalr, webpubsub};
use hubauth_emulator::Emulator;
use serde_json::json;

use crate::{connect, start};

const CONFIG: &str = r#"
tenants = [{ name = "partner" }]
identities = [{ name = "user-assigned" }, { name = "partner-host", tenant = "partner" }]
apps = [
    { name = "pod", federated = ["system:serviceaccount:default:api"] },
    { name = "partner-app", tenants = ["partner", "home"], federated = ["partner-host"] },
]
groups = [{ name = "backends", members = ["user-assigned", "pod", "partner-app"] }]
assignments = [
    { app = "backends", role = "SignalR Service Owner" },
    { app = "backends", role = "Web PubSub Service Owner" },
    { app = "backends", role = "Azure Service Bus Data Owner" },
]
"#;

async fn use_every_service(
    azure: &Emulator,
    identity: Identity,
    options: Options,
) -> Result<(), signalr::Error> {
    let client = signalr::Builder::new(azure.signalr().connection_string_for(identity.clone())?)
        .options(options.clone())
        .client()?;
    let mut browser = connect(azure, &client).await?;
    client
        .send(&signalr::requests::send_to_user("chat", "alice", "m", [1]))
        .await?;
    assert_eq!(browser.next().await?["arguments"], json!([1]));

    let client =
        webpubsub::Builder::new(azure.webpubsub().connection_string_for(identity.clone())?)
            .options(options.clone())
            .client()?;
    let mut browser = azure
        .connect_webpubsub(&client.negotiate(&webpubsub::Access::hub("chat")).await?)
        .await?;
    client
        .send(&webpubsub::requests::send_to_all("chat").json(&2))
        .await?;
    assert_eq!(browser.next().await?["data"], 2);

    let client = servicebus::Builder::new(azure.servicebus().connection_string_for(identity)?)
        .options(options)
        .client()?;
    client
        .send(&servicebus::requests::send("orders").json(&3))
        .await?;
    assert_eq!(
        client
            .send(&servicebus::requests::receive_and_delete("orders"))
            .await?
            .body(),
        b"3"
    );
    Ok(())
}

#[tokio::test]
async fn every_kind_of_credential_works_for_every_service() {
    let (azure, folder) = (start(CONFIG), tempfile::tempdir().unwrap());
    let save = |name: &str, secret: signalr::Secret| {
        std::fs::write(folder.path().join(name), secret.expose_secret()).unwrap();
        folder.path().join(name).to_str().unwrap().to_owned()
    };
    let id = |name| azure.app(name).unwrap().client_id().to_owned();
    let secret = |name| azure.app(name).unwrap().client_secret().unwrap().clone();
    let app = |name, proof| Identity::App {
        tenant_id: azure.tenant_id(),
        client_id: id(name),
        proof,
    };
    let certificate = save(
        "app.pem",
        azure.app("owner").unwrap().new_certificate().unwrap(),
    );
    let token_file = save(
        "token",
        azure
            .federated_token("system:serviceaccount:default:api")
            .unwrap(),
    );
    let (app_service, machine) = (azure.environment(), azure.virtual_machine_environment());
    let named = |name| {
        machine
            .clone()
            .with("AZURE_TENANT_ID", azure.tenant_id())
            .with("AZURE_CLIENT_ID", id(name))
    };
    let pod = named("pod").with("AZURE_FEDERATED_TOKEN_FILE", &token_file);
    let object_id = azure.app("user-assigned").unwrap().object_id().to_owned();
    let rows = [
        (app("owner", AppProof::Secret(secret("owner"))), &machine),
        (
            app("owner", AppProof::Certificate(certificate.clone())),
            &machine,
        ),
        (app("pod", AppProof::TokenFile(token_file)), &machine),
        (
            app("partner-app", AppProof::Secret(secret("partner-app"))),
            &machine,
        ),
        (
            app(
                "partner-app",
                AppProof::ManagedIdentity(ManagedIdentity::ClientId(id("partner-host"))),
            ),
            &app_service,
        ),
        (
            Identity::Managed(ManagedIdentity::SystemAssigned),
            &app_service,
        ),
        (Identity::Managed(ManagedIdentity::SystemAssigned), &machine),
        (Identity::Managed(ManagedIdentity::SystemAssigned), &pod),
        (
            Identity::Managed(ManagedIdentity::ClientId(id("user-assigned"))),
            &app_service,
        ),
        (
            Identity::Managed(ManagedIdentity::ObjectId(object_id)),
            &machine,
        ),
        (
            Identity::Default,
            &named("owner").with("AZURE_CLIENT_SECRET", secret("owner")),
        ),
        (
            Identity::Default,
            &named("owner").with("AZURE_CLIENT_CERTIFICATE_PATH", certificate),
        ),
        (Identity::Default, &pod),
        (Identity::Default, &machine),
    ];
    let options = azure.options();
    for (row, (identity, environment)) in rows.into_iter().enumerate() {
        let outcome = use_every_service(
            &azure,
            identity,
            options.clone().environment(environment.clone()),
        )
        .await;
        outcome.unwrap_or_else(|error| panic!("row {row}: {error}"));
    }
    let own = Credential::new(
        &app("owner", AppProof::Secret(secret("owner"))),
        &azure.credential_options(),
    );
    let nobody = app("nobody", AppProof::Secret(secret("nobody")));
    use_every_service(&azure, nobody, options.credential(Arc::new(own)))
        .await
        .unwrap();
}

#[tokio::test]
async fn web_pubsub_gives_the_same_user_roles_and_groups_both_ways() {
    let azure = start("");
    let access = webpubsub::Access::hub("Chat")
        .user("a&b=c é")
        .group("g 1")
        .group("g+2")
        .protocol(webpubsub::ClientProtocol::Mqtt);
    let access = access
        .role("webpubsub.sendToGroups.g*".parse().unwrap())
        .role("admin".parse().unwrap());
    let mut seen = Vec::new();
    for text in [
        azure.webpubsub().connection_string(),
        azure.webpubsub().entra_connection_string("owner"),
    ] {
        let client = webpubsub::Builder::new(text.unwrap())
            .options(azure.options())
            .client()
            .unwrap();
        let reply = client.negotiate(&access).await.unwrap();
        let token = Unverified::parse(reply.token().expose_secret()).unwrap();
        assert_eq!(token.payload().expires_at(), Some(reply.valid_until()));
        seen.push((
            reply.base_url().to_owned(),
            ["aud", "sub", "role", "webpubsub.group"]
                .map(|name| token.payload().claims()[name].clone()),
        ));
    }
    assert_eq!(seen[0], seen[1]);
}

#[tokio::test]
async fn the_temporary_key_comes_through_the_server_endpoint() {
    let azure = start("");
    let text = format!(
        "Endpoint=https://localhost:1;AuthType=azure.msi;ServerEndpoint={}",
        azure.signalr().endpoint()
    );
    let reply = crate::signalr_client(&azure, text)
        .negotiate(&signalr::Access::hub("chat"))
        .await
        .unwrap();
    assert_eq!(reply.url(), "https://localhost:1/client/?hub=chat");
    assert_eq!(
        azure.requests().pop().unwrap().path,
        "/api/v1/auth/accessKey"
    );
}

#[tokio::test]
async fn entra_tokens_serve_server_connections_and_cbs_with_each_products_audience() {
    let azure = start("");
    let client = crate::signalr_client(
        &azure,
        azure.signalr().entra_connection_string("system").unwrap(),
    );
    let audience = |token: &signalr::Secret| {
        Unverified::parse(token.expose_secret())
            .unwrap()
            .payload()
            .text("aud")
            .unwrap()
            .to_owned()
    };
    assert_eq!(
        audience(client.server_connection("chat", "s").await.unwrap().token()),
        "https://signalr.azure.com"
    );

    use servicebus::Product::*;
    for (product, host) in [
        (ServiceBus, "servicebus"),
        (EventHubs, "eventhubs"),
        (Relay, "relay"),
    ] {
        let builder = servicebus::Builder::new(
            azure
                .servicebus()
                .entra_connection_string("system")
                .unwrap(),
        )
        .product(product);
        let token = builder
            .options(azure.options())
            .client()
            .unwrap()
            .token(&servicebus::Access::entity("orders"))
            .await
            .unwrap();
        assert_eq!(
            (token.kind(), token.put_token().token_type),
            (TokenKind::Entra, "jwt")
        );
        assert_eq!(audience(token.token()), format!("https://{host}.azure.net"));
    }
}
