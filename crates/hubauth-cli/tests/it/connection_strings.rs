use serde_json::json;

use crate::run::{hubauth, utf16};
use crate::{KEY, service_bus, signalr};

#[test]
fn inspect_prints_the_documented_json() {
    let text = "Endpoint=https://Demo.service.signalr.net/;Port=8443;AuthType=azure.msi";
    let expected = json!({
        "service": "signalr", "endpoint": "https://demo.service.signalr.net:8443",
        "client_endpoint": null, "server_endpoint": null, "entity_path": null,
        "auth": { "type": "managed-identity", "client_id": null, "tenant_id": null, "key_name": null },
        "warnings": [],
    });
    assert_eq!(hubauth("inspect").with(text).json(0), expected);
    assert_eq!(
        hubauth("inspect -c -")
            .with(&service_bus())
            .stdin(utf16(text))
            .json(0),
        expected
    );
}

#[test]
fn generate_then_inspect() {
    let line = "generate --endpoint sb://demo.servicebus.windows.net --auth shared-access-key --secret-file -";
    let generated = hubauth(line).arg("--key-name=send").stdin(utf16(KEY)).run();
    assert_eq!(generated.stdout.trim_end(), service_bus());
    assert_eq!(
        hubauth("inspect -c -").stdin(generated.stdout).json(0)["auth"]["key_name"],
        "send"
    );

    let injected = hubauth(line)
        .arg("--key-name=a;EntityPath=b")
        .stdin(KEY)
        .json(2);
    assert_eq!(injected["error"]["code"], "unsafe-value");
    assert!(
        hubauth(line).stdin(KEY).json(2)["error"]["message"]
            .to_string()
            .contains("--key-name")
    );
}

#[test]
fn a_secret_in_the_wrong_place_is_not_echoed() {
    let runs = [
        hubauth("inspect").arg(signalr()),
        hubauth("inspect --json").arg(KEY),
        hubauth("inspect -c").arg(signalr()),
        hubauth("inspect --service").arg(KEY),
        hubauth("explain --token-file").arg(KEY),
        hubauth("").arg(KEY),
        hubauth("inspect").with(&format!("{};SharedAccessKey={KEY}", service_bus())),
    ];
    for run in runs {
        let outcome = run.run();
        let shown = outcome.stdout + &outcome.stderr;
        assert_eq!(outcome.code, 2, "{shown}");
        assert!(
            !shown.contains("bWFkZS") && !shown.contains("doaWo"),
            "{shown}"
        );
    }
}

#[test]
fn inspect_hides_a_secret_in_an_ids_place() {
    let id = KEY.trim_end_matches('=');
    let app = format!("AuthType=azure.app;TenantId={id};ClientId={id};ClientSecret=s");
    let text = format!("Endpoint=sb://demo.servicebus.windows.net;{app};EntityPath={KEY}");
    for line in ["inspect", "inspect --json"] {
        let shown = hubauth(line).with(&text).run().stdout;
        assert!(
            shown.contains("***") && !shown.contains("bWFkZS"),
            "{shown}"
        );
    }
}

#[test]
fn failures_are_json_too() {
    assert_eq!(hubauth("token signalr").json(2)["error"]["code"], "usage");
    assert_eq!(hubauth("inspect").json(2)["error"]["code"], "configuration");
    let endless = hubauth("inspect -c -").stdin(vec![b'a'; 1 << 20]).json(2);
    assert!(
        endless["error"]["message"]
            .to_string()
            .contains("limit of 64 KiB")
    );
}

#[test]
fn completions_name_the_commands() {
    assert!(
        hubauth("completions bash")
            .run()
            .stdout
            .contains("--token-file")
    );
}
