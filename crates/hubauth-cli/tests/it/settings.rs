use serde_json::json;

use crate::run::{hubauth, utf16};
use crate::{service_bus, signalr};

#[test]
fn later_files_win_and_a_name_picks_an_endpoint() {
    let folder = tempfile::tempdir().unwrap();
    let on = |host| signalr().replace("demo", host);
    let settings = json!({
        "Azure": { "SignalR": { "ApplicationName": "shop", "ConnectionString": { "east": on("old"), "west:secondary": on("west") } } },
        "ConnectionStrings": { "Orders": service_bus() },
    });
    std::fs::write(
        folder.path().join("appsettings.json"),
        utf16(&settings.to_string()),
    )
    .unwrap();
    std::fs::write(
        folder.path().join(".env"),
        format!("Azure__SignalR__ConnectionString__east={}\r\n", on("east")),
    )
    .unwrap();
    let run = |line: &str| {
        let mut run = hubauth(&format!("{line} --config appsettings.json --config .env"))
            .with(&on("ignored"));
        run.command.current_dir(&folder);
        run
    };
    let listed = run("endpoints").json(0);
    assert_eq!(
        (&listed[0]["endpoint"], &listed[0]["source"]),
        (
            &json!("https://east.service.signalr.net"),
            &json!(".env, line 1")
        )
    );
    assert_eq!(
        (&listed[1]["name"], &listed[1]["type"]),
        (&json!("west"), &json!("secondary"))
    );

    let reply = run("token signalr --hub chat --name WEST").json(0);
    assert_eq!(
        reply["url"],
        "https://west.service.signalr.net/client/?hub=shop_chat"
    );
    assert_eq!(
        run("explain --token-file -")
            .stdin(reply.to_string())
            .json(0)["valid"],
        true
    );
    assert_eq!(
        run("inspect --name orders").json(0)["service"],
        "servicebus"
    );
    assert!(
        run("inspect").json(2)["error"]["message"]
            .to_string()
            .contains("--name")
    );
    assert!(
        run("inspect --name north").json(2)["error"]["message"]
            .to_string()
            .contains("west")
    );
}

#[test]
fn the_environment_serves_each_service_its_own_setting() {
    let run = |line| {
        hubauth(line)
            .env("CUSTOMCONNSTR_AzureSignalRConnectionString", signalr())
            .env("AzureWebJobsServiceBus", service_bus())
    };
    assert!(run("token signalr --hub chat").json(0)["accessToken"].is_string());
    let header =
        run("token rest --url https://demo.servicebus.windows.net/orders/messages").json(0);
    assert!(
        header["authorization"]
            .to_string()
            .contains("SharedAccessSignature")
    );
    assert_eq!(
        run("token webpubsub --hub chat").json(2)["error"]["code"],
        "configuration"
    );
}

#[test]
fn a_second_rule_for_one_namespace_is_not_dropped_silently() {
    let with_rule = |rule| {
        format!(
            "Endpoint=sb://demo.servicebus.windows.net/;SharedAccessKeyName={rule};SharedAccessKey=k"
        )
    };
    let outcome = hubauth("token rest --url https://demo.servicebus.windows.net/orders/messages")
        .env("Azure__ServiceBus__ConnectionString__a", with_rule("send"))
        .env(
            "Azure__ServiceBus__ConnectionString__b",
            with_rule("listen"),
        )
        .run();
    assert!(outcome.stdout.contains("skn=send"), "{}", outcome.stderr);
    assert!(
        outcome.stderr.contains("rule send is used"),
        "{}",
        outcome.stderr
    );
    assert!(
        outcome.stderr.contains("rule listen is left out"),
        "{}",
        outcome.stderr
    );
}
