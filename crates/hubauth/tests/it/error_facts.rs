//! What a program learns from an error without reading its message.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use hubauth::config::{KeyVault, Service, Settings, Sources};
use hubauth::entra::{Credential, Environment, Identity, Requirements, TokenValidator};
use hubauth::signalr::{Clock, Error, HttpClient, Problem, UnixTime};
use hubauth::{servicebus, signalr};
use hubauth_emulator::Emulator;

use crate::azure_replies::{RULE, answering, bus, reply};
use crate::start;

const AN_HOUR: Option<Duration> = Some(Duration::from_secs(3600));

fn cause<T: std::error::Error + 'static>(error: &Error) -> Option<&T> {
    let first: &dyn std::error::Error = error;
    std::iter::successors(Some(first), |cause| cause.source())
        .find_map(|cause| cause.downcast_ref())
}

async fn resolve(azure: &Emulator, http: HttpClient, reference: String) -> Error {
    let credential = Credential::new(&Identity::Default, &azure.credential_options());
    let vault = KeyVault::new(Arc::new(credential)).http_client(http);
    let variables = Environment::empty().with("AzureSignalRConnectionString", reference);
    vault
        .endpoints(&Settings::from_environment(&variables), Service::SignalR)
        .await
        .unwrap_err()
}

fn references_to_nothing(azure: &Emulator) -> Vec<String> {
    let vault = azure.key_vault().endpoint();
    let store = azure.app_configuration().endpoint();
    let mut references = vec![format!(
        "@Microsoft.KeyVault(SecretUri={vault}/secrets/none)"
    )];
    if cfg!(feature = "app-configuration") {
        references.push(format!(
            "@Microsoft.AppConfiguration(Endpoint={store}; Key=none)"
        ));
    }
    references
}

fn always(status: u16, header: (&str, &str), body: &str) -> HttpClient {
    let response = reply(status, &[header], body);
    HttpClient::from_fn(move |_| std::future::ready(Ok(response.clone())))
}

#[tokio::test]
async fn the_typed_cause_is_kept() {
    let closed = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let client = signalr::Client::new(format!("Endpoint=http://{closed};AccessKey=k")).unwrap();
    let error = client
        .send(&signalr::requests::send_to_all("chat", "m", [0]))
        .await
        .unwrap_err();
    assert_eq!(
        cause::<io::Error>(&error).unwrap().kind(),
        io::ErrorKind::ConnectionRefused
    );
    assert_eq!(cause::<reqwest::Error>(&error).unwrap().url(), None);

    let folder = tempfile::tempdir().unwrap();
    let error = Sources::new()
        .file(folder.path().join("none.json"))
        .load()
        .unwrap_err();
    assert_eq!(
        cause::<io::Error>(&error).unwrap().kind(),
        io::ErrorKind::NotFound
    );

    let azure = start("");
    let requirements = Requirements::new(&azure.tenant_id(), "api://owner");
    let validator = TokenValidator::new(requirements, &azure.credential_options()).unwrap();
    let error = validator.validate("junk").await.unwrap_err();
    assert_eq!(cause::<Problem>(&error).unwrap().kind().code(), "malformed");
}

#[tokio::test]
async fn every_service_tells_how_long_to_wait() {
    let throttling = || always(429, ("retry-after", "3600"), "");
    let azure = start("");
    for reference in references_to_nothing(&azure) {
        assert_eq!(
            resolve(&azure, throttling(), reference).await.retry_after(),
            AN_HOUR
        );
    }
    let options = azure.credential_options().http_client(throttling());
    let credential = Credential::new(&Identity::Default, &options);
    assert_eq!(
        credential
            .token("api://owner/.default")
            .await
            .unwrap_err()
            .retry_after(),
        AN_HOUR
    );

    let by_date = always(503, ("retry-after", "Thu, 01 Jan 1970 02:00:00 GMT"), "");
    let options = azure
        .options()
        .http_client(by_date)
        .clock(Clock::fixed(UnixTime::from_secs(3600)));
    let error = bus(RULE, options)
        .send(&servicebus::requests::send("orders"))
        .await
        .unwrap_err();
    assert_eq!(error.retry_after(), AN_HOUR);

    let options = azure
        .credential_options()
        .http_client(always(500, ("a", "b"), ""));
    let error = Credential::new(&Identity::Default, &options)
        .token("api://owner/.default")
        .await;
    assert_eq!(error.unwrap_err().retry_after(), None);
}

#[tokio::test]
async fn only_the_service_itself_can_say_that_something_is_absent() {
    let azure = start("");
    let gateway = || {
        always(
            404,
            ("content-type", "application/json"),
            r#"{"error":{"code":"NoRoute"}}"#,
        )
    };
    for reference in references_to_nothing(&azure) {
        let error = resolve(&azure, azure.http_client(), reference.clone()).await;
        // A store's 404 is empty, as a gateway's may be.
        let is_vaults = reference.contains("KeyVault");
        assert_eq!(error.is_absent(), is_vaults, "{error}");
        assert!(!resolve(&azure, gateway(), reference).await.is_absent());
    }

    let builder = servicebus::Builder::new(azure.servicebus().connection_string().unwrap());
    let client = builder.options(azure.options()).client().unwrap();
    let send = servicebus::requests::send("none");
    assert!(client.send(&send).await.unwrap_err().is_absent());
    let own = |detail| format!("<Error><Code>404</Code><Detail>{detail}</Detail></Error>");
    let rows = [
        (404, own("40400: Endpoint not found."), true),
        (
            404,
            own("The messaging entity 'none' could not be found."),
            true,
        ),
        (404, own("The lock supplied is invalid."), false),
        (404, "<html>40400</html>".into(), false),
        (410, String::new(), false),
    ];
    for (status, body, is_absent) in rows {
        let (options, _) = answering(move |_| reply(status, &[], &body));
        let error = bus(RULE, options).send(&send).await.unwrap_err();
        assert_eq!(error.is_absent(), is_absent, "{error}");
    }

    let code = [("x-ms-error-code", "Error.Connection.NotExisted")];
    let (options, _) = answering(move |_| reply(404, &code, ""));
    let builder = signalr::Builder::new("Endpoint=https://demo.example;AccessKey=k");
    let join = signalr::Request::new(
        signalr::http::Method::PUT,
        "/api/hubs/chat/groups/g/connections/c",
    );
    assert!(
        builder
            .options(options)
            .client()
            .unwrap()
            .send(&join)
            .await
            .unwrap_err()
            .is_absent()
    );
}
