//! Every flow against an emulator inside the process. Nothing is read from the environment.

use std::sync::Arc;
use std::time::Duration;

use endpoint_config::{KeyVault, Settings};
use entra_credential::{AppProof, Credential, Identity, ManagedIdentity};
use hubauth_core::{EndpointKind, Environment, Error, ErrorKind, NamedEndpoint, Secret, Service};
use hubauth_emulator::{Emulator, KeySlot, Resource};
use serde_json::json;

use crate::report::Report;

const CONFIG: &str = r#"
tenants = [{ name = "partner" }]
identities = [{ name = "partner-host", tenant = "partner" }]
apps = [{ name = "partner-app", tenants = ["partner", "home"], federated = ["partner-host"] }]
resources = [{ name = "standby", service = "signalr" }]
assignments = [
    { app = "partner-app", role = "SignalR Service Owner" },
    { app = "partner-app", role = "Web PubSub Service Owner" },
    { app = "partner-app", role = "Azure Service Bus Data Owner" },
]
"#;

type Step = Result<String, Error>;

pub(super) async fn run() -> Result<Report, Error> {
    let azure = &Emulator::builder().config(CONFIG).start()?;
    let certificate = tempfile::NamedTempFile::new().map_err(failed)?;
    std::fs::write(
        &certificate,
        azure.app("owner")?.new_certificate()?.expose_secret(),
    )
    .map_err(failed)?;
    let as_app = |name, proof| {
        Ok::<_, Error>(Identity::App {
            tenant_id: azure.tenant_id(),
            client_id: azure.app(name)?.client_id().into(),
            proof,
        })
    };
    let by_certificate = as_app(
        "owner",
        AppProof::Certificate(certificate.path().to_string_lossy().into()),
    )?;
    let partner_host = ManagedIdentity::ClientId(azure.app("partner-host")?.client_id().into());
    let across_tenants = as_app("partner-app", AppProof::ManagedIdentity(partner_host))?;

    let steps = [
        (
            "access key",
            all_services(azure, Resource::connection_string).await,
        ),
        (
            "client secret",
            all_services(azure, |resource| resource.entra_connection_string("owner")).await,
        ),
        (
            "certificate",
            all_services(azure, |resource| {
                resource.connection_string_for(by_certificate.clone())
            })
            .await,
        ),
        (
            "managed identity",
            all_services(azure, |resource| resource.entra_connection_string("system")).await,
        ),
        (
            "default chain",
            all_services(azure, |resource| {
                resource.connection_string_for(Identity::Default)
            })
            .await,
        ),
        (
            "cross-tenant",
            all_services(azure, |resource| {
                resource.connection_string_for(across_tenants.clone())
            })
            .await,
        ),
        ("missing role", missing_role(azure).await),
        ("key vault", key_vault(azure).await),
        ("key rotation", rotation(azure).await),
        ("failover", failover(azure).await),
        ("keys off", keys_off(azure).await),
    ];
    let steps = steps.map(|(name, step)| json!({ "name": name, "ok": step.is_ok(), "detail": step.unwrap_or_else(|error| error.to_string()) }));
    Ok(Report::checklist("steps", steps.into())
        .next_step("`hubauth emulator` runs this emulator for your own code"))
}

/// The same calls, whatever the connection string says.
async fn all_services(
    azure: &Emulator,
    string_of: impl Fn(&Resource) -> Result<Secret, Error>,
) -> Step {
    let signalr = signalr_client(azure, string_of(&azure.signalr())?)?;
    let mut browser = connect(azure, &signalr).await?;
    signalr
        .send(&signalr_auth::requests::send_to_all(
            "chat",
            "message",
            ["hello"],
        ))
        .await?;
    ensure(
        browser.next().await?.get("arguments") == Some(&json!(["hello"])),
        "SignalR's broadcast did not arrive",
    )?;

    let pubsub = webpubsub_auth::Builder::new(string_of(&azure.webpubsub())?)
        .options(azure.options())
        .client()?;
    let reply = pubsub
        .negotiate(
            &webpubsub_auth::Access::hub("chat")
                .user("alice")
                .group("room"),
        )
        .await?;
    let mut browser = azure.connect_webpubsub(&reply).await?;
    pubsub
        .send(&webpubsub_auth::requests::send_to_group("chat", "room").json("hello"))
        .await?;
    ensure(
        browser.next().await?.get("data") == Some(&json!("hello")),
        "Web PubSub's message did not arrive",
    )?;

    let bus = servicebus_auth::Builder::new(string_of(&azure.servicebus())?)
        .options(azure.options())
        .client()?;
    bus.send(&servicebus_auth::requests::send("orders").body("text/plain", "hello"))
        .await?;
    let received = bus
        .send(&servicebus_auth::requests::receive_and_delete("orders"))
        .await?;
    ensure(
        received.body() == b"hello",
        "Service Bus's message did not arrive",
    )?;
    Ok("a message went through SignalR, Web PubSub and Service Bus".into())
}

