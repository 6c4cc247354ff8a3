//! Settings in the shapes that deployments have. The expected results are model-labelled.

use hubauth_emulator::Emulator;
use serde_json::{Value, json};

use crate::run::{Run, hubauth};
use crate::service_bus;

fn on(file: &str, line: &str) -> Run {
    let mut run = hubauth(&format!("{line} --config {file}"));
    run.command.current_dir(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/it/data/settings"
    ));
    run
}

fn given(text: &str, line: &str) -> Run {
    hubauth(&format!("{line} --config -")).stdin(text)
}

/// Each entry as `name service host auth`.
fn listed(run: Run) -> Vec<String> {
    let line = |entry: &Value| {
        let field = |name: &str| entry[name].as_str().unwrap().to_owned();
        let host = field("endpoint")
            .split(['/', '.'])
            .nth(2)
            .unwrap()
            .to_owned();
        format!(
            "{} {} {host} {}",
            field("name"),
            field("service"),
            field("auth")
        )
    };
    run.json(0).as_array().unwrap().iter().map(line).collect()
}

fn message(run: Run) -> String {
    run.json(2)["error"]["message"].as_str().unwrap().to_owned()
}

/// `endpoints --all` lists `expected`, and each name picks its own entry.
#[track_caller]
fn assert_lists(file: &str, expected: &[&str]) {
    assert_eq!(
        listed(on(file, "endpoints")).len(),
        expected.len(),
        "{file}"
    );
    assert_eq!(listed(on(file, "endpoints --all")), expected, "{file}");
    for entry in on(file, "endpoints --all").json(0).as_array().unwrap() {
        let picked = on(file, "inspect")
            .arg("--name")
            .arg(entry["name"].as_str().unwrap())
            .json(0);
        assert_eq!(
            (&picked["endpoint"], &picked["auth"]["type"]),
            (&entry["endpoint"], &entry["auth"])
        );
    }
}

#[test]
fn connections_are_found_under_their_own_names() {
    assert_lists(
        "own-name-section.json",
        &["OrdersBus servicebus demo default"],
    );
    assert_lists(
        "own-name-strings.json",
        &[
            "busAdmin servicebus demo shared-access-key",
            "busWrite servicebus demo shared-access-key",
        ],
    );
    assert_lists(
        "own-name.env",
        &["SERVICEBUS:CONNECTIONSTRING servicebus sbemu shared-access-key"],
    );
    on(
        "own-name.env",
        "inspect --name SERVICEBUS__CONNECTIONSTRING",
    )
    .json(0);
    on(
        "own-name-section.json",
        "inspect --name OrdersBus__fullyQualifiedNamespace",
    )
    .json(0);

    assert!(on("own-name.env", "token sas").json(0)["token"].is_string());
    let several = message(on("own-name-strings.json", "token sas"));
    assert!(
        several.contains("busAdmin") && several.contains("busWrite"),
        "{several}"
    );
    let outcome = on("own-name.env", "endpoints --all").run();
    assert!(!(outcome.stdout + &outcome.stderr).contains("DB_"));
}

#[test]
fn a_files_own_identity_is_used_and_nothing_else_of_its_variables() {
    let azure = Emulator::start().unwrap();
    let file = |name: &str| {
        let app = azure.app(name).unwrap();
        json!({
            "Chat__serviceUri": azure.signalr().endpoint(),
            "AzureSignalRConnectionString__serviceUri": azure.signalr().endpoint(),
            "AZURE_TENANT_ID": app.tenant_id(),
            "AZURE_CLIENT_ID": app.client_id(),
            "AZURE_CLIENT_SECRET": app.client_secret().unwrap().expose_secret(),
            "AZURE_AUTHORITY_HOST": "https://127.0.0.1:1",
        })
    };
    // The host's own identity holds every role.
    let doctor = |text: String| {
        let mut run = given(&text, "doctor").env("HUBAUTH_CA_FILE", azure.ca_file());
        for (name, value) in azure.environment().iter() {
            run = run.env(name, value.expose_secret());
        }
        run
    };
    for (app, code) in [("nobody", 1), ("owner", 0)] {
        let values = file(app);
        let lines = values
            .as_object()
            .unwrap()
            .iter()
            .map(|(name, value)| format!("{name}={value}\n"));
        for text in [lines.collect(), json!({ "Values": values }).to_string()] {
            let report = doctor(text).json(code).to_string();
            assert!(
                report.contains(azure.app(app).unwrap().client_id()),
                "{report}"
            );
        }
    }
}

