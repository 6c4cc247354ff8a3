//! Compose, Kubernetes and other YAML. The expected results are model-labelled.

use endpoint_config::{Environment, Settings};

use crate::connections::{found, read};
use crate::expand;

#[test]
fn a_service_has_only_its_own_fields_and_identity() {
    let text = "
services:
  web:
    environment: [Bus__fullyQualifiedNamespace=bus.example]
  worker:
    environment: {Bus__clientId: c, AZURE_CLIENT_ID: c}";
    let settings = read("file", text);
    assert_eq!(found(&settings), ["Bus bus.example default"]);
    assert_eq!(
        settings
            .identity_environment(Environment::empty())
            .unwrap()
            .iter()
            .count(),
        0
    );
}

#[test]
fn anchors_merges_and_extends_are_followed() {
    let text = "
x-first: &first {One: 'Endpoint=sb://first', Two: 'Endpoint=sb://first'}
x-second: &second {One: 'Endpoint=sb://second', Two: 'Endpoint=sb://second', Three: 'Endpoint=sb://second'}
services:
  base:
    environment:
      One: Endpoint=sb://own
      <<: [*first, *second]
  web:
    extends: base";
    let settings = read("file", text).profile("web").unwrap();
    assert_eq!(
        found(&settings),
        ["One own none", "Three second none", "Two first none"]
    );
}

#[test]
fn a_value_that_is_elsewhere_is_named() {
    let compose = |entry: &str| format!("services:\n  web:\n    environment:\n      - {entry}");
    let pod = |entry: &str| {
        format!(
            "apiVersion: v1\nkind: Pod\nspec:\n  containers:\n  - env:\n    - {{name: SignalR, {entry}}}"
        )
    };
    let rows = [
        (
            compose("SignalR=${CHAT:-Endpoint=https://a;AccessKey=$ecret}"),
            "from ${CHAT}",
        ),
        (
            compose("SignalR=Endpoint=https://a;AccessKey=$KEY"),
            "from $KEY",
        ),
        (compose("SignalR=$a"), "from $***"),
        (compose("SignalR"), "from ${SignalR}"),
        (
            pod("valueFrom: {secretKeyRef: {name: s, key: k}}"),
            "valueFrom, key k of Secret s",
        ),
        (
            pod("value: 'Endpoint=https://a-$(ZONE);AccessKey=k'"),
            "from $(ZONE)",
        ),
        (
            "spring.cloud.azure.servicebus:\n  namespace: shop-${STAGE:dev}".to_owned(),
            "from ${STAGE}",
        ),
    ];
    for (text, says) in rows {
        let lines = found(&read("file.yaml", &text));
        assert!(
            lines[0].contains(says) && !lines[0].contains("$ecret"),
            "{text}: {lines:?}"
        );
    }
    let escaped = read("file", &compose("Price=$$5"));
    assert_eq!(escaped.get("Price").unwrap().value().expose_secret(), "$5");
}

#[test]
fn kubernetes_objects_are_matched_by_namespace_and_none_is_lost() {
    let text = r#"
apiVersion: v1
kind: List
items:
- {kind: Secret, metadata: {name: s, namespace: dev}, stringData: {Chat: "$a"}}
- {kind: Secret, metadata: {name: s, namespace: prod}, stringData: {Chat: "$b"}}
- kind: ConfigMap
  metadata: {name: files}
  data:
    appsettings.json: '{"ConnectionStrings": {"Mounted": "$c"}}'
- kind: CronJob
  metadata: {name: job, namespace: prod}
  spec: {jobTemplate: {spec: {template: {spec: {containers: [{envFrom: [{prefix: My, secretRef: {name: s}}]}]}}}}}"#;
    assert_eq!(
        found(&read("file", text)),
        [
            "Chat a.example access-key",
            "Mounted c.example access-key",
            "MyChat b.example access-key"
        ]
    );
}

#[test]
fn documents_without_an_order_are_each_listed() {
    assert_eq!(
        found(&read("file", "Chat: $a\n---\nChat: $b")),
        [
            "document-1/Chat a.example access-key",
            "document-2/Chat b.example access-key"
        ]
    );
    assert_eq!(
        found(&read("file", "spring: {a: b}\nChat: $a\n---\nChat: $b")),
        ["Chat b.example access-key"]
    );
}

#[test]
fn bad_yaml_names_its_cause_and_no_secret() {
    let rows = [
        ("a: 1\nb: \"$a".to_owned(), "not valid YAML at line"),
        ("a: $a\na: $b".to_owned(), "a key twice"),
        ("a: $a\nA: $b".to_owned(), "given twice"),
        ("a: &a [*a]".to_owned(), "its own anchor"),
        ("a: {{ .Values.a }}".to_owned(), "helm template"),
        (
            "apiVersion: v1\nkind: Secret\ndata: {k: '$a'}".to_owned(),
            "is not base64",
        ),
        (
            "services: {a: {extends: b}, b: {extends: a}}".to_owned(),
            "limit of 8 services",
        ),
        (
            format!("a: {}", "[".repeat(65)) + &"]".repeat(65),
            "limit of 64 levels",
        ),
    ];
    for (text, says) in rows {
        let error = Settings::from_file_contents("file", expand(&text).as_bytes()).unwrap_err();
        assert!(
            error.to_string().contains(says) && !error.to_string().contains("$ecret"),
            "{error}"
        );
    }
}

#[test]
fn a_mounted_file_has_its_containers_identity() {
    let text = r#"
apiVersion: v1
kind: ConfigMap
metadata: {name: files}
data:
  appsettings.json: '{"ConnectionStrings": {"Orders": "demo.servicebus.windows.net"}}'
---
spec:
  containers: [{name: web, env: [{name: AZURE_CLIENT_ID, value: pod}]}]
  volumes: [{configMap: {name: files}}]"#;
    let settings = read("file", text);
    assert_eq!(
        found(&settings),
        ["Orders demo.servicebus.windows.net default"]
    );
    let environment = settings.identity_environment(Environment::empty()).unwrap();
    assert_eq!(environment.get("AZURE_CLIENT_ID"), Some("pod"));
}

#[test]
fn a_string_in_another_shape_is_found_or_noted() {
    let dapr = "apiVersion: v1\nkind: Component\nspec:\n  metadata: [{name: connectionString, value: 'Endpoint=sb://a'}]";
    assert_eq!(
        found(&read("file", dapr)),
        ["metadata:connectionString a none"]
    );
    let helm = "services: {web: {image: i, env: [{name: Bus, value: 'Endpoint=sb://a'}]}}";
    assert_eq!(found(&read("file", helm)), ["services:web:env:Bus a none"]);
    let notes = read("file", "arguments: ['--bus=Endpoint=sb://a']").passed_over();
    assert!(notes[0].contains("inside other text"), "{notes:?}");
}
