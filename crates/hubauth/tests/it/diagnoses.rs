//! A diagnosis is right if the fault goes away when a person does what it says. Where the emulator
//! can show that, each test follows the advice.

use std::net::SocketAddr;

use hubauth::config::{KeyVault, Service, Settings};
use hubauth::connstr::{ConnectionString, WarningKind};
use hubauth::entra::{self, Credential, Environment, Identity};
use hubauth::signalr::{ErrorKind, HttpClient, Secret};
use hubauth::{servicebus, signalr};
use hubauth_emulator::Emulator;

use crate::azure_replies::{RULE, answering, bus, bus_refusal, reply};
use crate::start;

const QUEUES_RULE: &str = r#"
[[resources]]
name = "servicebus"
service = "servicebus"
queues = ["orders"]
rules = [{ name = "send", rights = ["Send"], entity = "orders" }]
"#;

fn bus_client(azure: &Emulator, text: &str) -> servicebus::Client {
    servicebus::Builder::new(text)
        .options(azure.options())
        .client()
        .unwrap()
}

/// What `doctor` says of the authorization, which must fail.
async fn complaint(client: &servicebus::Client) -> String {
    let check = client.doctor().await.pop().unwrap();
    assert!(!check.ok, "{check:?}");
    check.detail
}

async fn assert_passes_and_sends(client: &servicebus::Client) {
    let check = client.doctor().await.pop().unwrap();
    assert!(check.ok, "{check:?}");
    client
        .send(&servicebus::requests::send("orders"))
        .await
        .unwrap();
}

fn without_entity_path(text: &Secret) -> String {
    let pairs = text
        .expose_secret()
        .split(';')
        .filter(|pair| !pair.starts_with("EntityPath="));
    pairs.collect::<Vec<_>>().join(";")
}

#[track_caller]
fn assert_comes_first(text: &str, first: &str, later: &[&str]) {
    let (before, _) = text
        .split_once(first)
        .unwrap_or_else(|| panic!("no {first} in: {text}"));
    assert!(!later.iter().any(|words| before.contains(words)), "{text}");
}

#[tokio::test]
async fn doctor_names_the_roles_that_move_messages() {
    let azure = start("");
    let text = azure
        .servicebus()
        .entra_connection_string("nobody")
        .unwrap();
    let client = bus_client(&azure, text.expose_secret());
    let said = complaint(&client).await;
    assert!(said.contains("Azure Service Bus Data Sender"), "{said}");
    assert!(
        said.contains("Azure Service Bus Data Receiver") && !said.contains("Reader"),
        "{said}"
    );

    azure
        .servicebus()
        .assign("nobody", "Azure Service Bus Data Sender")
        .unwrap();
    assert_passes_and_sends(&client).await;
}

#[tokio::test]
async fn doctor_asks_for_the_entity_path_of_a_queues_rule_or_role() {
    let azure = start(QUEUES_RULE);
    let orders = azure.servicebus().entity("orders");
    orders
        .assign("nobody", "Azure Service Bus Data Sender")
        .unwrap();
    for text in [
        orders.rule_connection_string("send"),
        orders.entra_connection_string("nobody"),
    ] {
        let text = without_entity_path(&text.unwrap());
        let said = complaint(&bus_client(&azure, &text)).await;
        assert_comes_first(&said, "add EntityPath", &["key may be wrong"]);
        assert_passes_and_sends(&bus_client(&azure, &format!("{text};EntityPath=orders"))).await;
    }

    // The root rule is the namespace's, so there the key is to blame.
    let root = azure.servicebus().connection_string().unwrap();
    let wrong = root
        .expose_secret()
        .replace("SharedAccessKey=", "SharedAccessKey=x");
    let said = complaint(&bus_client(&azure, &wrong)).await;
    assert!(
        said.contains("key may be wrong") && !said.contains("EntityPath"),
        "{said}"
    );
}