#[test]
fn the_files_of_deployments_are_read() {
    let signalr = "Azure:SignalR:ConnectionString signalr demo access-key";
    assert_lists(
        "app-service.json",
        &["AzureSignalRConnectionString signalr demo access-key"],
    );
    assert_lists("launchSettings.json", &[signalr]);
    assert_lists("compose.yml", &[signalr]);
    let by_key = "connection-string servicebus demo shared-access-key";
    assert_lists("spring.yaml", &[&format!("spring:jms:servicebus:{by_key}")]);
    assert_lists(
        "application.properties",
        &[&format!("spring:cloud:azure:servicebus:{by_key}")],
    );
    on(
        "spring.yaml",
        "inspect --name spring.jms.servicebus.connection-string",
    )
    .json(0);
    assert_lists(
        "kubernetes.yaml",
        &[
            "Events servicebus events default",
            "Orders servicebus demo shared-access-key",
        ],
    );
}

#[test]
fn services_that_disagree_are_listed_and_none_is_picked() {
    assert_lists(
        "two-services.yml",
        &[
            "web/Azure:SignalR:ConnectionString signalr east access-key",
            "worker/Azure:SignalR:ConnectionString signalr west access-key",
        ],
    );
    let refusal = message(on("two-services.yml", "token signalr --hub chat"));
    assert!(
        refusal.contains("service web") && refusal.contains("service worker"),
        "{refusal}"
    );
    let reply = on(
        "two-services.yml",
        "token signalr --hub chat --profile worker",
    )
    .json(0);
    assert_eq!(
        reply["url"],
        "https://west.service.signalr.net/client/?hub=chat"
    );

    // Listing each must not hide a fault that is no disagreement.
    let stray = "\n      Azure__SignalR__Endpoints__north__clientId: c";
    let text = include_str!("data/settings/two-services.yml").to_owned() + stray;
    assert!(message(given(&text, "endpoints")).contains("has no serviceUri"));
}

#[test]
fn service_connectors_variables_name_a_managed_identity() {
    assert_lists(
        "service-connector.env",
        &["AZURE_SERVICEBUS servicebus demo managed-identity"],
    );
    let auth = &on("service-connector.env", "inspect").json(0)["auth"];
    assert_eq!(auth["client_id"], "22222222-2222-2222-2222-222222222222");
    let others = "AZURE_WEBPUBSUB_HOST=a.webpubsub.azure.com\nAZURE_WEBPUBSUB_CLIENTID=c\n\
                  AZURE_WEBPUBSUB_TENANTID=t\nAZURE_WEBPUBSUB_CLIENTSECRET=s\n\
                  AZURE_SIGNALR_ENDPOINT=https://b.service.signalr.net\nAZURE_REDIS_HOST=c.example";
    assert_eq!(
        listed(given(others, "endpoints")),
        [
            "AZURE_SIGNALR signalr b default",
            "AZURE_WEBPUBSUB webpubsub a client-secret"
        ]
    );
}

#[test]
fn aspires_forms_mean_the_default_chain_but_only_in_settings() {
    assert_lists("aspire-hub.env", &["chat webpubsub demo default"]);
    assert_lists("aspire-url.env", &["servicebus servicebus demo default"]);
    let bare = r#"{"ConnectionStrings": {"orders": "demo.servicebus.windows.net"}}"#;
    assert_eq!(
        listed(given(bare, "endpoints")),
        ["orders servicebus demo default"]
    );
    let cut = "Endpoint=https://demo.webpubsub.azure.com";
    assert!(message(hubauth("inspect").with(cut)).contains("a shell may have cut"));
    assert!(message(hubauth("inspect").env("WebPubSubConnectionString", cut)).contains("a shell"));
}

#[test]
fn advice_can_be_followed() {
    let rows = [
        ("string-in-place-of-host.json", "takes a bare host"),
        ("host-beside-section.json", "hides its section"),
        ("app.config", "XML is not read"),
        ("base64.txt", "this is base64"),
    ];
    for (file, says) in rows {
        let message = message(on(file, "endpoints"));
        assert!(message.contains(says), "{message}");
    }
    let pasted = include_str!("data/settings/base64.txt");
    assert!(message(hubauth("inspect").with(pasted)).contains("this is base64"));
}

#[test]
fn microsofts_other_identity_fields_are_known() {
    let section = |fields: Value| {
        let mut section = json!({ "serviceUri": "https://demo.service.signalr.net" });
        section
            .as_object_mut()
            .unwrap()
            .extend(fields.as_object().unwrap().clone());
        given(
            &json!({ "Azure:SignalR:Endpoints:east": section }).to_string(),
            "endpoints",
        )
    };
    let federated = json!({
        "credential": "managedidentityasfederatedidentity", "azureCloud": "public",
        "tenantId": "t", "clientId": "c", "managedIdentityClientId": "m",
    });
    assert_eq!(
        listed(section(federated)),
        ["east signalr demo federated-managed-identity"]
    );
    let in_store = json!({ "clientCertificate": "00", "clientCertificateStoreName": "My" });
    assert!(message(section(in_store)).contains("certificate store"));
    let pipeline = json!({ "credential": "azurepipelines", "serviceConnectionId": "s" });
    assert!(message(section(pipeline)).contains("AzurePipelinesCredential"));
}

