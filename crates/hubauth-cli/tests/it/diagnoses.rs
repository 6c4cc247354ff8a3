//! A diagnosis is right if the fault goes away when a person does what it says.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener};

use hubauth_emulator::Emulator;
use serde_json::Value;

use crate::online::on;
use crate::run::hubauth;

fn detail(report: &Value, name: &str) -> String {
    let mut checks = report["checks"].as_array().unwrap().iter();
    checks.find(|check| check["name"] == name).unwrap()["detail"]
        .as_str()
        .unwrap()
        .to_owned()
}

/// A server that gives every request the same status line.
fn serve(status: &'static str) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let _ = stream.read(&mut [0; 4096]);
            let _ = write!(
                stream,
                "HTTP/1.1 {status}\r\ncontent-length: 0\r\nconnection: close\r\n\r\n"
            );
        }
    });
    address
}

#[test]
fn doctor_says_when_it_guessed_the_service() {
    let azure = Emulator::start().unwrap();
    let text = azure.webpubsub().connection_string().unwrap();
    let text = text.expose_secret();
    let said = detail(&on(&azure, "doctor").with(text).json(1), "authorization");
    let (before, _) = said.split_once("--service webpubsub").expect(&said);
    assert!(
        before.contains("guessed") && !before.contains("key"),
        "{said}"
    );
    let told = on(&azure, "doctor --service webpubsub").with(text).json(0);
    assert!(!told.to_string().contains("guessed"), "{told}");

    // A setting's name tells the service, and `--service` would then find nothing.
    let named = on(&azure, "doctor")
        .env("AzureSignalRConnectionString", text)
        .json(1);
    assert!(!named.to_string().contains("guessed"), "{named}");
    let unnamed = on(&azure, "doctor")
        .env("ConnectionStrings__Chat", text)
        .json(1);
    assert!(
        detail(&unnamed, "authorization").contains("guessed"),
        "{unnamed}"
    );
}

#[test]
fn a_proxy_that_fails_is_named() {
    let down = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let refusing = serve("403 Forbidden");
    // Loopback never goes through a proxy. This is 127.0.0.1 too, in a form that does not count as that.
    let host = "::ffff:7f00:1";
    let port = serve("200 OK").port();
    let service = format!("Endpoint=https://[{host}]:{port};AccessKey=k");
    let doctor = |proxy| {
        let run = hubauth("doctor --service signalr").with(&service);
        run.env("HTTPS_PROXY", format!("http://user:hunter2@{proxy}"))
    };
    for proxy in [down, refusing] {
        let said = detail(&doctor(proxy).json(1), "reachability");
        assert!(said.contains(&format!("the proxy {proxy}")), "{said}");
        assert!(
            said.contains(&format!("add {host} to NO_PROXY")) && !said.contains("hunter2"),
            "{said}"
        );
        assert!(said.matches("Connection refused").count() <= 1, "{said}");
    }
    // It now gets as far as the server, which speaks no TLS.
    let said = detail(&doctor(down).env("NO_PROXY", host).json(1), "reachability");
    assert!(
        !said.contains("proxy") && !said.contains("refused"),
        "{said}"
    );
}

#[test]
fn a_ttl_beyond_the_temporary_keys_life_is_warned_of() {
    let azure = Emulator::start().unwrap();
    let by_entra = azure.signalr().entra_connection_string("owner").unwrap();
    let by_key = azure.signalr().connection_string().unwrap();
    for (text, ttl, warns) in [
        (&by_entra, "24h", true),
        (&by_entra, "1h", false),
        (&by_key, "24h", false),
    ] {
        let run = on(&azure, "token signalr --hub chat --ttl").arg(ttl);
        let outcome = run.with(text.expose_secret()).run();
        assert_eq!(outcome.code, 0, "{}", outcome.stderr);
        assert_eq!(
            outcome.stderr.contains("temporary key"),
            warns,
            "{ttl}: {}",
            outcome.stderr
        );
    }
}

#[test]
fn explain_reads_the_token_that_token_prints() {
    let web_pubsub = crate::signalr().replace("service.signalr.net", "webpubsub.azure.com");
    let rows = [
        ("token signalr --hub chat --user alice", crate::signalr()),
        ("token webpubsub --hub chat", web_pubsub),
        ("token sas --entity orders", crate::service_bus()),
        (
            "token rest --url https://demo.service.signalr.net/api/v1/hubs/chat",
            crate::signalr(),
        ),
    ];
    for (line, text) in rows {
        for form in ["", "--json"] {
            let printed = hubauth(&format!("{line} {form}")).with(&text).run().stdout;
            let explain = hubauth("explain --token-file -").with(&text).stdin(printed);
            assert_eq!(explain.json(0)["valid"], true, "{line} {form}");
        }
    }
}

#[test]
fn an_unknown_operation_is_shown_with_the_nearest_names() {
    let rows = [
        ("signalr.send", "signalr.broadcast or signalr.send-to-group"),
        ("SignalR.sendToAll", "signalr.broadcast"),
        ("signlar.negotiate", "mean signalr.negotiate?"),
        ("servicebus.recieve", "servicebus.receive"),
    ];
    for (word, nearest) in rows {
        let said = hubauth("rbac suggest --operation").arg(word).run().stderr;
        assert!(
            said.contains(&format!("'{word}'")) && said.contains(nearest),
            "{said}"
        );
    }
    for secret in [crate::KEY, "Hunter2.Secret"] {
        let said = hubauth("rbac suggest --operation").arg(secret).run().stderr;
        assert!(said.contains("'***'") && !said.contains(secret), "{said}");
    }
}

#[test]
fn a_redirect_still_exits_as_a_failure_of_the_service() {
    let store = format!("Endpoint=http://{};Id=i;Secret=AAAA", serve("302 Found"));
    let report = hubauth("endpoints")
        .env("HUBAUTH_APP_CONFIG", store)
        .json(3);
    assert_eq!(report["error"]["code"], "bad-reply");
}

#[test]
fn a_resolved_reference_keeps_its_warnings_whatever_its_file_is_called() {
    let azure = Emulator::start().unwrap();
    azure
        .key_vault()
        .set_secret("chat", crate::signalr())
        .unwrap();
    let vault = azure.key_vault().endpoint();
    let settings = serde_json::json!({
        "Azure:SignalR:ConnectionString": format!("@Microsoft.KeyVault(SecretUri={vault}/secrets/chat)"),
        "ConnectionStrings:Azure:SignalR:ConnectionString": crate::signalr().replace("demo", "other"),
    });
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("settings, from staging.json");
    std::fs::write(&file, settings.to_string()).unwrap();
    let said = on(&azure, "endpoints --config").arg(file).run().stderr;
    assert!(said.contains("differs, and is not"), "{said}");
}
