//! App Configuration and reloading, against the emulator.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use hubauth::config::{
    AppConfiguration, Environment, ErrorKind, KeyVault, Reloader, Secret, Service, Settings,
    Sources,
};
use hubauth::entra::{AppProof, Credential, HttpClient, Identity};
use hubauth_emulator::{Emulator, KeySlot};
use tokio::sync::watch;

use crate::{connect, signalr_client, start};

const MAIN: &str = "Azure:SignalR:ConnectionString";
const VAULT_REFERENCE: &str = "application/vnd.microsoft.appconfig.keyvaultref+json;charset=utf-8";

fn credential(azure: &Emulator, name: &str) -> Arc<Credential> {
    let app = azure.app(name).unwrap();
    let identity = Identity::App {
        tenant_id: app.tenant_id().into(),
        client_id: app.client_id().into(),
        proof: AppProof::Secret(app.client_secret().unwrap().clone()),
    };
    Arc::new(Credential::new(&identity, &azure.credential_options()))
}

fn by_key(azure: &Emulator) -> AppConfiguration {
    let text = azure.app_configuration().connection_string().unwrap();
    let store = AppConfiguration::from_connection_string(text.expose_secret()).unwrap();
    store.http_client(azure.http_client())
}

fn by_entra(azure: &Emulator, name: &str) -> AppConfiguration {
    let store = AppConfiguration::new(
        &azure.app_configuration().endpoint(),
        credential(azure, name),
    );
    store.unwrap().http_client(azure.http_client())
}

fn vault(azure: &Emulator) -> KeyVault {
    KeyVault::new(credential(azure, "reader")).http_client(azure.http_client())
}

fn refer_to_vault(azure: &Emulator, key: &str, label: Option<&str>, secret: &str) {
    let value = format!(
        r#"{{"uri": "{}/secrets/{secret}"}}"#,
        azure.key_vault().endpoint()
    );
    azure
        .set_setting(key, value, label, Some(VAULT_REFERENCE))
        .unwrap();
}

#[tokio::test]
async fn labels_and_prefixes_are_layered_by_either_method() {
    let azure = start("");
    let settings = [
        ("shop:A", None, "none"),
        ("shop:B", None, "none"),
        ("shop:B", Some("a b,*"), "first"),
        ("shop:C", Some("a b,*"), "first"),
        ("shop:C", Some("prod"), "second"),
        ("shop:A", Some("a b"), "other label"),
        ("other:D", None, "other prefix"),
    ];
    for (key, label, value) in settings {
        azure.set_setting(key, value, label, None).unwrap();
    }
    for store in [by_key(&azure), by_entra(&azure, "reader")] {
        let snapshot = store
            .key_prefix("shop:")
            .label("a b,*")
            .label("prod")
            .load()
            .await
            .unwrap();
        let value = |key| {
            snapshot
                .settings()
                .get(key)
                .map(|own| own.value().expose_secret())
        };
        assert_eq!(
            ["A", "B", "C", "other:D"].map(value),
            [Some("none"), Some("first"), Some("second"), None]
        );
    }
}

#[tokio::test]
async fn a_change_on_any_page_is_seen_and_no_change_costs_no_body() {
    let azure = start("");
    let store = by_key(&azure);
    for number in 0..199 {
        azure
            .set_setting(&format!("key{number:03}"), "old", None, None)
            .unwrap();
    }
    let snapshot = store.load().await.unwrap();
    assert!(!store.has_changed(&snapshot).await.unwrap());
    assert_eq!(
        Vec::from_iter(azure.requests().iter().map(|own| own.status)),
        [200, 200, 304, 304]
    );

    // The third comes after a full last page.
    for key in ["key150", "key199", "key200", "key000"] {
        let snapshot = store.load().await.unwrap();
        assert!(!store.has_changed(&snapshot).await.unwrap());
        azure.set_setting(key, "new", None, None).unwrap();
        assert!(store.has_changed(&snapshot).await.unwrap(), "{key}");
    }
}

