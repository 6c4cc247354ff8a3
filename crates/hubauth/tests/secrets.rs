//! Every flow at trace level, with marked secrets. It is a program of its own, because it takes the
//! process's log, the emulator's thread and the dependencies' events included.
#![cfg(test)]

use std::fmt::Debug;
use std::sync::{Arc, Mutex};

use hubauth::config::{KeyVault, Service, Settings, Sources};
use hubauth::entra::{AppProof, Credential, Environment, Identity, Requirements, TokenValidator};
use hubauth::signalr::{Error, Inquiry, Secret};
use hubauth::{servicebus, signalr, webpubsub};
use hubauth_emulator::{Emulator, Resource};
use tracing_subscriber::fmt::format::FmtSpan;

const CONFIG: &str = r#"
apps = [{ name = "owner", client_secret = "MARKEDowner" }, { name = "nobody", client_secret = "MARKEDnobody" }]
resources = [
    { name = "signalr", service = "signalr", primary_key = "MARKEDsignalr" },
    { name = "webpubsub", service = "webpubsub", primary_key = "MARKEDpubsub" },
    { name = "servicebus", service = "servicebus", primary_key = "MARKEDbus", queues = ["orders"] },
]
"#;

static LOG: Mutex<Vec<u8>> = Mutex::new(Vec::new());

struct ToLog;

