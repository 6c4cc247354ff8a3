use std::time::Duration;

use proptest::prelude::*;
use serde_json::{Value, json};
use signalr_auth::{Access, Algorithm, ErrorKind, Secret, requests};

use crate::{KEY, SR, builder};

fn read(token: &Secret, algorithm: jsonwebtoken::Algorithm) -> Value {
    let mut validation = jsonwebtoken::Validation::new(algorithm);
    (validation.validate_exp, validation.validate_aud) = (false, false);
    let key = jsonwebtoken::DecodingKey::from_secret(KEY.as_bytes()).unwrap();
    let token = token.expose_secret().trim_start_matches("Bearer ");
    jsonwebtoken::decode(token, &key, &validation)
        .unwrap()
        .claims
}

fn claims(token: &Secret) -> Value {
    read(token, jsonwebtoken::Algorithm::HS256)
}

#[test]
fn the_negotiate_reply_is_what_clients_expect() {
    let access = Access::hub("Chat").user("alice");
    let reply = pollster::block_on(builder("").client().unwrap().negotiate(&access)).unwrap();
    let url = format!("{SR}/client/?hub=chat");
    assert_eq!(
        json!(reply),
        json!({ "url": url, "accessToken": reply.token().expose_secret() })
    );
    let expected = json!({
        "aud": url, "nbf": 1_800_000_000, "iat": 1_800_000_000, "exp": 1_800_003_600,
        "asrs.s.uid": "alice", "nameid": "alice",
    });
    assert_eq!(claims(reply.token()), expected);
    assert!(!format!("{reply:?} {:?}", builder("").client()).contains("bWFkZS"));
}

#[test]
fn gateways_and_ports_change_urls_but_never_audiences() {
    let more =
        "Port=8443;ClientEndpoint=https://gw.example/public;ServerEndpoint=https://in.example/p/";
    let signer = builder(more).application("Shop").signer().unwrap();
    let client = signer.negotiate(&Access::hub("chat")).unwrap();
    assert_eq!(
        client.url(),
        "https://gw.example/public/client/?hub=shop_chat"
    );
    assert_eq!(
        claims(client.token())["aud"],
        format!("{SR}/client/?hub=shop_chat")
    );

    let server = signer.server_connection("chat", "server-1").unwrap();
    assert_eq!(server.url(), "https://in.example/p/server/?hub=shop_chat");
    assert_eq!(
        claims(server.token())["aud"],
        format!("{SR}/server/?hub=shop_chat")
    );
    assert_eq!(claims(server.token())["nameid"], "server-1");

    let request = signer
        .authorize(&requests::send_to_user("Chat", "a/b c", "m", ["hi"]))
        .unwrap();
    let path = "/api/hubs/chat/users/a%2Fb%20c/:send";
    assert_eq!(
        request.uri().to_string(),
        format!("https://in.example/p{path}?application=shop&api-version=2022-06-01")
    );
    assert_eq!(request.body(), br#"{"target":"m","arguments":["hi"]}"#);
    assert_eq!(
        claims(&request.headers()["authorization"].to_str().unwrap().into())["aud"],
        format!("{SR}{path}")
    );
    assert!(!format!("{request:?}").contains("eyJ"));
}

#[test]
fn a_rest_audience_has_no_port_query_or_trailing_slash_and_is_always_hs256() {
    let signer = builder("Port=8443")
        .algorithm(Algorithm::Hs512)
        .signer()
        .unwrap();
    let header = signer
        .authorization(&format!("{SR}:8443/api/v1/hubs/chat/?excluded=c1"))
        .unwrap();
    assert_eq!(claims(&header)["aud"], format!("{SR}/api/v1/hubs/chat"));
    let reply = signer.negotiate(&Access::hub("chat")).unwrap();
    assert_eq!(
        read(reply.token(), jsonwebtoken::Algorithm::HS512)["aud"],
        format!("{SR}/client/?hub=chat")
    );
}

#[test]
fn no_token_is_made_for_another_host_or_plain_http() {
    let signer = builder("").signer().unwrap();
    for url in [
        "https://other.example/api",
        &format!("{SR}@other.example/api"),
        &SR.replace("https", "http"),
        "/api",
    ] {
        assert_eq!(
            signer.authorization(url).unwrap_err().kind(),
            ErrorKind::InvalidInput,
            "{url}"
        );
    }
}

#[test]
fn callers_claims_cannot_replace_the_tokens_own() {
    let given = [
        ("iss", "me"),
        ("aud", "x"),
        ("exp", "1"),
        ("nameid", "bob"),
        ("sub", "1"),
        ("sub", "2"),
        ("role", "a"),
        (
            "http://schemas.microsoft.com/ws/2008/06/identity/claims/role",
            "b",
        ),
    ];
    let access = given
        .iter()
        .fold(Access::hub("chat").user("alice"), |a, &(name, value)| {
            a.claim(name, value)
        });
    let expected = json!({
        "aud": format!("{SR}/client/?hub=chat"), "nbf": 1_800_000_000, "iat": 1_800_000_000, "exp": 1_800_003_600,
        "asrs.s.uid": "alice", "nameid": "alice", "asrs.u.nameid": "bob", "sub": "1", "asrs.u.sub": "2",
        "asrs.u.iss": "me", "asrs.u.aud": "x", "asrs.u.exp": "1", "role": ["a", "b"],
    });
    assert_eq!(
        claims(
            builder("")
                .signer()
                .unwrap()
                .negotiate(&access)
                .unwrap()
                .token()
        ),
        expected
    );
}

#[test]
fn each_registered_name_is_moved_aside_also_when_it_is_the_only_claim() {
    let signer = builder("").signer().unwrap();
    for lower in "aud exp iat nbf iss actort acr azp c_hash jti nonce nameid".split(' ') {
        for name in [lower.to_owned(), lower.to_uppercase()] {
            // The user may be named last.
            let access = Access::hub("chat").claim(&name, "mine").user("alice");
            let claims = claims(signer.negotiate(&access).unwrap().token());
            assert_eq!(claims[format!("asrs.u.{name}")], "mine", "{name}");
            assert_ne!(claims[&name], "mine", "{name}");
        }
    }
}

#[test]
fn bad_names_and_lifetimes_are_refused() {
    let signer = builder("").signer().unwrap();
    let hubs = ["", "my-hub", "1st", "a&hub=b", "é", &"h".repeat(129)]
        .map(|hub| Access::hub(hub.to_owned()));
    let chat = || Access::hub("chat");
    let others = [
        chat().claim("ASRS.S.uid", "root"),
        chat().ttl(Duration::ZERO),
        chat().ttl(Duration::MAX),
    ];
    for access in hubs.into_iter().chain(others) {
        assert_eq!(
            signer.negotiate(&access).unwrap_err().kind(),
            ErrorKind::InvalidInput,
            "{access:?}"
        );
    }
    let error = builder("").application("a.b").signer().unwrap_err();
    assert!(error.to_string().contains("an application name"), "{error}");
}

#[test]
fn a_token_over_4096_characters_is_refused_with_its_size_and_largest_claims() {
    let signer = builder("").signer().unwrap();
    let access = (0..120).fold(Access::hub("chat").claim("x", "y"), |a, n| {
        a.claim("groups", format!("{n:036}"))
    });
    let error = signer.negotiate(&access).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TokenTooLong);
    assert!(
        error
            .to_string()
            .contains("limit is 4096; the largest claims are groups (4686 bytes), x"),
        "{error}"
    );

    let length = |n| {
        signer
            .negotiate(&Access::hub("chat").claim("x", "y".repeat(n)))
            .map(|r| r.token().expose_secret().len())
    };
    assert_eq!(
        (2800..3000).filter_map(|n| length(n).ok()).max(),
        Some(4096)
    );
}