#[tokio::test]
async fn a_stores_refusals_name_their_cause() {
    let azure = start("");
    let refusal = async |store: AppConfiguration, kind, says| {
        let error = store.load().await.unwrap_err();
        assert!(
            error.kind() == kind && error.to_string().contains(says),
            "{error:?}"
        );
    };
    refusal(
        by_entra(&azure, "nobody"),
        ErrorKind::Forbidden,
        "App Configuration Data Reader",
    )
    .await;
    let old = by_key(&azure);
    azure
        .app_configuration()
        .regenerate(KeySlot::Primary)
        .unwrap();
    refusal(
        old,
        ErrorKind::Unauthorized,
        "copy the connection string again",
    )
    .await;
    azure.advance(Duration::from_secs(16 * 60));
    refusal(by_key(&azure), ErrorKind::Unauthorized, "clock").await;
    azure.app_configuration().set_firewall(true);
    refusal(by_key(&azure), ErrorKind::Firewall, "network rules").await;
}

#[tokio::test]
async fn a_reference_to_a_store_may_lead_on_to_a_vault() {
    let azure = start("");
    azure
        .key_vault()
        .set_secret("chat", azure.signalr().connection_string().unwrap())
        .unwrap();
    refer_to_vault(&azure, "shop/chat:a", Some("prod"), "chat");
    let resolve = async |endpoint: &str, label: &str| {
        let reference =
            format!("@Microsoft.AppConfiguration(Endpoint={endpoint}; Key=shop/chat:a{label})");
        let settings = Settings::from_environment(&Environment::empty().with(MAIN, reference));
        vault(&azure).endpoints(&settings, Service::SignalR).await
    };
    let store = azure.app_configuration().endpoint();
    let endpoints = resolve(&store, "; Label=prod").await.unwrap();
    connect(&azure, &signalr_client(&azure, endpoints))
        .await
        .unwrap();
    assert!(
        resolve(&store, "")
            .await
            .unwrap_err()
            .to_string()
            .contains("no setting with that key")
    );
}

