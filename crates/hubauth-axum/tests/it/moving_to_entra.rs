//! One layer through each step from a key to a managed identity.

use axum::Router;
use axum::routing::post;
use hubauth_axum::UpstreamLayer;
use hubauth_axum::webpubsub::{
    Access, Builder, Client, Environment, ErrorKind, NamedEndpoint, Secret,
};
use hubauth_emulator::Emulator;

use crate::events::listen;
use crate::log::Log;

const AUDIENCE: &str = "api://owner";

fn naming(azure: &Emulator, caller: &str) -> Environment {
    azure
        .environment()
        .with("HUBAUTH_UPSTREAM_TENANT_ID", azure.tenant_id())
        .with("HUBAUTH_UPSTREAM_AUDIENCE", AUDIENCE)
        .with(
            "HUBAUTH_UPSTREAM_CALLER",
            azure.app(caller).unwrap().object_id(),
        )
}

fn client(azure: &Emulator, string: &Secret, environment: Environment) -> Client {
    Builder::new(string)
        .options(azure.options().environment(environment))
        .client()
        .unwrap()
}

/// The status with which a browser is refused, if the service calls the backend with this `audience`.
async fn refusal(
    azure: &Emulator,
    client: &Client,
    layer: &UpstreamLayer,
    audience: Option<&str>,
) -> Option<u16> {
    let url = listen(Router::new().route("/", post(async || ()).layer(layer.clone()))).await;
    azure.webpubsub().set_upstream(&url, audience).unwrap();
    let reply = client
        .negotiate(&Access::hub("chat").user("alice"))
        .await
        .unwrap();
    azure
        .connect_webpubsub(&reply)
        .await
        .err()
        .map(|error| error.status().unwrap())
}

#[tokio::test]
async fn each_step_of_the_move_admits_the_service_and_nobody_else() {
    let azure = Emulator::start().unwrap();
    let key = azure.webpubsub().connection_string().unwrap();
    let entra = azure.webpubsub().entra_connection_string("system").unwrap();
    let rows = [
        (&key, azure.environment(), None, None),
        (&key, naming(&azure, "system"), None, None),
        (&key, naming(&azure, "system"), Some(AUDIENCE), None),
        (&entra, naming(&azure, "system"), Some(AUDIENCE), None),
        (&entra, naming(&azure, "system"), None, Some(401)),
        (
            &entra,
            naming(&azure, "system"),
            Some("api://reader"),
            Some(401),
        ),
        (&entra, naming(&azure, "nobody"), Some(AUDIENCE), Some(403)),
    ];
    for (row, (string, environment, audience, expected)) in rows.into_iter().enumerate() {
        let client = client(&azure, string, environment);
        let layer = UpstreamLayer::new(&client, ["chat"]).unwrap();
        assert_eq!(
            refusal(&azure, &client, &layer, audience).await,
            expected,
            "row {row}"
        );
    }
}

#[tokio::test]
async fn a_fault_in_the_identitys_setup_is_logged_while_the_key_covers_for_it() {
    let log = Log::start();
    let azure = Emulator::start().unwrap();
    let key = azure.webpubsub().connection_string().unwrap();
    for (caller, is_logged) in [("system", false), ("nobody", true)] {
        let client = client(&azure, &key, naming(&azure, caller));
        let layer = UpstreamLayer::new(&client, ["chat"]).unwrap();
        assert_eq!(refusal(&azure, &client, &layer, Some(AUDIENCE)).await, None);
        assert_eq!(
            log.take().contains("would be refused without the key"),
            is_logged
        );
    }
}

#[tokio::test]
async fn a_layer_that_can_admit_nobody_says_so_when_it_is_made() {
    let log = Log::start();
    let azure = Emulator::start().unwrap();
    let key = azure.webpubsub().connection_string().unwrap();
    let entra = azure.webpubsub().entra_connection_string("system").unwrap();
    let keyless = client(&azure, &entra, azure.environment());
    let error = UpstreamLayer::new(&keyless, ["chat"]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Configuration);
    assert!(
        error.to_string().contains("HUBAUTH_UPSTREAM_CALLER"),
        "{error}"
    );
    let _ = UpstreamLayer::signature(&keyless);
    assert!(log.take().contains("HUBAUTH_UPSTREAM_CALLER"));

    let mixed = [("east", "AccessKey=k"), ("west", "AuthType=azure")].map(|(name, auth)| {
        NamedEndpoint::new(
            name,
            format!("Endpoint=https://{name}.example;{auth}")
                .parse()
                .unwrap(),
        )
    });
    let mixed = Builder::new(mixed)
        .options(azure.options())
        .client()
        .unwrap();
    assert!(
        UpstreamLayer::new(&mixed, ["chat"])
            .unwrap_err()
            .to_string()
            .contains("west")
    );

    let keyed = client(&azure, &key, azure.environment());
    let no_hubs = UpstreamLayer::new(&keyed, [""; 0]).unwrap_err();
    assert!(no_hubs.to_string().contains("no hub is named"), "{no_hubs}");
    let bad_hub = UpstreamLayer::new(&keyed, ["my-hub"]).unwrap_err();
    assert!(bad_hub.to_string().contains("hyphen"), "{bad_hub}");

    let unfit = [
        ("HUBAUTH_UPSTREAM_CALLER", ""),
        ("HUBAUTH_UPSTREAM_CALLER", ","),
        ("HUBAUTH_UPSTREAM_CALLER", "my-pubsub"),
        ("HUBAUTH_UPSTREAM_AUDIENCE", ""),
        ("HUBAUTH_UPSTREAM_TENANT_ID", "contoso.example"),
    ];
    for (name, value) in unfit {
        let client = client(&azure, &key, naming(&azure, "system").with(name, value));
        let error = UpstreamLayer::new(&client, ["chat"]).unwrap_err();
        assert!(error.to_string().starts_with(name), "{error}");
    }
}

#[tokio::test]
async fn a_layer_whose_client_loses_its_key_logs_the_remedy() {
    let log = Log::start();
    let azure = Emulator::start().unwrap();
    let client = client(
        &azure,
        &azure.webpubsub().connection_string().unwrap(),
        azure.environment(),
    );
    let layer = UpstreamLayer::new(&client, ["chat"]).unwrap();
    client
        .replace(azure.webpubsub().entra_connection_string("system").unwrap())
        .unwrap();
    assert_eq!(refusal(&azure, &client, &layer, None).await, Some(401));
    assert!(log.take().contains("HUBAUTH_UPSTREAM_CALLER"));
}
