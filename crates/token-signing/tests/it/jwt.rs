use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use proptest::prelude::*;
use serde_json::{Value, json};
use token_signing::jwt::{self, Claims, Verifier};
use token_signing::{Algorithm, Key, ProblemKind, SignError, UnixTime};

use crate::{KEY, LATER, NOW, forge};

const HEADER: &str = r#"{"alg":"HS256","typ":"JWT"}"#;
const PAYLOAD: &str = r#"{"aud":"a","exp":1900000000}"#;

fn refusal(token: &str) -> Option<ProblemKind> {
    Verifier::new([Key::new(KEY)])
        .verify(token, "a", NOW)
        .err()
        .map(|problem| problem.kind())
}

#[test]
fn rfc_7515_appendix_a1() {
    let key =
        "AyM1SysPpbyDfgZld3umj1qzKObwVMkoqQ-EstJQLr_T-1qS0gZH75aKtMN3Yj0iPS4hcgUuTwjAzZr1Z9CAow";
    let token = "eyJ0eXAiOiJKV1QiLA0KICJhbGciOiJIUzI1NiJ9.\
                 eyJpc3MiOiJqb2UiLA0KICJleHAiOjEzMDA4MTkzODAsDQogImh0dHA6Ly9leGFtcGxlLmNvbS9pc19yb290Ijp0cnVlfQ.\
                 dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
    let verifier = Verifier::new([Key::new(URL_SAFE_NO_PAD.decode(key).unwrap())]);
    let at = |seconds| verifier.verify_with(token, UnixTime::from_secs(seconds), |_| Ok(()));
    assert_eq!(at(1_300_819_379).unwrap().text("iss"), Some("joe"));
    assert_eq!(at(1_300_819_380).unwrap_err().kind(), ProblemKind::Expired);
}