impl std::io::Write for ToLog {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        LOG.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Logs a result as a careless caller would, with each of an error's causes.
fn shown<T: Debug>(outcome: Result<T, Error>) -> Option<T> {
    tracing::info!(?outcome);
    let log_chain = |error: &Error| {
        tracing::info!(%error);
        let first = std::error::Error::source(error);
        for cause in std::iter::successors(first, |cause| cause.source()) {
            tracing::info!("caused by {cause}: {cause:?}");
        }
    };
    outcome.inspect_err(log_chain).ok()
}

async fn run_services(azure: &Emulator, string_of: impl Fn(Resource) -> Secret) {
    let client = shown(
        signalr::Builder::new(string_of(azure.signalr()))
            .options(azure.options())
            .client(),
    )
    .unwrap();
    if let Some(reply) = shown(client.negotiate(&signalr::Access::hub("chat")).await) {
        shown(azure.connect_signalr(&reply).await);
        let inquiry = Inquiry::new(&format!(
            "{}&access_token={}",
            reply.url(),
            reply.token().expose_secret()
        ));
        shown(Ok((signalr::diagnose(&inquiry), inquiry)));
    }
    let broadcast = signalr::requests::send_to_all("chat", "m", [0]);
    shown(client.authorize(&broadcast).await);
    shown(client.send(&broadcast).await);
    shown(client.server_connection("chat", "server").await);
    shown(Ok((
        client.doctor().await,
        client.verify_upstream("c", "sha256=MARKED"),
        &client,
    )));

    let client = shown(
        webpubsub::Builder::new(string_of(azure.webpubsub()))
            .options(azure.options())
            .client(),
    )
    .unwrap();
    if let Some(reply) = shown(client.negotiate(&webpubsub::Access::hub("chat")).await) {
        shown(azure.connect_webpubsub(&reply).await);
    }
    shown(
        client
            .send(&webpubsub::requests::send_to_all("chat").json(&0))
            .await,
    );

    let client = shown(
        servicebus::Builder::new(string_of(azure.servicebus()))
            .options(azure.options())
            .client(),
    )
    .unwrap();
    let provider = client.provider(servicebus::Access::entity("orders"));
    shown(
        provider
            .token()
            .await
            .map(|token| format!("{:?} {provider:?}", token.put_token())),
    );
    shown(client.connection_string(&Default::default()));
    shown(client.send(&servicebus::requests::send("orders")).await);
}

#[tokio::test]
async fn no_flow_shows_a_secret() {
    let log = tracing_subscriber::fmt()
        .with_max_level(tracing::Level::TRACE)
        .with_span_events(FmtSpan::FULL);
    log.with_writer(|| ToLog).init();
    let azure = Emulator::builder().config(CONFIG).start().unwrap();
    let (owner, file) = (
        azure.app("owner").unwrap(),
        tempfile::NamedTempFile::new().unwrap(),
    );
    let pem = owner.new_certificate().unwrap();
    std::fs::write(&file, pem.expose_secret()).unwrap();
    let app = |proof| Identity::App {
        tenant_id: azure.tenant_id(),
        client_id: owner.client_id().into(),
        proof,
    };

    run_services(&azure, |resource| resource.connection_string().unwrap()).await;
    run_services(&azure, |resource| {
        resource
            .connection_string()
            .unwrap()
            .expose_secret()
            .replace("MARKED", "MARKEDwrong")
            .into()
    })
    .await;
    for name in ["owner", "nobody", "system"] {
        run_services(&azure, |resource| {
            resource.entra_connection_string(name).unwrap()
        })
        .await;
    }
    let certificate = AppProof::Certificate(file.path().to_str().unwrap().into());
    for identity in [
        Identity::Default,
        app(certificate),
        app(AppProof::Secret("MARKEDwrong".into())),
    ] {
        run_services(&azure, |resource| {
            resource.connection_string_for(identity.clone()).unwrap()
        })
        .await;
    }

    let credential = Credential::new(&Identity::Default, &azure.credential_options());
    let validator = shown(TokenValidator::new(
        Requirements::new(&azure.tenant_id(), "api://owner"),
        &azure.credential_options(),
    ))
    .unwrap();
    for scope in ["api://owner/.default", "api://nobody/.default"] {
        shown(
            validator
                .validate(
                    shown(credential.token(scope).await)
                        .unwrap()
                        .token()
                        .expose_secret(),
                )
                .await,
        );
    }
    azure
        .key_vault()
        .set_secret("good", azure.signalr().connection_string().unwrap())
        .unwrap();
    azure
        .key_vault()
        .set_secret("bad", "Endpoint=https://x;MARKEDtail;AccessKey=MARKED")
        .unwrap();
    let vault = KeyVault::new(Arc::new(credential)).http_client(azure.http_client());
    shown(vault.load(&azure.key_vault().endpoint()).await);
    for name in ["good", "bad"] {
        let reference = format!(
            "@Microsoft.KeyVault(SecretUri={}/secrets/{name})",
            azure.key_vault().endpoint()
        );
        let settings = Settings::from_environment(
            &Environment::empty().with("AzureSignalRConnectionString", reference),
        );
        shown(vault.endpoints(&settings, Service::SignalR).await);
    }
    // These errors have causes, and a secret near them.
    shown(validator.validate("MARKED.MARKED.MARKED").await);
    shown(signalr::Client::new(
        "Endpoint=https://x;AccessKey=MARKED;MARKEDtail",
    ));
    shown(Sources::new().file("AccessKey=MARKED").load());
    let closed = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let client = signalr::Client::new(format!("Endpoint=http://{closed};AccessKey=MARKED"));
    shown(
        client
            .unwrap()
            .send(&signalr::Request::get("/api/hubs/chat?code=MARKED"))
            .await,
    );
    shown(Ok((
        azure.requests(),
        &azure,
        azure.options(),
        azure.environment(),
        &owner,
        &vault,
    )));

    let log = String::from_utf8(LOG.lock().unwrap().clone()).unwrap();
    for expected in [
        "TRACE",
        "temporary_key",
        "entra_token",
        "AADSTS7000215",
        "Forbidden",
        "Unauthorized",
    ] {
        assert!(
            log.contains(expected),
            "the log lacks {expected}, so the flows did not run"
        );
    }
    for cause in ["ConnectionRefused", "NotFound", "Malformed", "Syntax"] {
        let is_logged = |line: &str| line.contains("caused by") && line.contains(cause);
        assert!(log.lines().any(is_logged), "no error had the cause {cause}");
    }
    let header = azure
        .environment()
        .get("IDENTITY_HEADER")
        .unwrap()
        .to_owned();
    // Every JWT starts with eyJ, and every shared access signature has sig=.
    for secret in [
        "MARKED",
        "eyJ",
        "sig=",
        &header,
        pem.expose_secret().lines().nth(5).unwrap(),
    ] {
        assert_eq!(log.lines().find(|line| line.contains(secret)), None);
    }
}