#[tokio::test]
async fn a_certificate_for_another_host_asks_for_the_resources_own_name() {
    let azure = start("");
    let endpoint = azure.signalr().endpoint();
    let port: u16 = endpoint.rsplit(':').next().unwrap().parse().unwrap();
    let root = reqwest::Certificate::from_pem(azure.ca_pem().as_bytes()).unwrap();
    let http = HttpClient::from_reqwest(move || {
        let builder = reqwest::Client::builder()
            .no_proxy()
            .tls_certs_only([root.clone()]);
        builder.resolve("alias.test", SocketAddr::from(([127, 0, 0, 1], port)))
    });
    let send = async |text: &str| {
        let options = azure.options().http_client(http.clone());
        let client = signalr::Builder::new(text)
            .options(options)
            .client()
            .unwrap();
        client
            .send(&signalr::requests::send_to_all("chat", "m", [0]))
            .await
    };
    let own = azure.signalr().connection_string().unwrap();

    let error = send(&own.expose_secret().replace("localhost", "alias.test"))
        .await
        .unwrap_err();
    let said = error.to_string();
    assert!(
        said.contains("resource's own name") && !said.contains("root certificate"),
        "{said}"
    );
    assert!(error.kind() == ErrorKind::Unreachable && !error.is_retryable());
    send(own.expose_secret()).await.unwrap();
}

