//! Files that give the right connection or a plain doubt. The expected results are model-labelled.

use endpoint_config::{Environment, Service, Settings};

use crate::connections::{found, read};

fn file(path: &str) -> Settings {
    let bytes = std::fs::read(format!(
        "{}/tests/it/data/{path}",
        env!("CARGO_MANIFEST_DIR")
    ));
    Settings::from_file_contents(path.rsplit('/').next().unwrap(), &bytes.unwrap()).unwrap()
}

/// Each connection as `resource auth`, or its error.
fn picks(settings: &Settings) -> String {
    let line = |connection: &endpoint_config::Connection| match connection.endpoint() {
        Ok(endpoint) => {
            let string = endpoint.connection();
            let host = string
                .endpoint()
                .host()
                .replacen(".servicebus.windows.net", "", 1);
            format!(
                "{} {}",
                host.replace(".service.signalr.net", ""),
                string.auth().kind()
            )
        }
        Err(error) => format!(
            "error: {}",
            error.to_string().rsplit("comes from ").next().unwrap()
        ),
    };
    Vec::from_iter(settings.connections().iter().map(line))
        .join(", ")
        .replace("shared-access-key", "access-key")
}

/// The connections' warnings, or what was passed over if there are no connections.
fn said(settings: &Settings) -> String {
    let connections = settings.connections();
    if connections.is_empty() {
        return settings.passed_over().join("\n");
    }
    Vec::from_iter(
        connections
            .iter()
            .flat_map(|found| found.warnings().to_vec()),
    )
    .join("\n")
}

