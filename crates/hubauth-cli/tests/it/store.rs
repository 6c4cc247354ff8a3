//! `--app-config`, against the emulator.

use hubauth_emulator::Emulator;

use crate::run::hubauth;
use crate::signalr;

#[test]
fn a_store_is_above_files_and_below_the_environment() {
    let azure = Emulator::start().unwrap();
    let (store, on) = (azure.app_configuration(), |host| {
        signalr().replace("demo", host)
    });
    azure.set_setting("Chat", on("store"), None, None).unwrap();
    azure
        .set_setting("Chat", on("prod"), Some("prod"), None)
        .unwrap();
    let reader = azure.app("reader").unwrap();
    let file = format!(
        "Chat={}\nAZURE_TENANT_ID={}\nAZURE_CLIENT_ID={}\nAZURE_CLIENT_SECRET={}",
        on("file"),
        reader.tenant_id(),
        reader.client_id(),
        reader.client_secret().unwrap().expose_secret()
    );
    let run = |line: &str| {
        let run = hubauth(&format!("inspect --config - {line}")).stdin(file.as_str());
        run.env("HUBAUTH_CA_FILE", azure.ca_file())
            .env("AZURE_AUTHORITY_HOST", azure.authority())
    };
    let (by_entra, text) = (
        format!("--app-config {}", store.endpoint()),
        store.connection_string().unwrap(),
    );
    let rows = [
        (run(""), "file"),
        (run(&by_entra), "store"),
        (
            run("--label prod").env("HUBAUTH_APP_CONFIG", text.expose_secret()),
            "prod",
        ),
        (run(&by_entra).env("Chat", on("shell")), "shell"),
    ];
    for (run, host) in rows {
        assert_eq!(
            run.json(0)["endpoint"],
            format!("https://{host}.service.signalr.net")
        );
    }
    let as_argument = run(&format!("--app-config {}", text.expose_secret()))
        .json(2)
        .to_string();
    assert!(as_argument.contains("takes a URL") && !as_argument.contains("Secret="));
    run("--label prod").json(2);
}

#[test]
fn a_reference_under_a_name_of_its_own_is_resolved_when_it_is_asked_for() {
    let azure = Emulator::start().unwrap();
    azure.key_vault().set_secret("chat", signalr()).unwrap();
    let reference = format!(
        "@Microsoft.KeyVault(SecretUri={}/secrets/chat)",
        azure.key_vault().endpoint()
    );
    let run = |line, name| {
        let mut run = hubauth(line)
            .env(name, &reference)
            .env("HUBAUTH_CA_FILE", azure.ca_file());
        run.command.envs(
            azure
                .environment()
                .iter()
                .map(|(name, value)| (name, value.expose_secret())),
        );
        run
    };
    assert!(
        run("endpoints", "Chat")
            .run()
            .stderr
            .contains("variable Chat: it is a reference")
    );
    assert!(azure.requests().is_empty());
    assert_eq!(
        run("endpoints --name Chat", "Chat").json(0)[0]["service"],
        "signalr"
    );
    assert_eq!(
        run("endpoints", "MySignalR").json(0)[0]["name"],
        "MySignalR"
    );
}
