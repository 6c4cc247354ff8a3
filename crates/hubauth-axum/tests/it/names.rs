//! A name is refused, or it stays the same from the token to the upstream call and to the call that closes.

use axum::Router;
use axum::routing::post;
use hubauth_axum::signalr::{Error, ErrorKind};
use hubauth_axum::{UpstreamLayer, Verified, signalr, webpubsub};
use hubauth_emulator::Emulator;
use webpubsub::upstream::{Reply, UpstreamError};

use crate::events::{clients, listen};

const UNFIT_USERS: [&str; 9] = [
    "alice ", " alice", " ", "alice\t", "alice\n", "a\r\nb", "a\0", ".", "..",
];

#[tokio::test]
async fn no_token_is_made_for_a_user_who_would_arrive_as_another() {
    let azure = Emulator::start().unwrap();
    let (signalr, pubsub) = clients(&azure);
    let signalr_by_entra = |generate_token| {
        let builder =
            signalr::Builder::new(azure.signalr().entra_connection_string("owner").unwrap());
        builder
            .options(azure.options())
            .generate_token(generate_token)
            .client()
            .unwrap()
    };
    let signalrs = [signalr, signalr_by_entra(false), signalr_by_entra(true)];
    let pubsub_by_entra =
        webpubsub::Builder::new(azure.webpubsub().entra_connection_string("owner").unwrap());
    let pubsubs = [
        pubsub,
        pubsub_by_entra.options(azure.options()).client().unwrap(),
    ];

    let too_long = "u".repeat(1025);
    for user in UNFIT_USERS.into_iter().chain([too_long.as_str()]) {
        let access = signalr::Access::hub("chat").user(user);
        for client in &signalrs {
            let error = client.negotiate(&access).await.unwrap_err();
            assert_eq!(error.kind(), ErrorKind::InvalidInput, "{user:?}");
        }
        let error = signalrs[0].refresh("token", &access).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput, "{user:?}");
        for claim in ["nameid", "sub"] {
            let by_claim = signalr::Access::hub("chat").claim(claim, user);
            let error = signalrs[0].negotiate(&by_claim).await.unwrap_err();
            assert_eq!(error.kind(), ErrorKind::InvalidInput, "{claim} {user:?}");
        }
    }
    for user in UNFIT_USERS {
        for client in &pubsubs {
            let error = client
                .negotiate(&webpubsub::Access::hub("chat").user(user))
                .await;
            assert_eq!(
                error.unwrap_err().kind(),
                ErrorKind::InvalidInput,
                "{user:?}"
            );
        }
    }
}

#[test]
fn a_connect_is_not_admitted_as_a_user_who_would_arrive_as_another() {
    let request = axum::http::Request::post("/")
        .header("ce-connectionid", "conn1")
        .header("ce-hub", "chat")
        .header("ce-type", "azure.webpubsub.sys.connect")
        .body("{}")
        .unwrap();
    let event = webpubsub::upstream::Event::insecure_from_unverified(&request).unwrap();
    let webpubsub::upstream::Event::Connect(connect) = event else {
        panic!("{event:?}")
    };
    for user in UNFIT_USERS {
        assert_eq!(
            connect.admit().user(user).finish().unwrap_err().status(),
            500,
            "{user:?}"
        );
    }
    assert_eq!(
        connect.admit().group("..").finish().unwrap_err().status(),
        500
    );
}

#[derive(Debug, Clone)]
struct Names {
    hub: String,
    user: String,
    group: String,
}

