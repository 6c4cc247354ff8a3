//! Commands that use the network, against `hubauth emulator` or an emulator in this process.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use hubauth_emulator::Emulator;
use serde_json::Value;

use crate::run::{Run, hubauth};

pub(crate) fn on(azure: &Emulator, line: &str) -> Run {
    let run = hubauth(line).env("HUBAUTH_CA_FILE", azure.ca_file());
    azure.environment().iter().fold(run, |run, (name, value)| {
        run.env(name, value.expose_secret())
    })
}

fn failed_checks(report: &Value) -> Vec<&str> {
    let checks = report["checks"].as_array().unwrap().iter();
    checks
        .filter(|check| check["ok"] == false)
        .map(|check| check["name"].as_str().unwrap())
        .collect()
}

#[test]
fn the_demo_passes() {
    assert_eq!(
        hubauth("demo").json(0)["steps"].as_array().unwrap().len(),
        11
    );
}

#[test]
fn the_emulator_prints_one_line_that_works() {
    let scratch = tempfile::tempdir().unwrap();
    let mut emulator = hubauth("emulator --json")
        .env("TMPDIR", scratch.path())
        .command
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut line = String::new();
    let read = BufReader::new(emulator.stdout.take().unwrap()).read_line(&mut line);
    let outcome = std::panic::catch_unwind(|| {
        let described: Value = serde_json::from_str(&line).unwrap();
        for service in ["signalr", "webpubsub", "servicebus"] {
            let run = hubauth(&format!("doctor --service {service} --ca-file"))
                .arg(described["ca_file"].as_str().unwrap());
            assert_eq!(
                run.with(described[service]["connection_string"].as_str().unwrap())
                    .json(0)["ok"],
                true
            );
        }
    });
    emulator
        .kill()
        .and_then(|()| emulator.wait())
        .and(read)
        .unwrap();
    outcome.unwrap();
}

#[test]
fn doctor_tells_the_failures_apart() {
    let azure = Emulator::start().unwrap();
    let [by_key, nobody, owner] = [
        azure.signalr().connection_string(),
        azure.signalr().entra_connection_string("nobody"),
        azure.signalr().entra_connection_string("owner"),
    ]
    .map(|text| text.unwrap().expose_secret().to_owned());
    let rows: [(String, &[&str]); 6] = [
        (owner.clone(), &[]),
        (
            by_key.replace("AccessKey=", "AccessKey=x"),
            &["authorization"],
        ),
        (nobody, &["authorization"]),
        (
            owner.replace("ClientSecret=", "ClientSecret=x"),
            &["credential", "identity", "authorization"],
        ),
        (
            format!("{by_key}Port=1"),
            &["reachability", "authorization"],
        ),
        (format!("{by_key}junk"), &["string"]),
    ];
    for (text, expected) in rows {
        assert_eq!(
            failed_checks(
                &on(&azure, "doctor")
                    .with(&text)
                    .json((!expected.is_empty()).into())
            ),
            expected
        );
    }
    let untrusted = hubauth("doctor").with(&by_key).json(1);
    let detail = untrusted["checks"][3]["detail"].to_string();
    for advice in [
        "root certificate",
        "HttpClient::with_root_certificates",
        "--ca-file",
    ] {
        assert!(detail.contains(advice), "{detail}");
    }
}

/// With no CA file of its own, the command has the HTTP client that a backend has by default.
#[cfg(target_os = "linux")]
#[test]
fn the_default_http_client_trusts_the_emulator_through_ssl_cert_file() {
    let azure = Emulator::start().unwrap();
    let by_key = azure.signalr().connection_string().unwrap();
    let doctor = hubauth("doctor").env("SSL_CERT_FILE", azure.ca_file());
    assert_eq!(doctor.with(by_key.expose_secret()).json(0)["ok"], true);
}

#[test]
fn tokens_by_entra_and_their_exit_codes() {
    let azure = Emulator::start().unwrap();
    let token = |app, flags| {
        on(&azure, &format!("token signalr --hub chat {flags}")).with(
            azure
                .signalr()
                .entra_connection_string(app)
                .unwrap()
                .expose_secret(),
        )
    };
    assert!(token("system", "").json(0)["accessToken"].is_string());
    assert!(token("owner", "--generate-token").json(0)["accessToken"].is_string());
    assert_eq!(token("nobody", "").json(1)["error"]["code"], "forbidden");

    let bus = azure.servicebus().entra_connection_string("owner").unwrap();
    let header = on(&azure, "token rest --url")
        .arg(azure.servicebus().endpoint() + "/orders/messages")
        .with(bus.expose_secret())
        .json(0);
    let explain = |service| {
        hubauth("explain --token-file - --service")
            .arg(service)
            .stdin(header.to_string())
    };
    assert_eq!(explain("servicebus").json(0)["valid"], Value::Null);
    assert!(
        explain("signalr").json(1)["problems"][0]["message"]
            .to_string()
            .contains("expected the audience https://signalr.azure.com")
    );

    azure.signalr().set_outage(true);
    assert_eq!(
        token("owner", "").json(3)["error"]["code"],
        "service-failure"
    );
}

#[test]
fn endpoints_resolves_key_vault_references() {
    let azure = Emulator::start().unwrap();
    azure
        .key_vault()
        .set_secret("sr", crate::signalr())
        .unwrap();
    let reference = |name| {
        format!(
            "@Microsoft.KeyVault(SecretUri={}/secrets/{name}/)",
            azure.key_vault().endpoint()
        )
    };
    let run = |line, name| on(&azure, line).env("AzureSignalRConnectionString", reference(name));
    assert_eq!(
        run("endpoints", "sr").json(0)[0]["endpoint"],
        "https://demo.service.signalr.net"
    );
    assert!(
        run("endpoints", "other").json(2)["error"]["message"]
            .to_string()
            .contains("no such secret")
    );
    assert_eq!(
        run("inspect", "sr").json(2)["error"]["code"],
        "key-vault-reference"
    );
}
