//! Connections under any name, and profiles. The expected results are model-labelled.

use endpoint_config::{Environment, Service, Settings};

use crate::expand;

pub(crate) fn read(name: &str, text: &str) -> Settings {
    Settings::from_file_contents(name, expand(text).as_bytes()).unwrap()
}

/// Each as `name host auth`, or `name: error`.
pub(crate) fn found(settings: &Settings) -> Vec<String> {
    let line = |connection: &endpoint_config::Connection| match connection.endpoint() {
        Ok(endpoint) => {
            let string = endpoint.connection();
            format!(
                "{} {} {}",
                connection.name(),
                string.endpoint().host(),
                string.auth().kind()
            )
        }
        Err(error) => format!("{}: {error}", connection.name()),
    };
    settings.connections().iter().map(line).collect()
}

#[test]
fn other_products_are_passed_over_without_a_word() {
    let settings = read(
        ".env",
        "ConnectionStrings__Default=Server=tcp:demo.database.windows.net;Password=p
         ConnectionStrings__Cache=demo.redis.cache.windows.net:6380,password=p
         ConnectionStrings__OrdersDb=${ORDERS_DB}
         AzureWebJobsStorage=DefaultEndpointsProtocol=https;AccountName=a;AccountKey=k
         Files__serviceUri=https://demo.blob.core.windows.net
         Azurite__serviceUri=https://127.0.0.1:10000/devstoreaccount1
         Mail=endpoint=https://demo.communication.azure.com/;accesskey=k
         Objects=Endpoint=http://localhost:9000;AccessKey=a;SecretKey=k
         Store=Endpoint=https://demo.azconfig.io;Id=i;Secret=k
         Cosmos=AccountEndpoint=https://demo.documents.azure.com:443/;AccountKey=k
         Devices=HostName=demo.azure-devices.net;SharedAccessKeyName=n;SharedAccessKey=k
         SignalR__Redis__ConnectionString=@Microsoft.KeyVault(VaultName=v;SecretName=s)
         SERVICEBUS_QUEUE=${QUEUE}
         AZURE_OPENAI_ENDPOINT=https://demo.openai.azure.com",
    );
    assert_eq!(found(&settings), [""; 0]);
    assert_eq!(settings.passed_over(), [""; 0]);
}

#[test]
fn an_unrelated_connection_never_joins_a_failover_set() {
    let settings = read(
        ".env",
        "Azure__SignalR__ConnectionString__east=$a\nOther=$b",
    );
    assert_eq!(settings.endpoints(Service::SignalR).unwrap().len(), 1);
    assert_eq!(settings.connections().len(), 2);
    assert_eq!(
        settings.connections()[1].services(),
        [Service::SignalR, Service::WebPubSub]
    );
}

#[test]
fn one_that_cannot_be_read_is_listed_with_its_cause() {
    let rows = [
        (
            "Bus=Endpoint=sb://demo.servicebus.windows.net;SharedAccessKeyName=n",
            "needs its key",
        ),
        ("Bus=Endpoint=sb://${HOST:-demo}/", "comes from ${HOST}"),
        (
            "Orders=${SERVICEBUS_CONNECTION}\nOrdersConnection=${SERVICEBUS_CONNECTION}",
            "${SERVICEBUS",
        ),
        (
            "MySignalR=@Microsoft.KeyVault(VaultName=v;SecretName=s)",
            "not resolved",
        ),
        ("Bus=RW5kcG9pbnQ9c2I6Ly9kZW1vLw==", "this is base64"),
        (
            "AzureSignalRConnectionString=nonsense",
            "expected Name=value",
        ),
    ];
    for (text, says) in rows {
        let lines = found(&read(".env", text));
        assert!(
            lines.len() == 1 && lines[0].contains(says),
            "{text}: {lines:?}"
        );
    }
    let notes = read(".env", "Host=demo.servicebus.windows.net").passed_over();
    assert!(notes[0].contains("how to sign in"), "{notes:?}");
}

const LAUNCH: &str = r#"{"profiles": {
    "http": {"environmentVariables": {"AzureSignalRConnectionString": "$a", "AZURE_CLIENT_ID": "one"}},
    "https": {"environmentVariables": {"AzureSignalRConnectionString": "$a", "AZURE_CLIENT_ID": "two"}},
    "IIS Express": {"commandName": "IISExpress"}
}}"#;

#[test]
fn profiles_that_agree_are_one_and_others_are_never_mixed() {
    let settings = read("launchSettings.json", LAUNCH);
    assert_eq!(
        found(&settings),
        ["AzureSignalRConnectionString a.example access-key"]
    );
    assert_eq!(settings.endpoints(Service::SignalR).unwrap().len(), 1);
    assert!(settings.get("AZURE_CLIENT_ID").is_none());
    let error = settings
        .identity_environment(Environment::empty())
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("profile http in") && error.contains("profile https in"),
        "{error}"
    );
    let environment = settings
        .profile("HTTPS")
        .unwrap()
        .identity_environment(Environment::empty());
    assert_eq!(environment.unwrap().get("AZURE_CLIENT_ID"), Some("two"));

    // The profile without a value of its own runs with the earlier file's.
    let earlier = read(".env", "AzureSignalRConnectionString=$b");
    let both = earlier.clone().overridden_by(settings.clone());
    assert!(
        both.endpoints(Service::SignalR)
            .unwrap_err()
            .to_string()
            .contains("disagree")
    );
    assert_eq!(
        found(&both)[0],
        "IIS Express/AzureSignalRConnectionString b.example access-key"
    );
    assert_eq!(
        found(&settings.overridden_by(earlier)),
        ["AzureSignalRConnectionString b.example access-key"]
    );
}

