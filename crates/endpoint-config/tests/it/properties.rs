//! Seeded properties of all the formats. `HUBAUTH_TEST_SCALE` multiplies the number of cases.

use std::collections::BTreeMap;

use connstr_parse::{AppProof, Auth, Identity, ManagedIdentity};
use endpoint_config::{Service, Settings};
use fastrand::Rng;
use serde_json::{Map, Value, json};

const SECRET: &str = "Zq8XvLm3Kd9Wp2Rt";

fn seeds(count: u64) -> impl Iterator<Item = Rng> {
    let scale = std::env::var("HUBAUTH_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    (0..count * scale).map(Rng::with_seed)
}

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

fn string(host: &str) -> String {
    format!(
        "Endpoint=sb://{host}.servicebus.windows.net/;SharedAccessKeyName=n;SharedAccessKey={SECRET}"
    )
}

/// JSON is YAML too.
fn yaml(documents: &[Value]) -> String {
    documents
        .iter()
        .map(|document| format!("---\n{document}\n"))
        .collect()
}

fn pod(container: Value, volumes: Value) -> Value {
    json!({"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "web", "annotations": {}},
           "spec": {"containers": [container], "volumes": volumes}})
}

fn config_map(name: &str, data: Value) -> Value {
    json!({"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": name}, "data": data})
}

/// The JSON pointers of all maps and lists in `node`.
fn places(node: &Value, pointer: String, all: &mut Vec<String>) {
    let children: Vec<_> = match node {
        Value::Object(map) => map
            .iter()
            .map(|(key, child)| (key.clone(), child))
            .collect(),
        Value::Array(list) => list
            .iter()
            .enumerate()
            .map(|(index, child)| (index.to_string(), child))
            .collect(),
        _ => return,
    };
    for (key, child) in children {
        places(child, format!("{pointer}/{key}"), all);
    }
    all.push(pointer);
}

fn planted(rng: &mut Rng, mut tree: Value, name: &str, value: &str) -> Value {
    let mut all = Vec::new();
    places(&tree, String::new(), &mut all);
    match tree.pointer_mut(&pick(rng, &all)).unwrap() {
        Value::Array(list) if rng.bool() => list.push(json!(format!("{name}={value}"))),
        Value::Array(list) => list.push(json!({"name": name, "value": value})),
        map => map[name] = json!(value),
    }
    tree
}

#[test]
fn whatever_is_planted_is_used_or_named_and_no_secret_is_shown() {
    let (address, host) = (
        "Bus__fullyQualifiedNamespace",
        "demo.servicebus.windows.net",
    );
    let env = json!([{"name": address, "value": host}]);
    let container = json!({"name": "web", "args": [], "env": env, "envFrom": [{"configMapRef": {"name": "c"}}]});
    let trees = [
        (
            "a.json",
            json!({"Bus": {"fullyQualifiedNamespace": host}, "Other": {"List": []}}),
        ),
        (
            "local.settings.json",
            json!({"Values": {address: host}, "Host": {}}),
        ),
        ("list.json", env.clone()),
        (
            "launch.json",
            json!({"profiles": {"web": {"environmentVariables": {address: host}, "more": []}}}),
        ),
        ("pod.json", pod(json!({"args": [], "env": env}), json!([]))),
        (
            "pod.yaml",
            json!({"apiVersion": "v1", "kind": "List", "items": [pod(container, json!([])), config_map("c", json!({}))]}),
        ),
        (
            "compose.yaml",
            json!({"x-more": {}, "services": {"web": {"environment": [format!("{address}={host}")], "command": [], "labels": {}}}}),
        ),
        (
            "spring.yaml",
            json!({"spring": {"cloud": {"azure": {"servicebus": {"namespace": "demo"}}}}, "list": []}),
        ),
        ("values.yaml", json!({"image": {}, "env": env})),
    ];
    let (id, secret) = ("planted".to_owned(), format!("planted{SECRET}"));
    let plants = [
        ("Planted", string("planted")),
        ("Planted", format!("--bus {}", string("planted"))),
        ("Planted", "planted.servicebus.windows.net".to_owned()),
        ("Planted__clientId", id.clone()),
        ("PLANTED_TENANT_ID", id),
        ("planted.client-secret", secret),
    ];
    for (file, tree) in &trees {
        let text = if file.ends_with("json") {
            tree.to_string()
        } else {
            yaml(std::slice::from_ref(tree))
        };
        let settings = Settings::from_file_contents(file, text.as_bytes()).unwrap();
        assert_eq!(settings.passed_over(), [""; 0], "{file}");
    }
    let (mut total, mut refused) = (0, 0);
    for mut rng in seeds(1500) {
        let (name, value) = pick(&mut rng, &plants);
        // A file of lines has its sources by their numbers.
        let (file, text, mark) = if rng.u8(..5) == 0 {
            let mut lines = vec![format!("{address}={host}"), "Other=1".to_owned()];
            let at = rng.usize(..=lines.len());
            lines.insert(at, format!("{name}={value}"));
            (
                pick(&mut rng, &[".env", "a.properties"]),
                lines.join("\n"),
                format!("line {}", at + 1),
            )
        } else {
            let (file, tree) = pick(&mut rng, &trees);
            let tree = planted(&mut rng, tree, name, &value);
            let text = if file.ends_with("json") {
                tree.to_string()
            } else {
                yaml(&[tree])
            };
            (file, text, "planted".to_owned())
        };
        total += 1;
        let settings = match Settings::from_file_contents(file, text.as_bytes()) {
            Ok(settings) => settings,
            Err(error) => {
                assert!(!error.to_string().contains(SECRET), "{text}");
                refused += 1;
                continue;
            }
        };
        let (connections, notes) = (settings.connections(), settings.passed_over());
        let warnings = Vec::from_iter(connections.iter().map(|found| found.warnings()));
        let shown = format!(
            "{connections:?} {warnings:?} {notes:?} {:?}",
            settings.endpoints(Service::ServiceBus)
        );
        assert!(
            !shown.to_lowercase().contains(&SECRET.to_lowercase()),
            "{text}\n{shown}"
        );
        // An item of a list may go by its place, but nothing else in these files gives a note.
        let is_unnamed =
            text.contains(&format!("\"{name}=")) || text.contains(&format!(":\"{name}\""));
        let is_named = shown.to_lowercase().contains(&mark) || (is_unnamed && !notes.is_empty());
        assert!(is_named, "{text}\n{notes:?}");
    }
    assert!(refused * 5 < total, "{refused} of {total}");
}

