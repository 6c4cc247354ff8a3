//! App Configuration, against replies in memory.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use connstr_parse::{AppProof, Identity};
use endpoint_config::internal::with_credential_for;
use endpoint_config::{AppConfiguration, ErrorKind, KeyVault, Service};
use entra_credential::{Clock, Cloud, Credential, HttpClient, Options, UnixTime};
use hubauth_http::{Request, http};
use serde_json::{Value, json};

const STRING: &str = "Endpoint=https://store.example:8443;Id=id-1;Secret=bWFkZS11cC1zZWNyZXQ=";

/// `answer` gets the number of earlier requests. Each 429 asks for seven seconds.
fn store(
    answer: impl Fn(usize) -> (u16, Value) + Send + Sync + 'static,
) -> (AppConfiguration, Arc<Mutex<Vec<Request>>>) {
    let requests = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&requests);
    let http = HttpClient::from_fn(move |request| {
        let (status, body) = answer(seen.lock().unwrap().len());
        seen.lock().unwrap().push(request);
        let response = http::Response::builder()
            .status(status)
            .header("retry-after-ms", "7000");
        async move { Ok(response.body(body.to_string().into()).unwrap()) }
    });
    let store = AppConfiguration::from_connection_string(STRING)
        .unwrap()
        .http_client(http);
    (
        store.clock(Clock::fixed(UnixTime::from_secs(1_800_000_000))),
        requests,
    )
}

#[tokio::test]
async fn the_hmac_is_that_of_microsofts_client() {
    let (store, requests) = store(|_| (200, json!({ "items": [] })));
    store.label("a,b*").load().await.unwrap();
    let requests = requests.lock().unwrap();
    // From azure-appconfiguration 1.10.0, for the same URL and date.
    assert_eq!(
        requests[0].headers()["authorization"],
        "HMAC-SHA256 Credential=id-1&SignedHeaders=x-ms-date;host;x-ms-content-sha256\
         &Signature=IaCdF+IKHPnqZRqKA6FRKn3oDSSAX6GPJ8BcRFw/BPA="
    );
    assert!(
        requests[1]
            .uri()
            .to_string()
            .ends_with("&label=a%5C%2Cb%5C%2A")
    );
}

#[tokio::test(start_paused = true)]
async fn throttling_is_waited_out_for_as_long_as_the_store_asks() {
    let start = tokio::time::Instant::now();
    let (store, _) = store(|count| (if count == 0 { 429 } else { 200 }, json!({ "items": [] })));
    let snapshot = store.load().await.unwrap();
    assert_eq!(start.elapsed(), Duration::from_secs(7));
    // Without an ETag, nothing shows that it is as it was.
    assert!(store.has_changed(&snapshot).await.unwrap());
}

#[tokio::test]
async fn paging_stays_on_the_store_and_has_a_limit() {
    for link in [
        "https://other.example/kv?a",
        "//other.example/kv?a",
        "http://store.example:8443/kv",
        "/keys?a",
    ] {
        let (store, requests) = store(move |_| (200, json!({ "items": [], "@nextLink": link })));
        assert_eq!(
            store.load().await.unwrap_err().kind(),
            ErrorKind::BadReply,
            "{link}"
        );
        assert_eq!(requests.lock().unwrap().len(), 1);
    }
    let (store, requests) = store(|count| {
        (
            200,
            json!({ "items": [], "@nextLink": format!("/kv?after={count}") }),
        )
    });
    assert!(
        store
            .load()
            .await
            .unwrap_err()
            .to_string()
            .contains("limit of 100 pages")
    );
    assert_eq!(requests.lock().unwrap().len(), 100);
}

#[tokio::test]
async fn a_link_that_comes_again_ends_the_list() {
    let (store, requests) = store(|_| (200, json!({ "items": [], "@nextLink": "/kv?after=a" })));
    let error = store.load().await.unwrap_err();
    assert!(error.to_string().ends_with("its pages repeat"), "{error}");
    assert_eq!(requests.lock().unwrap().len(), 2);
}