/// A connection as the backend's handler saw it.
#[derive(Debug, Clone)]
struct Arrival {
    id: String,
    hub: String,
    user: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum CloseBy {
    User,
    Group,
}

/// Both services, with a backend that notes each connection as it arrives.
struct World {
    azure: Emulator,
    signalr: signalr::Client,
    pubsub: webpubsub::Client,
    arrivals: tokio::sync::mpsc::UnboundedReceiver<Arrival>,
    /// Kept, so that only a call can close a connection.
    browsers: Vec<hubauth_emulator::TestClient>,
}

impl World {
    async fn start() -> Self {
        let azure = Emulator::builder().plain_http(true).start().unwrap();
        let (signalr, pubsub) = clients(&azure);
        let (sender, arrivals) = tokio::sync::mpsc::unbounded_channel();
        let note = move |id: &str, hub: &str, user: Option<&str>| {
            let _ = sender.send(Arrival {
                id: id.into(),
                hub: hub.into(),
                user: user.map(Into::into),
            });
        };
        let note_too = note.clone();
        let on_signalr = async move |Verified(event)| {
            if let signalr::upstream::Event::Connected(new) = event {
                note(new.id(), new.hub(), new.user());
            }
            Ok::<_, UpstreamError>(Reply::empty())
        };
        let on_pubsub = async move |Verified(event)| {
            if let webpubsub::upstream::Event::Connected(new) = event {
                note_too(new.id(), new.hub(), new.user());
            }
            Ok::<_, UpstreamError>(Reply::empty())
        };
        let app = Router::new()
            .route(
                "/signalr",
                post(on_signalr).layer(UpstreamLayer::signature(&signalr)),
            )
            .route(
                "/pubsub",
                post(on_pubsub).layer(UpstreamLayer::signature(&pubsub)),
            );
        let url = listen(app).await;
        azure
            .signalr()
            .set_upstream(&format!("{url}signalr"), None)
            .unwrap();
        azure
            .webpubsub()
            .set_upstream(&format!("{url}pubsub"), None)
            .unwrap();
        Self {
            azure,
            signalr,
            pubsub,
            arrivals,
            browsers: Vec::new(),
        }
    }

    /// Connects a client under these names, and puts it in the group.
    async fn connect(&mut self, is_signalr: bool, names: &Names) -> Result<Arrival, Error> {
        let Names { hub, user, group } = names;
        let browser = if is_signalr {
            signalr::requests::group_exists(hub, group)
                .request()
                .path_and_query()?;
            let reply = self
                .signalr
                .negotiate(&signalr::Access::hub(hub).user(user))
                .await?;
            self.azure.connect_signalr(&reply).await
        } else {
            let access = webpubsub::Access::hub(hub).user(user).group(group);
            self.azure
                .connect_webpubsub(&self.pubsub.negotiate(&access).await?)
                .await
        };
        self.browsers
            .push(browser.unwrap_or_else(|why| panic!("{names:?}: {why}")));
        let patience = std::time::Duration::from_secs(10);
        let arrival = tokio::time::timeout(patience, self.arrivals.recv()).await;
        let arrival = arrival
            .unwrap_or_else(|_| panic!("{names:?} did not arrive"))
            .unwrap();
        if is_signalr {
            let join = signalr::requests::add_connection_to_group(hub, group, &arrival.id);
            self.signalr.call(&join).await.unwrap();
        }
        Ok(arrival)
    }

    async fn close(&self, is_signalr: bool, by: CloseBy, arrival: &Arrival, group: &str) {
        let (hub, user) = (&arrival.hub, arrival.user.as_deref().unwrap());
        let outcome = match (is_signalr, by) {
            (true, CloseBy::User) => {
                self.signalr
                    .call(&signalr::requests::close_user_connections(hub, user))
                    .await
            }
            (true, CloseBy::Group) => {
                self.signalr
                    .call(&signalr::requests::close_group_connections(hub, group))
                    .await
            }
            (false, CloseBy::User) => {
                self.pubsub
                    .call(&webpubsub::requests::close_user_connections(hub, user))
                    .await
            }
            (false, CloseBy::Group) => {
                self.pubsub
                    .call(&webpubsub::requests::close_group_connections(hub, group))
                    .await
            }
        };
        outcome.unwrap();
    }