#[test]
fn only_variables_choose_an_identity_and_the_environment_wins() {
    let file = "AZURE_CLIENT_ID=file\nAZURE_TENANT_ID=file\nAZURE_AUTHORITY_HOST=https://other.example\n\
                IDENTITY_ENDPOINT=http://other.example\nPATH=/other";
    let given = Environment::empty().with("AZURE_CLIENT_ID", "process");
    let environment = read(".env", file).identity_environment(given).unwrap();
    let variables = Vec::from_iter(
        environment
            .iter()
            .map(|(name, value)| (name, value.expose_secret())),
    );
    assert_eq!(
        variables,
        [("AZURE_CLIENT_ID", "process"), ("AZURE_TENANT_ID", "file")]
    );

    let not_a_variable = read("appsettings.json", r#"{"AZURE_CLIENT_ID": "file"}"#);
    assert_eq!(
        not_a_variable
            .identity_environment(Environment::empty())
            .unwrap()
            .iter()
            .count(),
        0
    );
    let elsewhere =
        read(".env", "AZURE_CLIENT_SECRET=${SECRET}").identity_environment(Environment::empty());
    assert!(elsewhere.unwrap_err().to_string().contains("${SECRET}"));
}

#[test]
fn app_services_connection_strings_are_read_in_each_export() {
    for item in [
        r#"{"name": "Chat", "value": "$a", "type": "Custom", "slotSetting": false}"#,
        r#"{"name": "Chat", "value": {"type": "Custom", "value": "$a"}}"#,
        r#"{"name": "Chat", "connectionString": "$a", "type": "Custom"}"#,
    ] {
        assert!(
            read("file", &format!("[{item}]"))
                .get("ConnectionStrings:Chat")
                .is_some()
        );
    }
    let redacted = read(
        "file",
        r#"[{"name": "AzureSignalRConnectionString", "value": null}]"#,
    );
    assert!(found(&redacted)[0].contains("not in the file"));
}

#[test]
fn properties_are_read_as_java_reads_them() {
    // The cases are those that java.util.Properties#load describes.
    let text = "! comment \\\na.b = one \\\n   two\nc.d:x=y\ne.f   \\u00e9\\ud83d\\ude00\\t\ng\\ h\\:i=\\\\\nj=k";
    let settings = read("a.properties", text);
    for (key, value) in [
        ("a.b", "one two"),
        ("c:d", "x=y"),
        ("e.f", "é😀\t"),
        ("g h:i", "\\"),
        ("j", "k"),
    ] {
        assert_eq!(settings.get(key).unwrap().value().expose_secret(), value);
    }
}

#[test]
fn springs_namespace_has_its_own_or_the_shared_identity() {
    let text = "spring.cloud.azure.servicebus.namespace=demo\n#---\n\
                spring.config.activate.on-profile=prod\n\
                spring.cloud.azure.profile.cloud-type=azure_china\n\
                spring.cloud.azure.credential.managed-identity-enabled=true";
    assert_eq!(
        found(&read("file", text)),
        [
            "default/spring:cloud:azure:servicebus demo.servicebus.windows.net default",
            "prod/spring:cloud:azure:servicebus demo.servicebus.chinacloudapi.cn managed-identity"
        ]
    );
}

#[test]
fn a_format_that_is_not_read_is_named() {
    let rows = [
        ("Web.config", "<configuration/>", "XML"),
        ("app.toml", "[bus]\nconnection = \"$a\"", "TOML"),
        ("-", "[bus]\nconnection = $a", "TOML or INI"),
        ("main.bicep", "param location string", "Bicep"),
    ];
    for (name, text, format) in rows {
        let error = Settings::from_file_contents(name, expand(text).as_bytes()).unwrap_err();
        assert!(
            error.to_string().contains(&format!("{format} is not read")),
            "{error}"
        );
    }
}

#[test]
fn of_azures_domains_only_those_with_other_products_rule_a_string_out() {
    for (host, count) in [
        ("demo.private.signalr.net", 1),
        ("demo.microsoftonline.us", 1),
        ("demo.communication.azure.com", 0),
        ("demo.azconfig.io", 0),
        ("demo.core.chinacloudapi.cn", 0),
    ] {
        let file = format!("Chat=Endpoint=https://{host};AccessKey=made-up");
        let settings = Settings::from_file_contents(".env", file.as_bytes()).unwrap();
        assert_eq!(settings.connections().len(), count, "{host}");
    }
}