async fn missing_role(azure: &Emulator) -> Step {
    let client = signalr_client(azure, azure.signalr().entra_connection_string("nobody")?)?;
    let refusal = refused(connect(azure, &client).await, ErrorKind::Forbidden)?.to_string();
    ensure(
        refusal.contains("SignalR App Server"),
        "the refusal does not name the role",
    )?;
    azure.signalr().assign("nobody", "SignalR App Server")?;
    azure.advance(Duration::from_secs(10));
    connect(azure, &client).await?;
    Ok(
        "refused with a 403 that names SignalR App Server, and let in once that was assigned"
            .into(),
    )
}

async fn key_vault(azure: &Emulator) -> Step {
    azure
        .key_vault()
        .set_secret("signalr", azure.signalr().connection_string()?)?;
    let reference = format!(
        "@Microsoft.KeyVault(SecretUri={}/secrets/signalr)",
        azure.key_vault().endpoint()
    );
    let settings = Settings::from_environment(
        &Environment::empty().with("Azure__SignalR__ConnectionString", reference),
    );
    let credential = Credential::new(&Identity::Default, &azure.credential_options());
    let vault = KeyVault::new(Arc::new(credential)).http_client(azure.http_client());
    connect(
        azure,
        &signalr_client(azure, vault.endpoints(&settings, Service::SignalR).await?)?,
    )
    .await?;
    Ok("a reference in the settings was resolved, and a client connected".into())
}

async fn rotation(azure: &Emulator) -> Step {
    let client = signalr_client(azure, azure.signalr().connection_string()?)?;
    let old = client.negotiate(&signalr_auth::Access::hub("chat")).await?;
    client.replace(azure.signalr().connection_string_of(KeySlot::Secondary)?)?;
    azure.signalr().regenerate(KeySlot::Primary)?;
    connect(azure, &client).await?;
    refused(azure.connect_signalr(&old).await, ErrorKind::Unauthorized)?;
    let inquiry = signalr_auth::Inquiry::new(old.token().expose_secret()).at(azure.clock().now());
    let renewed = azure.signalr().connection_string()?;
    let inquiry = inquiry.connection_string(renewed.expose_secret().parse()?);
    let diagnosis = signalr_auth::diagnose(&inquiry);
    let problem = diagnosis
        .problems()
        .first()
        .ok_or_else(|| failed("the diagnosis found nothing"))?;
    Ok(format!(
        "new clients connect without a restart; an old token is explained as {}",
        problem.kind().code()
    ))
}

async fn failover(azure: &Emulator) -> Step {
    let standby = azure.resource("standby")?;
    let endpoint = |name, resource: &Resource| {
        Ok::<_, Error>(NamedEndpoint::new(
            name,
            resource.connection_string()?.expose_secret().parse()?,
        ))
    };
    let endpoints = [
        endpoint("main", &azure.signalr())?,
        endpoint("standby", &standby)?.with_kind(EndpointKind::Secondary),
    ];
    azure.signalr().set_outage(true);
    let reply = async {
        signalr_client(azure, endpoints)?
            .negotiate(&signalr_auth::Access::hub("chat"))
            .await
    }
    .await;
    azure.signalr().set_outage(false);
    let reply = reply?;
    ensure(
        reply.url().starts_with(&standby.endpoint()),
        "the client was sent to the primary",
    )?;
    azure.connect_signalr(&reply).await?;
    Ok("with the primary down, a client connected to the secondary".into())
}

async fn keys_off(azure: &Emulator) -> Step {
    let client = signalr_client(azure, azure.signalr().connection_string()?)?;
    azure.signalr().set_local_auth(false)?;
    refused(connect(azure, &client).await, ErrorKind::Unauthorized)?;
    client.replace(azure.signalr().entra_connection_string("system")?)?;
    connect(azure, &client).await?;
    Ok("with local authentication off the key was refused, and the same client went on by Entra ID"
        .into())
}

fn signalr_client(
    azure: &Emulator,
    endpoints: impl signalr_auth::IntoEndpoints,
) -> Result<signalr_auth::Client, Error> {
    signalr_auth::Builder::new(endpoints)
        .options(azure.options())
        .client()
}

async fn connect(
    azure: &Emulator,
    client: &signalr_auth::Client,
) -> Result<hubauth_emulator::TestClient, Error> {
    azure
        .connect_signalr(
            &client
                .negotiate(&signalr_auth::Access::hub("chat").user("alice"))
                .await?,
        )
        .await
}

fn refused<T>(outcome: Result<T, Error>, kind: ErrorKind) -> Result<Error, Error> {
    match outcome {
        Err(error) if error.kind() == kind => Ok(error),
        Err(error) => Err(error),
        Ok(_) => Err(failed("a call that must be refused was let in")),
    }
}

fn ensure(holds: bool, otherwise: &str) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(failed(otherwise))
    }
}

fn failed(why: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::ServiceFailure, why.to_string())
}