#[test]
fn workload_identity_falls_back_on_each_variable_of_aks() {
    let section = "ServiceBusConnection__fullyQualifiedNamespace=demo.servicebus.windows.net\n\
                   ServiceBusConnection__credential=workloadidentity\n";
    let on_aks = |text: &str| {
        let run = given(text, "inspect").env("AZURE_FEDERATED_TOKEN_FILE", "/token");
        run.env("AZURE_TENANT_ID", "tenant")
            .env("AZURE_CLIENT_ID", "pod")
            .json(0)["auth"]
            .clone()
    };
    let auth = on_aks(section);
    assert_eq!(
        (&auth["type"], &auth["client_id"]),
        (&json!("workload-identity"), &json!("pod"))
    );
    let auth = on_aks(&format!("{section}ServiceBusConnection__clientId=own"));
    assert_eq!(
        (&auth["tenant_id"], &auth["client_id"]),
        (&json!("tenant"), &json!("own"))
    );
    assert!(message(given(section, "inspect")).contains("AZURE_FEDERATED_TOKEN_FILE"));
}

#[test]
fn the_prefixed_name_comes_first_as_in_functions() {
    let names = [
        "ConnectionStrings__AzureWebJobsOrders",
        "AzureWebJobsOrders",
        "ConnectionStrings__Orders",
        "Orders",
    ];
    for first in 0..names.len() {
        let line = |index: usize| {
            format!(
                "{}={}\n",
                names[index],
                service_bus().replace("demo", &format!("n{index}"))
            )
        };
        let text: String = (first..names.len()).map(line).collect();
        let outcome = given(&text, "inspect --name Orders").run();
        assert!(
            outcome.stdout.contains(&format!("sb://n{first}.")),
            "{}",
            outcome.stdout
        );
        assert_eq!(
            outcome.stderr.contains("differs"),
            first < 3,
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn an_empty_result_says_what_was_passed_over() {
    let compose = "services:\n  web:\n    env_file: web.env\n    environment:\n      \
                   - ConnectionStrings__Orders=${ORDERS}\n      - ConnectionStrings__Redis=${CACHE}";
    let outcome = given(compose, "endpoints").run();
    assert!(outcome.stderr.contains("${ORDERS}") && outcome.stderr.contains("web.env"));
    assert!(!outcome.stderr.contains("Redis"), "{}", outcome.stderr);
}

#[test]
fn an_identity_that_may_be_elsewhere_or_is_overridden_is_warned_of() {
    let compose = "services:\n  web:\n    env_file: web.env\n    environment:\n      \
                   - Bus__fullyQualifiedNamespace=localhost:1\n      - AZURE_CLIENT_ID=file";
    let run = given(compose, "doctor").env("AZURE_CLIENT_ID", "shell");
    let warnings = run.env("AZURE_TOKEN_CREDENTIALS", "dev").run().stderr;
    assert!(
        warnings.contains("web.env") && warnings.contains("AZURE_CLIENT_ID is used"),
        "{warnings}"
    );
}

#[test]
fn every_command_gives_the_librarys_warnings_once() {
    let on =
        |host| format!("Endpoint=sb://localhost:{host};SharedAccessKeyName=n;SharedAccessKey=k");
    let files = [
        format!(
            "AzureWebJobsServiceBus={}\nServiceBusConnection={}",
            on(1),
            on(2)
        ),
        format!(
            "Orders__Connection=${{ORDERS}}\nAudit__Connection={}",
            on(1)
        ),
    ];
    for text in files {
        let settings = endpoint_config::Settings::from_file_contents("-", text.as_bytes()).unwrap();
        let [expected] = settings.connections()[0]
            .warnings()
            .to_vec()
            .try_into()
            .unwrap();
        for line in [
            "endpoints",
            "endpoints --all",
            "inspect",
            "token sas",
            "doctor",
        ] {
            let said = given(&text, line).run().stderr;
            assert_eq!(said.matches(&expected).count(), 1, "{line}: {said}");
        }
    }
}

#[test]
fn a_shells_client_id_that_hides_a_workloads_is_warned_of() {
    let text = "Bus__fullyQualifiedNamespace=localhost:1\nBus__credential=workloadidentity\n\
                AZURE_CLIENT_ID=file\nAZURE_TENANT_ID=t\nAZURE_FEDERATED_TOKEN_FILE=token.txt";
    for line in ["endpoints", "inspect"] {
        let said = given(text, line)
            .env("AZURE_CLIENT_ID", "shell")
            .run()
            .stderr;
        assert!(said.contains("AZURE_CLIENT_ID is used"), "{said}");
    }
}