/// Fields by Azure Functions' names. `string` is the connection string.
type Layer = BTreeMap<&'static str, String>;

fn layer(rng: &mut Rng, name: &str) -> Layer {
    let whole = [
        &["string"][..],
        &["fullyQualifiedNamespace"],
        &["fullyQualifiedNamespace", "credential"],
        &["fullyQualifiedNamespace", "credential", "clientId"],
        &[
            "fullyQualifiedNamespace",
            "tenantId",
            "clientId",
            "clientSecret",
        ],
        &["clientId"],
        &[],
    ];
    let value = |field| match field {
        "string" => string(name),
        "fullyQualifiedNamespace" => format!("{name}.servicebus.windows.net"),
        "credential" => "managedidentity".to_owned(),
        _ => format!("{name}-{field}"),
    };
    pick(rng, &whole)
        .iter()
        .map(|&field| (field, value(field)))
        .collect()
}

/// The host and the identity, by the rules of Azure Functions. A key is no identity.
fn expected(all: &Layer) -> Option<(String, Option<Identity>)> {
    if let Some(string) = all.get("string") {
        return Some((string.split('/').nth(2).unwrap().to_owned(), None));
    }
    let identity = match (all.get("clientSecret"), all.get("clientId")) {
        (Some(secret), Some(id)) => Identity::App {
            tenant_id: all["tenantId"].clone(),
            client_id: id.clone(),
            proof: AppProof::Secret(secret.as_str().into()),
        },
        (_, Some(id)) => Identity::Managed(ManagedIdentity::ClientId(id.clone())),
        _ if all.contains_key("credential") => Identity::Managed(ManagedIdentity::SystemAssigned),
        _ => Identity::Default,
    };
    Some((all.get("fullyQualifiedNamespace")?.clone(), Some(identity)))
}

fn as_dotnet(layer: &Layer, separator: &str) -> Map<String, Value> {
    let key = |field| {
        if field == "string" {
            "Bus".to_owned()
        } else {
            format!("Bus{separator}{field}")
        }
    };
    layer
        .iter()
        .map(|(&field, value)| (key(field), json!(value)))
        .collect()
}

fn as_spring(layer: &Layer) -> Value {
    let property = |(&field, value): (&&str, &String)| {
        let (key, value) = match field {
            "string" => ("connection-string", value.as_str()),
            "fullyQualifiedNamespace" => ("namespace", value.split('.').next().unwrap()),
            "credential" => ("credential.managed-identity-enabled", "true"),
            "tenantId" => ("profile.tenant-id", value.as_str()),
            "clientId" => ("credential.client-id", value.as_str()),
            _ => ("credential.client-secret", value.as_str()),
        };
        (format!("spring.cloud.azure.servicebus.{key}"), json!(value))
    };
    Value::Object(layer.iter().map(property).collect())
}