#[tokio::test]
async fn a_reference_sends_no_token_to_another_host_and_a_vaults_paging_ends() {
    static PAGES: AtomicUsize = AtomicUsize::new(0);
    let azure = start("");
    let pages = HttpClient::from_fn(async |request| {
        assert_eq!(request.uri().host(), Some("localhost"));
        let number = PAGES.fetch_add(1, Ordering::Relaxed);
        let link = format!("https://localhost:1/secrets?$skiptoken={number}");
        let body = format!(r#"{{"value": [], "nextLink": "{link}"}}"#);
        Ok(hubauth::signalr::http::Response::new(body.into()))
    });
    let reader = vault(&azure).http_client(pages);
    let reference = "@Microsoft.AppConfiguration(Endpoint=https://other.invalid; Key=k)";
    let settings = Settings::from_environment(&Environment::empty().with(MAIN, reference));
    let error = reader
        .endpoints(&settings, Service::SignalR)
        .await
        .unwrap_err();
    assert!(
        error.to_string().contains("not a store of Azure's"),
        "{error}"
    );
    let error = reader.load("https://localhost:1").await.unwrap_err();
    assert!(error.to_string().contains("limit of 500 pages"), "{error}");

    for (link, cause) in [
        (
            "https://localhost:1/secrets?$skiptoken=a",
            "its pages repeat",
        ),
        ("https://localhost:1/secrets/a", "its pages repeat"),
        ("https://other.invalid/secrets", "another host"),
    ] {
        let pages = HttpClient::from_fn(move |request| async move {
            assert_eq!(request.uri().host(), Some("localhost"));
            let body = format!(r#"{{"value": [], "nextLink": "{link}"}}"#);
            Ok(hubauth::signalr::http::Response::new(body.into()))
        });
        let reader = vault(&azure).http_client(pages);
        let error = reader.load("https://localhost:1").await.unwrap_err();
        assert!(error.to_string().contains(cause), "{link}: {error}");
    }
}

/// Rotates both keys through `publish` while three clients connect in a loop.
async fn rotate(azure: Arc<Emulator>, reloader: Reloader, publish: impl Fn(Secret)) {
    let resource = azure.signalr();
    publish(resource.connection_string().unwrap());
    let mut reloader = reloader.interval(Duration::from_millis(20));
    let client = signalr_client(&azure, reloader.load().await.unwrap());
    let (applied, mut changes) = watch::channel(());
    let own = client.clone();
    let reloading =
        reloader.spawn(move |endpoints| own.replace(endpoints).map(|()| applied.send_replace(())));
    let reloading = reloading.unwrap();

    let workers = [(); 3].map(|()| {
        let ((connected, count), azure, client) =
            (watch::channel(0), azure.clone(), client.clone());
        let task = tokio::spawn(async move {
            while !connected.is_closed() {
                connect(&azure, &client).await.unwrap();
                connected.send_modify(|count| *count += 1);
            }
        });
        (task, count)
    });
    let some_more_clients = async || {
        for (_, count) in &workers {
            let target = *count.borrow() + 5;
            count
                .clone()
                .wait_for(|&count| count >= target)
                .await
                .unwrap();
        }
    };
    for (used, renewed) in [
        (KeySlot::Secondary, KeySlot::Primary),
        (KeySlot::Primary, KeySlot::Secondary),
    ] {
        let text = resource.connection_string_of(used).unwrap();
        publish(
            text.expose_secret()
                .split_at(text.expose_secret().len() - 30)
                .0
                .into(),
        );
        while !reloading
            .failure()
            .is_some_and(|error| error.to_string().contains("cut off"))
        {
            some_more_clients().await;
        }
        publish(text);
        changes.changed().await.unwrap();
        some_more_clients().await;
        resource.regenerate(renewed).unwrap();
        some_more_clients().await;
    }
    for (task, count) in workers {
        drop(count);
        task.await.unwrap();
    }
    assert!(
        azure
            .requests()
            .iter()
            .all(|own| own.service != "signalr" || own.reason.is_none())
    );
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_key_is_rotated_in_each_source_and_no_client_is_refused() {
    let azure = Arc::new(start(""));
    let file = tempfile::NamedTempFile::new().unwrap();
    let of = |sources| Reloader::new(sources, Service::SignalR);
    let all = async {
        let in_file = |text: Secret| {
            std::fs::write(&file, format!("{MAIN}={}", text.expose_secret())).unwrap()
        };
        rotate(azure.clone(), of(Sources::new().file(file.path())), in_file).await;

        // The store is above the file, whose key is soon void.
        let reloader = of(Sources::new().file(file.path())).app_configuration(by_key(&azure));
        rotate(azure.clone(), reloader, |text| {
            azure.set_setting(MAIN, text, None, None).unwrap()
        })
        .await;

        let name = MAIN.replace(':', "--");
        let in_vault = |text| azure.key_vault().set_secret(&name, text).unwrap();
        refer_to_vault(&azure, MAIN, None, &name);
        let reloader = of(Sources::new()).app_configuration(by_entra(&azure, "reader"));
        rotate(azure.clone(), reloader.references(vault(&azure)), in_vault).await;
        let reloader = of(Sources::new()).key_vault(vault(&azure), azure.key_vault().endpoint());
        rotate(azure.clone(), reloader, in_vault).await;
    };
    tokio::time::timeout(Duration::from_secs(300), all)
        .await
        .unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_source_that_fails_is_logged_once_with_its_cause() {
    crate::log::start();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("logged-settings.json");
    std::fs::write(&file, r#"{"Azure": {"#).unwrap();
    let reloader = Reloader::new(Sources::new().file(file), Service::SignalR);
    let _reloading = reloader
        .spawn(|_| panic!("there is nothing to apply"))
        .unwrap();
    tokio::time::sleep(Duration::from_secs(300)).await;
    let lines = crate::log::lines_about("logged-settings.json");
    assert!(
        lines.len() == 1 && lines[0].contains("not valid JSON"),
        "{lines:?}"
    );
}
