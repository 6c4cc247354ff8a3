use std::fs;

use endpoint_config::{Environment, Service, Settings, Sources};

use crate::{expand, listed};

#[test]
fn every_format_and_way_of_saving_gives_the_same_endpoint() {
    let files = [
        "// café\n{\n \"azure\": { \"SIGNALR\": { /* x */ \"ConnectionString\": \"$a\", }, },\n \"List\": [1, null, true]\n}",
        "{\"Azure:SignalR:ConnectionString\": \"$a\"}",
        "{\"IsEncrypted\": false, \"Values\": {\"AzureSignalRConnectionString\": \"$a\"}}",
        "{\"primaryConnectionString\": \"$a\", \"secondaryKey\": \"other\"}",
        "# café\n\nAzure__SignalR__ConnectionString=$a\n",
        "PEM=\"line\nline\"\nexport AzureSignalRConnectionString = '$a' # comment",
        "Azure:SignalR:ConnectionString=old\nAzure:SignalR:ConnectionString=$a # comment",
        "HUBAUTH_CONNECTION_STRING=\"$a\"",
    ];
    for text in files.map(expand) {
        let utf16 = format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect();
        let windows_1252 = text.chars().map(|c| c as u8).collect();
        for bytes in [
            format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
            text.replace('\n', "\r").into(),
            utf16,
            windows_1252,
        ] {
            let bytes: Vec<u8> = bytes;
            assert_eq!(
                listed(
                    &Settings::from_file_contents("file", &bytes).unwrap(),
                    Service::SignalR
                ),
                [expand(":primary=$a")],
                "{text}"
            );
        }
    }
}

#[test]
fn a_key_list_gives_both_keys_to_its_own_service() {
    let list = br#"{"primaryConnectionString": "Endpoint=https://a.webpubsub.azure.com;AccessKey=one", "secondaryKey": "two"}"#;
    let settings = Settings::from_file_contents("keys.json", list).unwrap();
    assert_eq!(
        settings.endpoints(Service::WebPubSub).unwrap()[0]
            .other_key()
            .unwrap()
            .expose_secret(),
        "two"
    );
    assert!(settings.endpoints(Service::SignalR).unwrap().is_empty());
}

#[test]
fn a_bad_file_names_the_line_and_no_secret() {
    let rows = [
        ("{\n\"a\": \"$a\"\n\"b\": 1}".to_owned(), "line 2"),
        ("{\"a\": $ecret}".to_owned(), "not valid JSON"),
        (
            "{\"a\": {\"b\": \"$a\"},\n\"A:B\": 2}".to_owned(),
            "line 2 is given twice",
        ),
        ("[]".to_owned(), "expected a JSON object"),
        (
            "{\"IsEncrypted\": true}".to_owned(),
            "func settings decrypt",
        ),
        (
            format!("{{\"a\":{}{}}}", "[".repeat(64), "]".repeat(64)),
            "limit of 64 levels",
        ),
        ("[".repeat(1_000_000), "limit of 64 levels"),
        (" ".repeat((4 << 20) + 1), "limit of 4 MiB"),
        (
            "A=\"x\ny\"\n$ecret".to_owned(),
            "line 3: expected NAME=value",
        ),
        ("A='$a".to_owned(), "line 1: a quote is not closed"),
    ];
    for (text, says) in rows {
        let message = Settings::from_file_contents("file", expand(&text).as_bytes())
            .unwrap_err()
            .to_string();
        assert!(
            message.starts_with("file: ") && message.contains(says) && !message.contains("ecret"),
            "{message}"
        );
    }
}

#[test]
fn a_connection_string_in_a_key_is_refused_and_not_shown() {
    for field in ["", ":clientId"] {
        let text = expand(&format!(
            r#"{{"Azure:SignalR:ConnectionString:$a{field}": "$b"}}"#
        ));
        let settings = Settings::from_file_contents("file", text.as_bytes()).unwrap();
        let message = settings
            .endpoints(Service::SignalR)
            .unwrap_err()
            .to_string();
        assert!(
            message.starts_with("a key with `=` in file: ") && !message.contains("ecret"),
            "{message}"
        );
    }
}

#[test]
fn the_standard_sources_follow_dotnets_order() {
    let folder = tempfile::tempdir().unwrap();
    let secrets = ".microsoft/usersecrets/id/secrets.json";
    fs::create_dir_all(folder.path().join(secrets).parent().unwrap()).unwrap();
    fs::write(
        folder.path().join("App.csproj"),
        "<UserSecretsId>id</UserSecretsId>",
    )
    .unwrap();
    let home = Environment::empty().with("HOME", folder.path().to_str().unwrap());
    let development = home.clone().with("ASPNETCORE_ENVIRONMENT", "Development");
    let winner = |environment: &Environment| {
        Sources::standard(&folder, environment.clone())
            .load()
            .unwrap()
            .get("name")
            .unwrap()
            .value()
            .expose_secret()
            .to_owned()
    };
    for name in [
        "AppSettings.json",
        "appsettings.development.json",
        secrets,
        "local.settings.json",
        ".env",
    ] {
        let text = if name == ".env" {
            format!("NAME={name}")
        } else {
            format!(r#"{{"Name": "{name}"}}"#)
        };
        fs::write(folder.path().join(name), text).unwrap();
        assert_eq!(winner(&development), name);
        if name == secrets {
            assert_eq!(winner(&home), "AppSettings.json");
        }
    }
    assert_eq!(winner(&development.with("Name", "variable")), "variable");
    let required = Sources::new().file(folder.path().join("missing.json"));
    let error = required.load().unwrap_err().to_string();
    assert!(
        error.starts_with("cannot read ") && error.contains("missing.json"),
        "{error}"
    );
}

#[test]
fn a_connection_string_in_a_files_place_is_not_shown() {
    let sources = endpoint_config::Sources::new().file(crate::expand("$a"));
    let shown = format!("{sources:?} {}", sources.load().unwrap_err());
    assert!(!shown.contains("$ecret"), "{shown}");
}