/// Names that stay, that are shortened, and that are moved aside, with the name that each gets.
const NAMES: [(&str, &str); 8] = [
    ("role", "role"),
    ("Role", "Role"),
    ("plan", "plan"),
    (
        "http://schemas.microsoft.com/ws/2008/06/identity/claims/ROLE",
        "role",
    ),
    ("aud", "asrs.u.aud"),
    ("EXP", "asrs.u.EXP"),
    ("asrs.u.aud", "asrs.u.aud"),
    ("NameId", "asrs.u.NameId"),
];

proptest! {
    #[test]
    fn each_name_keeps_its_values_in_order_however_they_are_mixed(
        given in prop_oneof![
            prop::collection::vec(prop::sample::select(&NAMES[..3]), 0..6),
            prop::collection::vec(prop::sample::select(&NAMES[..]), 0..4),
            prop::collection::vec(prop::sample::select(&NAMES[..]), 30..40),
        ],
    ) {
        let mut access = Access::hub("chat").user("alice");
        let mut expected = std::collections::BTreeMap::<_, Vec<_>>::new();
        for (number, (name, in_token)) in given.into_iter().enumerate() {
            access = access.claim(name, number.to_string());
            expected.entry(in_token).or_default().push(number.to_string());
        }
        let claims = claims(builder("").signer().unwrap().negotiate(&access).unwrap().token());
        prop_assert_eq!(claims.as_object().unwrap().len(), 6 + expected.len());
        for (name, values) in expected {
            let value = if values.len() == 1 { json!(values[0]) } else { json!(values) };
            prop_assert_eq!(&claims[name], &value);
        }
    }

    #[test]
    fn any_user_and_claim_stay_data(user in r"u[^\x00-\x1f\x7f]{0,30}u", name in "x(?s:.){0,10}", value: String) {
        let access = Access::hub("chat").user(&user).claim(&name, &value);
        let claims = claims(builder("").signer().unwrap().negotiate(&access).unwrap().token());
        prop_assert_eq!((&claims["nameid"], &claims[&name]), (&json!(user), &json!(value)));
        prop_assert_eq!(claims.as_object().unwrap().len(), 7);
    }
}
