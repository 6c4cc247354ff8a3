//! Several endpoints: spreading, failover and broadcast.

use std::collections::BTreeSet;
use std::time::Duration;

use hubauth::signalr::{self, Access, Client, EndpointKind, NamedEndpoint, Options, requests};
use hubauth::webpubsub;
use tokio::time::sleep;

use crate::simulated::{APP, Simulated};
use crate::{signalr_client, start};

/// Two primaries and a secondary. `east` authenticates by `east_auth`.
fn client(options: Options, east_auth: &str) -> Client {
    let endpoint = |name: &str, auth| {
        NamedEndpoint::new(
            name,
            format!("Endpoint=https://{name}.example;{auth}")
                .parse()
                .unwrap(),
        )
    };
    let spare = endpoint("spare", "AccessKey=k").with_kind(EndpointKind::Secondary);
    signalr::Builder::new([
        spare,
        endpoint("east", east_auth),
        endpoint("west", "AccessKey=k"),
    ])
    .options(options)
    .client()
    .unwrap()
}

async fn chosen(client: &Client) -> Vec<String> {
    let mut names = BTreeSet::new();
    for _ in 0..64 {
        let reply = client
            .negotiate(&Access::hub("chat").user("alice"))
            .await
            .unwrap();
        names.insert(reply.url().split(['/', '.']).nth(2).unwrap().to_owned());
    }
    names.into_iter().collect()
}

#[tokio::test(start_paused = true)]
async fn clients_go_to_healthy_primaries_and_move_within_one_interval() {
    let world = Simulated::new();
    let client = client(world.options(), "AccessKey=k");
    let rows: [(&[&str], &[&str]); 5] = [
        (&[], &["east", "west"]),
        (&["east"], &["west"]),
        (&["east", "west"], &["spare"]),
        (&["west"], &["east"]),
        (&[], &["east", "west"]),
    ];
    for (down, expected) in rows {
        world.state().down = down.to_vec();
        sleep(Duration::from_secs(30)).await;
        assert_eq!(chosen(&client).await, expected, "with {down:?} down");
        let authorized = client
            .authorize_each(&requests::send_to_all("chat", "m", [0]))
            .await
            .unwrap();
        assert_eq!(
            authorized
                .iter()
                .filter(|delivery| delivery.outcome.is_ok())
                .count(),
            3 - down.len()
        );
    }
    world.state().down = vec!["example"];
    sleep(Duration::from_secs(30)).await;
    let error = client.negotiate(&Access::hub("chat")).await.unwrap_err();
    assert!(
        error.is_retryable()
            && ["east", "west", "spare"]
                .iter()
                .all(|name| error.to_string().contains(name)),
        "{error}"
    );
}

#[tokio::test(start_paused = true)]
async fn one_failing_credential_stops_no_other_endpoint() {
    let world = Simulated::new();
    world.state().entra_is_down = true;
    let client = client(world.options(), APP);
    assert_eq!(chosen(&client).await, ["west"]);
    let sent = client
        .send_each(&requests::send_to_all("chat", "m", [0]))
        .await
        .unwrap();
    let outcomes: Vec<_> = sent
        .iter()
        .map(|delivery| (delivery.endpoint.name(), delivery.outcome.is_ok()))
        .collect();
    assert_eq!(outcomes, [("east", false), ("west", true), ("spare", true)]);
    let error = sent[0].outcome.as_ref().unwrap_err();
    assert!(error.to_string().contains("no token for app"), "{error}");

    world.state().entra_is_down = false;
    sleep(Duration::from_secs(30)).await;
    assert_eq!(chosen(&client).await, ["east", "west"]);
}

#[tokio::test(start_paused = true)]
async fn the_router_can_be_replaced() {
    let router = |routing: &signalr::Routing<'_>| {
        routing
            .candidates
            .iter()
            .position(|endpoint| routing.user == Some("alice") && endpoint.name() == "spare")
    };
    assert_eq!(
        chosen(&client(
            Simulated::new().options().router(router),
            "AccessKey=k"
        ))
        .await,
        ["spare"]
    );
}

#[tokio::test]
async fn on_the_emulator_negotiation_fails_over_and_back_and_a_broadcast_reaches_all() {
    let azure = start(
        "resources = [{ name = 'sr2', service = 'signalr' }, { name = 'wps2', service = 'webpubsub' }]",
    );
    let pair = |names: [&str; 2]| {
        let [main, spare] = names.map(|name| {
            NamedEndpoint::new(
                name,
                azure
                    .resource(name)
                    .unwrap()
                    .connection_string()
                    .unwrap()
                    .expose_secret()
                    .parse()
                    .unwrap(),
            )
        });
        [main, spare.with_kind(EndpointKind::Secondary)]
    };
    let signalr = signalr_client(&azure, pair(["signalr", "sr2"]));
    let pubsub = webpubsub::Builder::new(pair(["webpubsub", "wps2"]))
        .options(azure.options())
        .client()
        .unwrap();
    let mut browsers = Vec::new();
    for (is_down, expected) in [
        (false, ["signalr", "webpubsub"]),
        (true, ["sr2", "wps2"]),
        (false, ["signalr", "webpubsub"]),
    ] {
        azure.signalr().set_outage(is_down);
        azure.webpubsub().set_outage(is_down);
        azure.advance(Duration::from_secs(30));
        let hosts = expected.map(|name| {
            azure
                .resource(name)
                .unwrap()
                .endpoint()
                .replace("https", "")
                + "/"
        });
        // The check that is due runs in the background.
        let replies = async {
            loop {
                let replies = (
                    signalr.negotiate(&Access::hub("chat")).await,
                    pubsub.negotiate(&webpubsub::Access::hub("chat")).await,
                );
                match replies {
                    (Ok(a), Ok(b))
                        if a.url().contains(&hosts[0]) && b.base_url().contains(&hosts[1]) =>
                    {
                        return (a, b);
                    }
                    _ => sleep(Duration::from_millis(20)).await,
                }
            }
        };
        let (first, second) = tokio::time::timeout(Duration::from_secs(20), replies)
            .await
            .unwrap();
        browsers.extend([
            azure.connect_signalr(&first).await.unwrap(),
            azure.connect_webpubsub(&second).await.unwrap(),
        ]);
    }
    signalr
        .send(&requests::send_to_all("chat", "m", ["to all"]))
        .await
        .unwrap();
    pubsub
        .send(&webpubsub::requests::send_to_all("chat").json("to all"))
        .await
        .unwrap();
    for mut browser in browsers {
        assert!(browser.next().await.unwrap().to_string().contains("to all"));
    }
}
