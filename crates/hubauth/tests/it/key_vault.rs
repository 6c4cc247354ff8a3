use std::sync::Arc;

use hubauth::config::{Environment, ErrorKind, KeyVault, Service, Settings};
use hubauth::entra::{AppProof, Credential, Identity};
use hubauth::signalr::{HttpClient, http};
use hubauth_emulator::Emulator;
use serde_json::json;

use crate::{connect, signalr_client, start};

fn vault(azure: &Emulator, app: &str) -> KeyVault {
    let app = azure.app(app).unwrap();
    let proof = AppProof::Secret(app.client_secret().unwrap().clone());
    let identity = Identity::App {
        tenant_id: azure.tenant_id(),
        client_id: app.client_id().into(),
        proof,
    };
    KeyVault::new(Arc::new(Credential::new(
        &identity,
        &azure.credential_options(),
    )))
    .http_client(azure.http_client())
}

#[tokio::test]
async fn secrets_named_with_two_hyphens_are_settings_on_any_page() {
    let azure = start("");
    (0..30).for_each(|n| {
        azure
            .key_vault()
            .set_secret(&format!("A{n}"), "filler")
            .unwrap()
    });
    azure
        .key_vault()
        .set_secret(
            "Azure--SignalR--ConnectionString--East",
            azure.signalr().connection_string().unwrap(),
        )
        .unwrap();
    let settings = vault(&azure, "reader")
        .load(&azure.key_vault().endpoint())
        .await
        .unwrap();
    let endpoints = settings.endpoints(Service::SignalR).unwrap();
    assert_eq!(endpoints[0].name(), "East");
    connect(&azure, &signalr_client(&azure, endpoints))
        .await
        .unwrap();
}

#[tokio::test]
async fn only_the_references_in_use_are_resolved_and_a_failure_says_where() {
    let azure = start("");
    let (owner, key_vault) = (azure.app("owner").unwrap(), azure.key_vault());
    key_vault
        .set_secret("app", owner.client_secret().unwrap())
        .unwrap();
    let reference = |name| {
        format!(
            "@Microsoft.KeyVault(SecretUri={}/secrets/{name})",
            key_vault.endpoint()
        )
    };
    let section = [
        ("serviceUri", azure.signalr().endpoint()),
        ("tenantId", azure.tenant_id()),
        ("clientId", owner.client_id().into()),
        ("clientSecret", reference("app")),
    ];
    let environment: Environment = section
        .into_iter()
        .map(|(name, value)| (format!("AzureSignalRConnectionString__{name}"), value))
        .collect();
    let settings = Settings::from_environment(&environment.with("Database", reference("missing")));
    connect(
        &azure,
        &signalr_client(
            &azure,
            vault(&azure, "reader")
                .endpoints(&settings, Service::SignalR)
                .await
                .unwrap(),
        ),
    )
    .await
    .unwrap();

    let error = vault(&azure, "nobody")
        .endpoints(&settings, Service::SignalR)
        .await
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Forbidden);
    assert!(
        error.to_string().contains("__clientSecret")
            && error.to_string().contains("Key Vault Secrets User"),
        "{error}"
    );
    azure.set_entra_outage(true);
    assert_eq!(
        vault(&azure, "reader")
            .load(&key_vault.endpoint())
            .await
            .unwrap_err()
            .kind(),
        ErrorKind::ServiceFailure
    );
}

#[tokio::test]
async fn a_403_is_explained_by_its_inner_code() {
    let rows = [
        ("SecretDisabled", ErrorKind::Configuration, "disabled"),
        ("ForbiddenByFirewall", ErrorKind::Firewall, "network rules"),
        (
            "ForbiddenByConnection",
            ErrorKind::Firewall,
            "private endpoint",
        ),
        ("AccessDenied", ErrorKind::Forbidden, "access policy"),
        (
            "ForbiddenByRbac",
            ErrorKind::Forbidden,
            "Key Vault Secrets User",
        ),
    ];
    let azure = start("");
    let reference = "@Microsoft.KeyVault(SecretUri=https://localhost:1/secrets/s)";
    let environment = Environment::empty().with("Azure__SignalR__ConnectionString", reference);
    let settings = Settings::from_environment(&environment);
    for (code, kind, says) in rows {
        let http = HttpClient::from_fn(move |_| async move {
            let error =
                json!({ "code": "Forbidden", "message": "", "innererror": { "code": code } });
            let body = json!({ "error": error }).to_string();
            Ok(http::Response::builder()
                .status(403)
                .body(body.into())
                .unwrap())
        });
        let vault = vault(&azure, "reader").http_client(http);
        let error = vault
            .endpoints(&settings, Service::SignalR)
            .await
            .unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert!(error.to_string().contains(says), "{error}");
        assert_eq!(
            error.to_string().contains("role"),
            code == "ForbiddenByRbac",
            "{error}"
        );
    }
}