/// A row is a file with perhaps a profile, its picks, and the words that are said of it.
fn check(folder: &str, rows: &[(&str, &str, &[&str])]) {
    let mut wrong = Vec::new();
    for (name, expected, words) in rows {
        let settings = match name.split_once(' ') {
            Some((name, profile)) => file(&format!("{folder}/{name}")).profile(profile).unwrap(),
            None => file(&format!("{folder}/{name}")),
        };
        let (picks, said) = (picks(&settings), said(&settings));
        let is_said =
            words.iter().all(|word| said.contains(word)) && said.is_empty() == words.is_empty();
        if picks != *expected || !is_said || said.contains("bWFkZS") {
            wrong.push(format!("{name}: {picks}; {said}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn no_deployment_file_gives_a_wrong_pick_silently() {
    check(
        "cases",
        &[
            ("configmap-order.yaml", "prod access-key", &[]),
            (
                "volume-not-mounted.yaml",
                "sidecar access-key, web access-key",
                &[],
            ),
            ("volume-not-mounted.yaml web.web", "web access-key", &[]),
            ("spring-profile-list.yaml prod", "live access-key", &[]),
            (
                "spring-cloud-platform.yaml",
                "dev access-key, live access-key",
                &["default+document-2"],
            ),
            (
                "spring-cloud-platform.yaml default",
                "dev access-key, live access-key",
                &["default+document-2"],
            ),
            (
                "spring-cloud-platform.yaml default+none",
                "dev access-key",
                &[],
            ),
            ("spring-first-line.yaml prod", "prod access-key", &[]),
            ("flat-variables.json", "demo managed-identity", &[]),
            ("container-apps.yaml", "error: secretRef", &[]),
            (
                "helm-client-id.yaml",
                "demo default",
                &["env:AZURE_CLIENT_ID"],
            ),
            (
                "section-tenant.env",
                "demo default",
                &["line 2 is not used"],
            ),
            (
                "spring-secret-and-identity.properties",
                "demo client-secret",
                &[],
            ),
            (
                "two-usual-names.json",
                "old access-key, orders access-key",
                &["ServiceBusConnection in two-usual-names.json differs"],
            ),
            (
                "envfrom-later.yaml",
                "dev access-key",
                &["Secret live", "may override"],
            ),
            ("one-readable.yml", "audit access-key", &["${ORDERS}"]),
            ("workload.env", "demo workload-identity", &[]),
            ("dollar.env", "error: $KEY", &[]),
            ("default-in-name.yml", "", &["${BUS}", "${HUB}"]),
            (
                "spring-as-variables.json",
                "",
                &["servicebus.namespace", "managed-identity-enabled"],
            ),
            ("kustomization.yaml", "", &["literals"]),
            ("spring-full-host.properties", "demo default", &[]),
            ("same-twice.yml", "demo access-key", &[]),
        ],
    );
    assert_eq!(file("cases/same-twice.yml").passed_over(), [""; 0]);
}

/// The shapes are those of public projects' files, which each file names.
#[test]
fn no_public_shape_gives_a_wrong_pick_silently() {
    check(
        "public",
        &[
            ("spring-binders.yaml", "one access-key, two access-key", &[]),
            (
                "spring-old-identity.yaml",
                "demo default",
                &["managed-identity-client-id"],
            ),
            ("spring-producers.yaml", "", &["namespace", "client-secret"]),
            ("keda-workload.yaml", "", &["HOST_NAME", "client-id"]),
            ("keda-secret.yaml", "demo access-key", &[]),
            ("keda-pod-identity.yaml", "", &["HOST_NAME", "clientID"]),
            (
                "shop-compose.yml",
                "error: ${SHOP_SERVICE_BUS}, error: ${SHOP_SERVICE_BUS}",
                &[],
            ),
            ("dapr-component.yaml", "", &["namespaceName"]),
            ("functions.json", "demo.webpubsub.azure.com access-key", &[]),
            ("helm-preview.yaml", "", &[]),
        ],
    );
}

#[test]
fn the_views_agree_on_kinds_and_warnings() {
    for name in [
        "secondary.env",
        "two-usual-names.json",
        "envfrom-later.yaml",
    ] {
        let settings = file(&format!("cases/{name}"));
        let usual = [Service::SignalR, Service::ServiceBus]
            .map(|service| settings.endpoints(service).unwrap())
            .concat();
        assert!(!usual.is_empty());
        for (endpoint, connection) in usual.iter().zip(settings.connections()) {
            assert_eq!(
                connection.endpoint().unwrap().with_name(endpoint.name()),
                *endpoint
            );
            assert_eq!(endpoint.kind().as_str(), "primary");
        }
    }
    let shell = Settings::from_environment(&Environment::empty().with("AZURE_CLIENT_ID", "shell"));
    let said = said(&file("cases/workload.env").overridden_by(shell));
    assert!(said.contains("workload.env, line 3 differs"), "{said}");
}

#[test]
fn a_deployment_tools_placeholder_is_never_a_key() {
    for mark in [
        "$Key",
        "#{Key}#",
        "#{Key}",
        "__KEY__",
        "%KEY%",
        "{Key}",
        "{{ .Values.key }}",
        "@key@",
    ] {
        let lines = found(&read(
            ".env",
            &format!("Chat=Endpoint=https://a.service.signalr.net;AccessKey={mark};"),
        ));
        assert!(lines[0].contains("is not in the file"), "{lines:?}");
    }
}

#[test]
fn another_products_password_is_not_taken_for_a_placeholder() {
    for string in [
        "Driver={ODBC Driver 18};Server=db;Pwd={HUNTER}",
        "Data Source=db;Password=HUN$TER",
        "back_plane:6379,password=$HUNTER",
        "amqp://guest:HUN$TER@rabbit",
    ] {
        let text = format!(
            "services:\n  web:\n    environment:\n      Bus: Endpoint=sb://demo\n      \
             ConnectionStrings__Orders: {string}\n      ConnectionStrings__SignalRScale: {string}"
        );
        let settings = read("compose.yaml", &text);
        assert_eq!(picks(&settings), "demo none", "{string}");
        assert_eq!(settings.passed_over(), [""; 0], "{string}");
    }
}

#[test]
fn a_note_shows_no_secret_that_is_a_key_or_looks_like_a_placeholder() {
    let bracketed = "Chat=Endpoint=https://a.service.signalr.net;AccessKey=[Hunter2]";
    assert_eq!(picks(&read(".env", bracketed)), "error: [***]");
    let keyed = r#"{"abc8Q~madeUpMadeUpMadeUpMadeUpMadeUp0123": {"ClientId": "c"}}"#;
    let said = said(&read("a.json", keyed));
    assert!(said.starts_with("***:ClientId in a.json"), "{said}");
}

#[test]
fn a_stray_field_is_a_warning_where_it_could_change_the_identity() {
    let spring = "spring.cloud.azure.servicebus.namespace=demo";
    let chain = "Bus__fullyQualifiedNamespace=demo.servicebus.windows.net";
    let named = format!("{chain}\nBus__credential=managedidentity\nBus__clientId=c");
    let rows = [
        (
            "a.properties",
            spring,
            "spring.cloud.azure.credential.username",
            true,
        ),
        (
            "a.properties",
            spring,
            "spring.cloud.azure.servicebus.credential.token-credential-bean-name",
            true,
        ),
        (".env", chain, "ServiceBus__AzureAd__ClientId", true),
        (".env", chain, "AzureAd__ClientId", false),
        (".env", chain, "Queue__clientId", true),
        (".env", &named, "Queue__clientId", false),
    ];
    for (name, connection, key, is_warned) in rows {
        let said = said(&read(name, &format!("{key}=x\n{connection}")));
        assert_eq!(said.contains("line 1"), is_warned, "{key}: {said}");
    }
}

#[test]
fn a_secret_is_not_taken_for_a_host() {
    for secret in [
        "abc8Q~madeUpMadeUpMadeUpMadeUpMadeUp0123",
        "Zq8XvLm3Kd9Wp2RtZq8X/Lm3Kd9Wp2RtZq8XvLm3Kd9=",
    ] {
        for key in [
            "Bus=Endpoint=sb://",
            "Bus__fullyQualifiedNamespace=",
            "spring.jms.servicebus.namespace=",
        ] {
            let line = found(&read("file", &format!("{key}{secret}")))
                .concat()
                .to_lowercase();
            assert!(
                line.contains(": ") && !line.contains(&secret.split_at(12).0.to_lowercase()),
                "{line}"
            );
        }
    }
}

#[test]
fn a_spring_condition_is_followed_or_doubted() {
    let (dev, live, doubt) = ("dev none", "live none", "dev none, live none");
    let rows = [
        ("on-profile: [test, prod]", "", live),
        ("on-profile: test | prod", "", live),
        ("on-profile: '!test'", "", live),
        ("on-profile: '!prod'", "", dev),
        ("on-profile: prod & east", "", doubt),
        ("on-profile: test & east", "", dev),
        ("on-profile: '!test & !qa'", "", doubt),
        ("on-profile: '${STAGE}'", "", doubt),
        ("onProfile: test", "", doubt),
        (
            "on-profile: bus",
            "spring.profiles.group.prod: [db, bus]",
            doubt,
        ),
        ("on-profile: bus", "spring.profiles.group.test: bus", dev),
        ("on-profile: bus", "spring.profiles.include: bus", doubt),
    ];
    for (condition, more, expected) in rows {
        let text = format!(
            "Bus: Endpoint=sb://dev\n{more}\n---\nspring.config.activate.{condition}\nBus: Endpoint=sb://live\n\
             ---\nspring.config.activate.on-profile: prod"
        );
        assert_eq!(
            picks(&read("a.yaml", &text).profile("prod").unwrap()),
            expected,
            "{condition} {more}"
        );
    }
    let pasted = read("a.yaml", "spring.profiles: $a");
    assert!(pasted.profiles().all(|name| !name.contains("ecret")));
    let importing = read(
        "a.yaml",
        "spring.config.import: more.yaml\nBus: Endpoint=sb://dev",
    );
    assert!(said(&importing).contains("may override"));
}

#[test]
fn a_mounted_file_counts_under_the_name_that_the_program_sees() {
    let renamed = "subPath: appsettings.qa.json, mountPath: /app/appsettings.json";
    let rows = [
        (
            "mountPath: /app",
            "env: [{name: DOTNET_ENVIRONMENT, value: QA}]",
            "qa none",
        ),
        (
            "mountPath: /app",
            "env: [{name: DOTNET_ENVIRONMENT, value: $(STAGE)}]",
            "qa none, base none",
        ),
        ("mountPath: /app", "", "qa none, base none"),
        (renamed, "", "qa none"),
        (
            "mountPath: /app",
            "env: [{name: DOTNET_ENVIRONMENT, value: QA}], args: [--environment, Test]",
            "qa none, base none",
        ),
    ];
    for (mount, more, expected) in rows {
        let text = format!(
            r#"apiVersion: v1
kind: ConfigMap
metadata: {{name: c}}
data: {{appsettings.json: '{{"Bus": "Endpoint=sb://base"}}', appsettings.qa.json: '{{"Bus": "Endpoint=sb://qa"}}'}}
---
metadata: {{name: web}}
spec:
  containers: [{{volumeMounts: [{{name: v, {mount}}}], {more}}}]
  volumes: [{{name: v, configMap: {{name: c}}}}]"#
        );
        assert_eq!(
            picks(&read("a.yaml", &text).profile("web").unwrap()),
            expected,
            "{mount} {more}"
        );
    }
}