#[tokio::test]
async fn items_are_read_by_their_content_type() {
    let reference = |key: &str, uri: &str| {
        json!({
            "key": key, "value": json!({ "uri": uri }).to_string(),
            "content_type": "application/vnd.microsoft.appconfig.keyvaultref+json;charset=utf-8",
        })
    };
    let items = json!({ "items": [
        { "key": ".appconfig.featureflag/Beta", "value": "{}", "content_type": null },
        { "key": "Shop", "value": r#"{"Name": "demo"}"#, "content_type": "application/json" },
        reference("AzureSignalRConnectionString", "https://other.example/secrets/s"),
        reference("WebPubSubConnectionString", "https://localhost:1/secrets/s"),
        reference("AzureWebJobsServiceBus", "https://demo.vault.azure.net/secrets/s"),
    ] });
    let snapshot = store(move |_| (200, items.clone())).0.load().await.unwrap();
    let settings = snapshot.settings();
    assert_eq!(format!("{settings:?}"), "Settings(4 values)");
    assert_eq!(
        settings.get("Shop:Name").unwrap().value().expose_secret(),
        "demo"
    );
    let refusal = |service| settings.endpoints(service).unwrap_err().to_string();
    assert!(refusal(Service::SignalR).contains("not to a vault of Azure's"));
    assert!(refusal(Service::WebPubSub).contains("not to a vault of Azure's"));
    assert!(refusal(Service::ServiceBus).contains("Key Vault reference that was not resolved"));
}

#[test]
fn a_bad_connection_string_names_its_cause_and_no_secret() {
    let rows = [
        (STRING.replace("ZWNyZXQ=", "ZWNy!"), "not base64"),
        (STRING.replace("Id=id-1;", ""), "Id must be given once"),
        (
            format!("{STRING};secret=bWFkZS11"),
            "Secret must be given once",
        ),
        (STRING.replace("https", "http"), "must use https"),
        (STRING.replace("id-1", "a&b"), "no id has"),
    ];
    for (text, says) in rows {
        let message = AppConfiguration::from_connection_string(&text)
            .unwrap_err()
            .to_string();
        assert!(
            message.contains(says) && !message.contains("bWFk"),
            "{message}"
        );
    }
}

#[tokio::test]
async fn a_labelled_json_value_replaces_the_whole_and_an_idle_label_is_warned_of() {
    let (store, _) = store(|count| {
        let item = |name: &str| {
            let value = json!({ name: format!("Endpoint=https://{name};AuthType=azure") });
            json!([{ "key": "Azure:SignalR:ConnectionString", "value": value.to_string(), "content_type": "application/json" }])
        };
        (
            200,
            json!({ "items": ([item("dev"), item("east"), json!([])][count]) }),
        )
    });
    let snapshot = store.label("prod").label("misspelt").load().await.unwrap();
    let [endpoint] = snapshot
        .settings()
        .endpoints(Service::SignalR)
        .unwrap()
        .try_into()
        .unwrap();
    assert_eq!(endpoint.name(), "east");
    let [warning] = endpoint.warnings() else {
        panic!("{endpoint:?}")
    };
    assert!(warning.contains("the label misspelt"), "{warning}");
}

/// A reader whose every request, also for a token, is answered in memory, and the hosts that it asked.
fn reader() -> (KeyVault, Arc<Mutex<Vec<String>>>) {
    let hosts = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&hosts);
    let http = HttpClient::from_fn(move |request| {
        let host = request.uri().host().unwrap().to_owned();
        let challenge =
            r#"Bearer authorization="https://login.example/t", resource="https://vault.azure.cn""#;
        let response = http::Response::builder()
            .status(401)
            .header("www-authenticate", challenge);
        seen.lock().unwrap().push(host);
        async move { Ok(response.body(Vec::new()).unwrap()) }
    });
    let credential = |cloud| {
        let app = Identity::App {
            tenant_id: "t".into(),
            client_id: "c".into(),
            proof: AppProof::Secret("s".into()),
        };
        Arc::new(Credential::new(
            &app,
            &Options::new().cloud(cloud).http_client(http.clone()),
        ))
    };
    let reader = KeyVault::new(credential(Cloud::Public)).http_client(http.clone());
    (
        with_credential_for(reader, Cloud::China, credential(Cloud::China)),
        hosts,
    )
}

#[tokio::test]
async fn a_stores_text_names_no_host_but_azures() {
    let rows = [
        (
            "@Microsoft.AppConfiguration(Endpoint=http://127.0.0.1:8080; Key=k)",
            None,
        ),
        (
            "@Microsoft.KeyVault(SecretUri=https://localhost:1/secrets/s)",
            None,
        ),
        (
            "@Microsoft.KeyVault(SecretUri=https://vault.azure.net.example/secrets/s)",
            None,
        ),
        (
            "@Microsoft.KeyVault(SecretUri=https://demo.vault.azure.cn/secrets/s)",
            Some("login.chinacloudapi.cn"),
        ),
    ];
    for (reference, authority) in rows {
        for (value, content_type) in [
            (reference.to_owned(), "text/plain"),
            (json!(reference).to_string(), "application/json"),
        ] {
            let items = json!({ "items": [{ "key": "AzureSignalRConnectionString", "value": value, "content_type": content_type }] });
            let snapshot = store(move |_| (200, items.clone())).0.load().await.unwrap();
            let (reader, hosts) = reader();
            let error = reader
                .endpoints(snapshot.settings(), Service::SignalR)
                .await
                .unwrap_err();
            assert_eq!(
                hosts.lock().unwrap().last().map(String::as_str),
                authority,
                "{error}"
            );
            assert_eq!(
                error.to_string().contains("of Azure's"),
                authority.is_none(),
                "{error}"
            );
        }
    }
}

#[cfg(feature = "reload")]
#[tokio::test(start_paused = true)]
async fn a_secret_that_is_disabled_does_not_uncover_a_files_endpoint() {
    let is_enabled = Arc::new(Mutex::new(true));
    let shared = Arc::clone(&is_enabled);
    let http = HttpClient::from_fn(move |request| {
        let id = "https://localhost:1/secrets/AzureSignalRConnectionString";
        let list = json!({ "value": [{ "id": id, "attributes": { "enabled": *shared.lock().unwrap() } }] });
        let secret = json!({ "value": "Endpoint=https://prod;AuthType=azure" });
        let is_list = !request.uri().path().contains("SignalR");
        let body = if is_list { list } else { secret };
        async move { Ok(http::Response::new(body.to_string().into())) }
    });
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        &file,
        "AzureSignalRConnectionString=Endpoint=https://dev;AuthType=azure\n",
    )
    .unwrap();
    let reloader = endpoint_config::Reloader::new(
        endpoint_config::Sources::new().file(file.path()),
        Service::SignalR,
    );
    let mut reloader = reloader.key_vault(reader().0.http_client(http), "https://localhost:1");
    assert_eq!(
        reloader.load().await.unwrap()[0]
            .connection()
            .endpoint()
            .host(),
        "prod"
    );
    *is_enabled.lock().unwrap() = false;
    let reloading = reloader.spawn(|_| Ok(())).unwrap();
    tokio::time::sleep(Duration::from_secs(90)).await;
    let failure = reloading.failure().unwrap().to_string();
    assert!(
        failure.contains("the secret AzureSignalRConnectionString") && failure.contains("is gone"),
        "{failure}"
    );
}