    async fn is_open(&self, is_signalr: bool, Arrival { id, hub, .. }: &Arrival) -> bool {
        if is_signalr {
            self.signalr
                .call(&signalr::requests::connection_exists(hub, id))
                .await
                .unwrap()
        } else {
            self.pubsub
                .call(&webpubsub::requests::connection_exists(hub, id))
                .await
                .unwrap()
        }
    }
}

/// A few pieces, most of which mean something to HTTP, a URL or JSON.
fn any_name(random: &mut fastrand::Rng) -> String {
    const PIECES: [&str; 32] = [
        "a", "a", "A", " ", "\t", "\n", "\u{a0}", "\u{85}", ".", "..", "/", "\\", "%", "%2F",
        "%20", "%2e", "+", "?", "#", "&", ",", ";", ":", "'", "\"", "{", "}", "{user}", "é",
        "e\u{301}", "😀", "\u{7f}",
    ];
    let count = random.usize(1..=3);
    (0..count).map(|_| random.choice(PIECES).unwrap()).collect()
}

fn any_hub(random: &mut fastrand::Rng, case: usize) -> String {
    let marks = [
        "", "", "A", "_", "`", ",", ".", "..", "[", "]", "-", " ", "/",
    ];
    format!("Hub{case}{}", random.choice(marks).unwrap())
}

/// What a careless step on the way would make of `name`, where that differs.
fn lookalikes(name: &str) -> Vec<String> {
    let decoded = name
        .replace("%2F", "/")
        .replace("%20", " ")
        .replace("%2e", ".");
    let mut others = vec![
        name.trim().to_owned(),
        name.to_lowercase(),
        name.replace('+', " "),
        name.split(['?', '#', '/', ',', ';'])
            .next()
            .unwrap()
            .to_owned(),
        decoded,
        "bystander".to_owned(),
    ];
    others.retain(|other| other != name && !other.is_empty());
    others
}

#[tokio::test]
async fn any_name_is_refused_or_arrives_unchanged_and_closes_only_its_own_connection() {
    let mut world = World::start().await;
    let mut random = fastrand::Rng::with_seed(20);
    let (mut refused, mut admitted) = (0, 0);
    // CI sets this to 10.
    let scale: usize = std::env::var("HUBAUTH_TEST_SCALE").map_or(1, |text| text.parse().unwrap());
    for case in 0..30 * scale {
        let is_signalr = random.bool();
        let by = random.choice([CloseBy::User, CloseBy::Group]).unwrap();
        let hub = any_hub(&mut random, case);
        let names = Names {
            hub,
            user: any_name(&mut random),
            group: any_name(&mut random),
        };
        let arrival = match world.connect(is_signalr, &names).await {
            Ok(arrival) => arrival,
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::InvalidInput, "{names:?}");
                refused += 1;
                continue;
            }
        };
        admitted += 1;
        assert_eq!(arrival.user.as_ref(), Some(&names.user));
        // The services ignore the case of a hub's name.
        assert_eq!(arrival.hub, names.hub.to_lowercase());

        let mut others = vec![Names {
            hub: format!("Other{case}"),
            ..names.clone()
        }];
        match by {
            CloseBy::User => others.extend(lookalikes(&names.user).into_iter().map(|user| Names {
                user,
                ..names.clone()
            })),
            CloseBy::Group => {
                others.extend(lookalikes(&names.group).into_iter().map(|group| Names {
                    group,
                    ..names.clone()
                }))
            }
        }
        let mut bystanders = Vec::new();
        for other in &others {
            bystanders.extend(world.connect(is_signalr, other).await.ok());
        }
        assert!(bystanders.len() >= 2, "{names:?}");

        world.close(is_signalr, by, &arrival, &names.group).await;
        assert!(
            !world.is_open(is_signalr, &arrival).await,
            "{names:?} by {by:?}"
        );
        for bystander in &bystanders {
            assert!(
                world.is_open(is_signalr, bystander).await,
                "{names:?} closed {bystander:?}"
            );
        }
        world.browsers.clear();
    }
    assert!(
        refused > 5 * scale && admitted > 8 * scale,
        "{refused} refused, {admitted} admitted"
    );
}