#[test]
fn the_same_layers_give_the_same_connection_in_each_format_or_a_doubt() {
    let read =
        |name: &str, text: String| Settings::from_file_contents(name, text.as_bytes()).unwrap();
    let (mut sure, mut doubted) = (0, 0);
    for mut rng in seeds(300) {
        let [low, high, other] = ["low", "high", "other"].map(|name| layer(&mut rng, name));
        let mut all = low.clone();
        all.extend(high.clone());
        // Here Spring and Functions differ by design: one takes the secret, the other the flag.
        if all.contains_key("credential") && all.contains_key("clientSecret") {
            continue;
        }
        let variables = |layer| Value::Object(as_dotnet(layer, "__"));
        let json = |layer| Value::Object(as_dotnet(layer, ":")).to_string();
        let lines = |layer| {
            String::from_iter(
                as_dotnet(layer, "__")
                    .iter()
                    .map(|(key, value)| format!("{key}={value}\n")),
            )
        };
        let compose = json!({"services": {
            "base": {"environment": variables(&low)},
            "other": {"environment": variables(&other)},
            "prod": {"extends": "base", "environment": variables(&high)},
        }});
        let sources =
            json!({"envFrom": [{"configMapRef": {"name": "z"}}, {"configMapRef": {"name": "a"}}]});
        let stage = pick(&mut rng, &["Production", "$(STAGE)"]);
        let mounting = json!({"env": [{"name": "DOTNET_ENVIRONMENT", "value": stage}], "volumeMounts": [{"name": "v"}]});
        let files = json!({"appsettings.json": json(&low), "appsettings.Production.json": json(&high), "appsettings.Staging.json": json(&other)});
        let condition = pick(&mut rng, &["prod", "test,prod", "!test", "prod & !test"]);
        let mut spring = [
            as_spring(&low),
            as_spring(&high),
            as_spring(&other),
            json!({}),
        ];
        for (document, profile) in spring[1..].iter_mut().zip([condition, "test", "prod"]) {
            document["spring.config.activate.on-profile"] = json!(profile);
        }
        let in_pod = |documents: &[Value]| read("a.yaml", yaml(documents)).profile("web").unwrap();
        let volumes = json!([{"name": "v", "configMap": {"name": "c"}}]);
        let formats = [
            (".env", false, read(".env", lines(&low) + &lines(&high))),
            (
                "JSON",
                false,
                read("a.json", json(&low)).overridden_by(read("b.json", json(&high))),
            ),
            (
                "Compose",
                false,
                read("a.yaml", yaml(&[compose])).profile("prod").unwrap(),
            ),
            (
                "envFrom",
                false,
                in_pod(&[
                    config_map("z", variables(&low)),
                    config_map("a", variables(&high)),
                    pod(sources, json!([])),
                ]),
            ),
            (
                "mounts",
                stage != "Production",
                in_pod(&[config_map("c", files), pod(mounting, volumes)]),
            ),
            (
                "Spring",
                condition.contains('&'),
                read("a.yaml", yaml(&spring)).profile("prod").unwrap(),
            ),
        ];
        let expected = expected(&all);
        for (format, may_doubt, settings) in formats {
            let outcome = |found: &endpoint_config::Connection| {
                let endpoint = found.endpoint().unwrap();
                let auth: &Auth = endpoint.connection().auth();
                (
                    endpoint.connection().endpoint().host().to_owned(),
                    auth.identity().cloned(),
                )
            };
            let found = Vec::from_iter(settings.connections().iter().map(outcome));
            let context = format!("{format}: {low:?} {high:?} {other:?} gave {found:?}");
            if may_doubt && found.len() > 1 {
                assert!(
                    expected.iter().all(|right| found.contains(right)),
                    "{context}"
                );
                doubted += 1;
            } else if may_doubt && expected.is_none() {
                // The only candidate may be in a file that does not apply. It must not pass for sure.
                let is_warned = |found: &endpoint_config::Connection| !found.warnings().is_empty();
                assert!(settings.connections().iter().all(is_warned), "{context}");
            } else {
                assert_eq!(found, Vec::from_iter(expected.clone()), "{context}");
                sure += 1;
            }
        }
    }
    assert!(doubted > 0 && sure > doubted * 4, "{sure} and {doubted}");
}
