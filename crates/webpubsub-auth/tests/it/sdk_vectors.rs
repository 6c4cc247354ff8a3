//! Client tokens from Microsoft's JS and Python SDKs; the file names their versions.

use std::time::Duration;

use serde_json::{Value, json};
use webpubsub_auth::*;

use crate::claims;

fn negotiate(case: &Value) -> Result<NegotiateReply, Error> {
    let texts = |name: &str| {
        case[name]
            .as_array()
            .unwrap()
            .iter()
            .map(|text| text.as_str().unwrap())
    };
    let protocol = match case["protocol"].as_str().unwrap() {
        "mqtt" => ClientProtocol::Mqtt,
        "socketio" => ClientProtocol::SocketIo,
        _ => ClientProtocol::Default,
    };
    let access = Access::hub(case["hub"].as_str().unwrap())
        .user(case["user"].as_str().unwrap_or_default())
        .protocol(protocol)
        .ttl(Duration::from_secs(case["ttl_seconds"].as_u64().unwrap()));
    let access = texts("roles")
        .map(|role| role.parse().unwrap())
        .fold(access, Access::role);
    let access = texts("groups").fold(access, Access::group);
    let clock = Clock::fixed(UnixTime::from_secs(case["now"].as_u64().unwrap()));
    let builder = Builder::new(case["connection_string"].as_str().unwrap());
    pollster::block_on(
        builder
            .options(Options::new().clock(clock))
            .client()?
            .negotiate(&access),
    )
}

#[test]
fn urls_and_claims_are_those_of_the_sdks() {
    let file: Value = serde_json::from_str(include_str!("data/webpubsub.json")).unwrap();
    let mut agreed = 0;
    for case in file["cases"].as_array().unwrap() {
        let (id, expect) = (case["id"].as_str().unwrap(), &case["expect"]);
        if id.starts_with("port-not-a-number") || id.starts_with("duplicate-endpoint") {
            assert!(matches!(
                negotiate(case).unwrap_err().kind(),
                ErrorKind::ConnectionString(_)
            ));
            continue;
        }
        // Where they differ, hubauth follows JS, except that it cuts every trailing slash.
        let other_sdk = if id.starts_with("two-trailing-slashes") {
            "-js"
        } else {
            "-py"
        };
        if case["agreed"] == false && id.ends_with(other_sdk) {
            continue;
        }
        agreed += usize::from(case["agreed"] == true);
        // The SDKs sign such an id, although no upstream call could carry it.
        if case["user"]
            .as_str()
            .is_some_and(|user| user.contains('\n'))
        {
            assert_eq!(negotiate(case).unwrap_err().kind(), ErrorKind::InvalidInput);
            continue;
        }
        let connection: ConnectionString =
            case["connection_string"].as_str().unwrap().parse().unwrap();
        let reply = negotiate(case).unwrap();
        let (base_url, token) = (
            expect["base_url"].as_str().unwrap(),
            reply.token().expose_secret(),
        );
        let url = format!("{base_url}?access_token={token}");
        assert_eq!(
            json!(reply),
            json!({ "baseUrl": base_url, "url": url, "token": token }),
            "{id}"
        );
        assert_eq!(
            claims(token, connection.auth().key().unwrap().expose_secret()),
            expect["claims"],
            "{id}"
        );
        let theirs = expect["token"].as_str().unwrap();
        assert_eq!(token.split('.').next(), theirs.split('.').next(), "{id}");

        let now = UnixTime::from_secs(case["now"].as_u64().unwrap());
        let inquiry = Inquiry::new(theirs)
            .url(base_url)
            .connection_string(connection)
            .at(now);
        assert_eq!(diagnose(&inquiry).is_valid(), Some(true), "{id}");
    }
    assert_eq!(agreed, 22);
}