#[test]
fn well_signed_but_unsafe_tokens_are_refused() {
    use ProblemKind::*;
    let nested = |depth| {
        format!(
            r#"{{"aud":"a","exp":1900000000,"x":{}{}}}"#,
            "[".repeat(depth),
            "]".repeat(depth)
        )
    };
    let rows = [
        (HEADER, PAYLOAD, None),
        (
            r#"{"kid":"-123","alg":"HS256"}"#,
            r#"{"aud":["b","a"],"exp":1900000000.5}"#,
            None,
        ),
        (HEADER, &nested(63), None),
        (HEADER, &nested(64), Some(Malformed)),
        (HEADER, &nested(20_000), Some(Malformed)),
        (HEADER, &nested(40_000), Some(TooLong)),
        (r#"{"alg":"none"}"#, PAYLOAD, Some(UnsupportedAlgorithm)),
        (r#"{"alg":"RS256"}"#, PAYLOAD, Some(UnsupportedAlgorithm)),
        (r#"{"alg":"HS512"}"#, PAYLOAD, Some(UnsupportedAlgorithm)),
        (r#"{"alg":"none","alg":"HS256"}"#, PAYLOAD, Some(Malformed)),
        (
            r#"{"alg":"HS256","crit":["b64"]}"#,
            PAYLOAD,
            Some(Malformed),
        ),
        (r#"{"alg":"HS256","b64":false}"#, PAYLOAD, Some(Malformed)),
        (r#"{"b64":"","alg":"HS256"}"#, PAYLOAD, Some(Malformed)),
        (r#"{"alg":"HS256","zip":"DEF"}"#, PAYLOAD, Some(Malformed)),
        (
            HEADER,
            r#"{"aud":"b","aud":"a","exp":1900000000}"#,
            Some(Malformed),
        ),
        (
            HEADER,
            r#"{"aud":"a","exp":1900000000,"sub":"x","\u0073ub":"y"}"#,
            Some(Malformed),
        ),
        (HEADER, r#"{"aud":"a","exp":1900000000}{}"#, Some(Malformed)),
        (HEADER, r#"{"aud":"a"}"#, Some(BadExpiry)),
        (HEADER, r#"{"aud":"a","exp":"1900000000"}"#, Some(BadExpiry)),
        (HEADER, r#"{"aud":"a","exp":-1}"#, Some(BadExpiry)),
        (
            HEADER,
            r#"{"aud":"a","exp":1900000000000}"#,
            Some(BadExpiry),
        ),
        (
            HEADER,
            r#"{"aud":"a","exp":18446744075609551616}"#,
            Some(BadExpiry),
        ),
        (
            HEADER,
            r#"{"aud":"a","exp":1900000000,"nbf":1e300}"#,
            Some(BadExpiry),
        ),
        (HEADER, r#"{"aud":"a","exp":1800000000}"#, Some(Expired)),
        (
            HEADER,
            r#"{"aud":"a","exp":1900000000,"nbf":1800000001}"#,
            Some(NotYetValid),
        ),
        (HEADER, r#"{"exp":1900000000}"#, Some(WrongAudience)),
        (
            HEADER,
            r#"{"aud":[["a"]],"exp":1900000000}"#,
            Some(WrongAudience),
        ),
    ];
    for (header, payload, expected) in rows {
        assert_eq!(
            refusal(&forge(header, payload, KEY.as_bytes())),
            expected,
            "{header} {payload:.80}"
        );
    }
}

#[test]
fn a_claim_is_never_taken_from_within_another() {
    let payload = r#"{"x":{"sub":"inner","role":["inner"]},"y":"\"sub\":\"quoted\"","aud":"a",
        "r\u006fle":["one",["nested"],{"k":"nested"},7,"t\u0077o"],"exp":1900000000,"none":[]}"#;
    let token = forge(HEADER, payload, KEY.as_bytes());
    let payload = Verifier::new([Key::new(KEY)])
        .verify(&token, "a", NOW)
        .unwrap();
    assert_eq!(payload.list("role"), ["one", "two"]);
    assert_eq!(payload.list("aud"), ["a"]);
    for name in ["sub", "x", "k", "none", "exp"] {
        assert_eq!(
            (payload.text(name), payload.list(name)),
            (None, vec![]),
            "{name}"
        );
    }
}

#[test]
fn names_that_look_alike_are_told_apart_and_a_repeat_among_them_is_found() {
    let mut claims = Claims::new("a", LATER);
    for number in 100..400 {
        claims.list(&format!("n{number}-padding"), [""; 0]);
    }
    let token = jwt::sign(&Key::new(KEY), &claims).unwrap();
    assert_eq!(refusal(token.expose_secret()), None);
    claims.text("n250-padding", "again");
    assert_eq!(
        jwt::sign(&Key::new(KEY), &claims),
        Err(SignError::DuplicateClaim)
    );
}

#[test]
fn a_signature_has_one_spelling() {
    let token = forge(HEADER, PAYLOAD, KEY.as_bytes());
    for cut in 1..=43 {
        assert_eq!(
            refusal(token.split_at(token.len() - cut).0),
            Some(ProblemKind::BadSignature)
        );
    }
    assert_eq!(
        refusal(&format!("{token}=")),
        Some(ProblemKind::BadSignature)
    );
    // The last character has two unused bits.
    let (start, last) = token.split_at(token.len() - 1);
    let twin = char::from(last.as_bytes()[0] + 1);
    assert_eq!(
        refusal(&format!("{start}{twin}")),
        Some(ProblemKind::BadSignature)
    );
}

#[test]
fn any_key_of_the_set_verifies_and_an_empty_set_or_key_does_not() {
    let keys = [
        Key::new("primary"),
        Key::new("secondary"),
        Key::new("temporary").with_id("t1"),
    ];
    let verifier = Verifier::new(keys.clone());
    let problem = |verifier: &Verifier, key: &Key| {
        let token = jwt::sign(key, &Claims::new("a", LATER)).unwrap();
        let outcome = verifier.verify(token.expose_secret(), "a", NOW);
        outcome.err().map(|problem| problem.kind())
    };
    let bad_signature = Some(ProblemKind::BadSignature);
    assert!(keys.iter().all(|key| problem(&verifier, key).is_none()));
    let under_another_id = Key::new("temporary").with_id("t2");
    assert_eq!(problem(&verifier, &under_another_id), bad_signature);
    assert_eq!(problem(&Verifier::new([]), &keys[0]), bad_signature);
    // HMAC pads keys with zeros, so this is the empty key's signature.
    let with_empty_key = Verifier::new([Key::new("")]);
    assert_eq!(problem(&with_empty_key, &Key::new([0])), bad_signature);
}

#[test]
fn leeway_is_the_callers_choice() {
    let token = jwt::sign(&Key::new(KEY), &Claims::new("a", NOW)).unwrap();
    let verifier = Verifier::new([Key::new(KEY)]).leeway(Duration::from_secs(10));
    let after = |seconds| NOW.saturating_add(Duration::from_secs(seconds));
    assert!(
        verifier
            .verify(token.expose_secret(), "a", after(9))
            .is_ok()
    );
    let late = verifier.verify(token.expose_secret(), "a", after(10));
    assert_eq!(late.unwrap_err().kind(), ProblemKind::Expired);
}

#[test]
fn what_would_not_verify_is_not_signed() {
    let sign = |claims: &Claims| jwt::sign(&Key::new(KEY), claims).unwrap_err();
    assert_eq!(
        sign(Claims::new("a", LATER).text("aud", "b")),
        SignError::DuplicateClaim
    );
    assert_eq!(
        sign(&Claims::new("a", UnixTime::from_secs(u64::MAX))),
        SignError::ExpiryOutOfRange
    );
    assert_eq!(
        sign(&Claims::new(&"a".repeat(50_000), LATER)),
        SignError::TooLong
    );
    assert_eq!(
        jwt::sign(&Key::new(""), &Claims::new("a", LATER)),
        Err(SignError::EmptyKey)
    );
}

proptest! {
    #[test]
    fn an_independent_library_reads_what_was_signed(
        claims in prop::collection::btree_map("x(?s:.){0,8}", any::<String>(), 0..12),
        id in prop::option::of("(?s:.){0,8}"),
        long: bool,
    ) {
        let (ours, theirs) = match long {
            true => (Algorithm::Hs512, jsonwebtoken::Algorithm::HS512),
            false => (Algorithm::Hs256, jsonwebtoken::Algorithm::HS256),
        };
        let key = id.iter().fold(Key::new(KEY).with_algorithm(ours), Key::with_id);
        let mut expected = json!({ "aud": "a", "exp": 1_900_000_000, "list": ["\"", ""] });
        let mut to_sign = Claims::new("a", LATER);
        to_sign.list("list", ["\"", ""]);
        for (name, value) in &claims {
            to_sign.text(name, value);
            expected[name] = value.as_str().into();
        }
        let token = jwt::sign(&key, &to_sign).unwrap();
        prop_assert_eq!(token.expose_secret().len(), jwt::signed_length(&key, &to_sign));

        let mut validation = jsonwebtoken::Validation::new(theirs);
        validation.set_audience(&["a"]);
        validation.validate_exp = false;
        let their_key = jsonwebtoken::DecodingKey::from_secret(KEY.as_bytes()).unwrap();
        let read = jsonwebtoken::decode::<Value>(token.expose_secret(), &their_key, &validation).unwrap();
        prop_assert_eq!(&read.claims, &expected);
        prop_assert_eq!(read.header.kid, id);
        let payload = Verifier::new([key]).verify(token.expose_secret(), "a", NOW).unwrap();
        prop_assert_eq!(payload.claims(), expected.as_object().unwrap());
        prop_assert_eq!(payload.list("list"), ["\"", ""]);
        for (name, value) in &claims {
            prop_assert_eq!(payload.text(name), Some(value.as_str()));
        }
    }

    #[test]
    fn any_changed_byte_is_refused(at: prop::sample::Index, byte in 0..128u8) {
        let mut token = forge(HEADER, PAYLOAD, KEY.as_bytes()).into_bytes();
        let at = at.index(token.len());
        let changed = std::mem::replace(&mut token[at], byte) != byte;
        prop_assert_eq!(refusal(&String::from_utf8(token).unwrap()).is_some(), changed);
    }
}