#[tokio::test]
async fn a_damaged_or_foreign_reference_says_what_is_wrong_with_it() {
    let uri = "https://demo.vault.example/secrets/chat";
    let rows = [
        (
            "@Microsoft.KeyVault(VaultName=demo".to_owned(),
            "cut it at `;`",
        ),
        (
            format!("@Microsoft.KeyVault(SecretUri={uri}"),
            "does not end with `)`",
        ),
        (
            format!("@Microsoft.KeyVaultSecretUri={uri}"),
            "does not start with",
        ),
        (format!(".KeyVault(SecretUri={uri})"), "does not start with"),
        (
            format!("\"@Microsoft.KeyVault(SecretUri={uri})\""),
            "quotes around it",
        ),
        (
            "@Microsoft.KeyVault(VaultName=demo,SecretName=chat)".into(),
            "VaultName and SecretName",
        ),
        (
            "@Microsoft.KeyVault(SecretUri=https://demo.vault.example)".into(),
            "no /secrets/NAME",
        ),
        (
            "@Microsoft.AppConfiguration(Endpoint=https://demo.example".into(),
            "cut it at `;`",
        ),
        (
            "Endpoint=https://x;AccessKey=@Microsoft.KeyVault(VaultName=v;SecretName=s)".into(),
            "only a part",
        ),
        (
            format!("keyvaultref:{uri},identityref:system"),
            "Container Apps",
        ),
        ("secretref:chat".into(), "Container Apps"),
        ("akvs://subscription/demo/chat".into(), "azd"),
        (format!(r#"{{"uri":"{uri}"}}"#), "App Configuration's form"),
        (uri.into(), "bare URL"),
    ];
    let no_network = HttpClient::from_fn(|_| async { panic!("nothing is to be sent") });
    let options = entra::Options::new().environment(Environment::empty());
    let credential = Credential::new(&Identity::Default, &options.http_client(no_network.clone()));
    let vault = KeyVault::new(std::sync::Arc::new(credential)).http_client(no_network);
    for (text, says) in rows {
        let variables = Environment::empty().with("AzureSignalRConnectionString", text.as_str());
        let settings = Settings::from_environment(&variables);
        let errors = [
            signalr::Client::new(text.as_str()).unwrap_err(),
            settings.endpoints(Service::SignalR).unwrap_err(),
            vault
                .endpoints(&settings, Service::SignalR)
                .await
                .unwrap_err(),
        ];
        for said in errors.map(|error| error.to_string()) {
            assert!(
                said.contains(says) && !said.contains("identity"),
                "{text}: {said}"
            );
        }
    }

    let sound = signalr::Client::new(format!("@Microsoft.KeyVault(SecretUri={uri})"));
    assert!(
        sound
            .unwrap_err()
            .to_string()
            .contains("identity may not read")
    );
    let path =
        "Endpoint=https://x;AuthType=azure.app;TenantId=t;ClientId=c;ClientCertPath=.keyvault/a";
    path.parse::<ConnectionString>().unwrap();
}

#[test]
fn any_percent_escape_in_a_key_is_warned_of() {
    let rows = [
        ("ab%2Fcd=", true),
        ("ab%2bcd", true),
        ("abcd%253D", true),
        ("100%sure", false),
    ];
    for (key, is_encoded) in rows {
        let text = format!("Endpoint=https://demo.service.signalr.net;AccessKey={key}");
        let parsed: ConnectionString = text.parse().unwrap();
        let is_warned_of = parsed.warnings().iter().any(|warning| {
            warning.kind() == WarningKind::SuspiciousValue
                && warning.to_string().contains("percent-encoded")
        });
        assert_eq!(is_warned_of, is_encoded, "{key}");
    }
}

#[tokio::test]
async fn a_cause_that_service_bus_names_comes_before_the_key_and_the_clock() {
    let rows = [
        ("Connection rejected after GeoDR failover.", "failed over"),
        (
            "LocalAuthDisabled: Authorization failed.",
            "local authentication is off",
        ),
    ];
    for (detail, says) in rows {
        let (options, _) = answering(move |_| bus_refusal(detail));
        let client = bus(RULE, options);
        let error = client
            .send(&servicebus::requests::send("orders"))
            .await
            .unwrap_err();
        for said in [error.to_string(), complaint(&client).await] {
            assert_comes_first(&said, says, &["key", "clock", "EntityPath"]);
        }
    }
}

#[tokio::test]
async fn a_pod_with_an_identity_binding_is_told_that_it_is_not_supported() {
    let token_file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&token_file, "pod-token").unwrap();
    let pod = Environment::empty()
        .with("AZURE_TENANT_ID", "t")
        .with("AZURE_CLIENT_ID", "c")
        .with(
            "AZURE_FEDERATED_TOKEN_FILE",
            token_file.path().to_str().unwrap(),
        );
    let failure = async |environment| {
        let refusal = r#"{"error_description":"AADSTS700212: No matching record was found."}"#;
        let http = HttpClient::from_fn(move |_| async move { Ok(reply(401, &[], refusal)) });
        let options = entra::Options::new()
            .environment(environment)
            .http_client(http);
        let credential = Credential::new(&Identity::Default, &options);
        credential
            .token("https://signalr.azure.com/.default")
            .await
            .unwrap_err()
            .to_string()
    };

    let said = failure(
        pod.clone()
            .with("AZURE_KUBERNETES_TOKEN_PROXY", "https://proxy.test"),
    )
    .await;
    assert_comes_first(&said, "identity bindings are not supported", &["AADSTS"]);
    assert!(
        said.contains("Options::credential") && !said.contains("federated credential"),
        "{said}"
    );
    assert!(
        failure(pod)
            .await
            .contains("Give the app a federated credential")
    );
}

#[tokio::test(start_paused = true)]
async fn a_reply_that_would_come_again_is_not_retryable() {
    let rows = [
        (
            reply(307, &[("location", "https://elsewhere.test/")], ""),
            false,
        ),
        (reply(200, &[], &" ".repeat(5 << 20)), false),
        (reply(200, &[], "<html>Sign in</html>"), false),
        (reply(200, &[], &"[".repeat(100)), false),
        (reply(200, &[], r#"{"expires_in":3600}"#), false),
        (
            reply(200, &[], r#"{"access_token":"","expires_in":3600}"#),
            false,
        ),
        (reply(404, &[], "Not here"), false),
        (reply(200, &[], r#"{"access_token":"cut o"#), true),
        (reply(503, &[], ""), true),
    ];
    for (response, is_retryable) in rows {
        let http = HttpClient::from_fn(move |_| std::future::ready(Ok(response.clone())));
        let app = Environment::empty()
            .with("AZURE_TENANT_ID", "t")
            .with("AZURE_CLIENT_ID", "c")
            .with("AZURE_CLIENT_SECRET", "s");
        let options = entra::Options::new().environment(app).http_client(http);
        let credential = Credential::new(&Identity::Default, &options);
        let error = credential
            .token("https://signalr.azure.com/.default")
            .await
            .unwrap_err();
        assert_eq!(error.is_retryable(), is_retryable, "{error}");
    }
}
