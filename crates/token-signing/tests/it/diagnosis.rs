use proptest::prelude::*;
use token_signing::{Diagnosis, Key, Secret, TokenKind, sas};

use crate::{KEY, LATER, NOW, QUEUE, forge};

const HEADER: &str = r#"{"alg":"HS256"}"#;

fn diagnose(token: &str) -> Diagnosis {
    Diagnosis::of(token, Some(&Secret::from(KEY)), NOW)
}

fn sas_with(signature: &str, expiry: &str) -> String {
    let sr = "https%3A%2F%2Fdemo.servicebus.windows.net%2Forders";
    format!("SharedAccessSignature sr={sr}&sig={signature}&se={expiry}&skn=send")
}

#[test]
fn every_problem_is_listed() {
    let good = "aZhoRvbUHsKPOtByYgzOZtOhfoQv6gfrrJMMLufcbQs%3D";
    let decoded_key = b"made-up-key-0123456789abcdefghij";
    let raw_plus = (0..)
        .map(|n| sas::sign(&Key::new(KEY), "send", &format!("{QUEUE}{n}"), LATER).unwrap())
        .find_map(|token| {
            token
                .expose_secret()
                .contains("%2B")
                .then(|| token.expose_secret().replace("%2B", "+"))
        });
    let rows: [(String, &[&str]); 10] = [
        (sas_with(good, "1900000000"), &[]),
        (
            sas_with(
                "43HxsXQOY4H3QPK7ho2GVisDj1EQH20njZR2GaP6VnM%3D",
                "1900000000",
            ),
            &["key-was-decoded"],
        ),
        (raw_plus.unwrap(), &["not-percent-encoded"]),
        (
            sas_with(good, "1900000000").replace("%3A%2F%2F", "://"),
            &["bad-signature", "not-percent-encoded"],
        ),
        (
            sas_with(good, "2030-03-17T17%3A46%3A40Z"),
            &["bad-expiry", "bad-signature"],
        ),
        (
            forge(HEADER, r#"{"exp":1,"nbf":1900000000}"#, decoded_key),
            &["expired", "not-yet-valid", "key-was-decoded"],
        ),
        (
            forge(r#"{"alg":"none"}"#, "{}", b"k"),
            &["bad-expiry", "unsupported-algorithm"],
        ),
        (forge(HEADER, "[]", KEY.as_bytes()), &["malformed"]),
        (KEY.to_owned(), &["malformed"]),
        ("a".repeat(65_537), &["too-long"]),
    ];
    for (token, expected) in rows {
        let diagnosis = diagnose(&token);
        let codes: Vec<_> = diagnosis
            .problems()
            .iter()
            .map(|p| p.kind().code())
            .collect();
        assert_eq!(codes, expected, "{token:.200}");
        assert_eq!(diagnosis.is_valid(), Some(expected.is_empty()));
    }
}

#[test]
fn a_slow_clock_is_hinted_at_with_both_times() {
    let token = forge(
        HEADER,
        r#"{"iat":1799982000,"exp":1799985600}"#,
        KEY.as_bytes(),
    );
    let message = diagnose(&token).problems()[0].to_string();
    for part in [
        "2027-01-15T04:00:00Z",
        "2027-01-15T08:00:00Z",
        "4h later",
        "clock",
    ] {
        assert!(message.contains(part), "{message}");
    }
}

#[test]
fn validity_is_unknown_without_a_key_and_for_entra_tokens() {
    let token = forge(HEADER, r#"{"exp":1900000000}"#, b"k");
    assert_eq!(Diagnosis::of(&token, None, NOW).is_valid(), None);
    let entra = diagnose(&forge(
        r#"{"alg":"RS256"}"#,
        r#"{"exp":1900000000,"tid":"t"}"#,
        b"k",
    ));
    assert_eq!((entra.kind(), entra.is_valid()), (TokenKind::Entra, None));
}

proptest! {
    #[test]
    fn no_diagnosis_shows_the_signature(at: prop::sample::Index, removed in 0..2usize, inserted in "[&=%. +é]?") {
        let mut token = sas_with("aZhoRvbUHsKPOtByYgzOZtOhfoQv6gfrrJMMLufcbQs%3D", "1900000000");
        let at = at.index(token.len());
        token.replace_range(at..at + removed, &inserted);
        let shown = format!("{:?} {:?} {:?}", diagnose(&token), sas::Token::parse(&token), Key::new(KEY));
        for piece in ["aZhoRv", "LufcbQ", "bWFkZS"] {
            prop_assert!(!shown.contains(piece), "{shown}");
        }
    }

    #[test]
    fn arbitrary_text_is_never_valid(text in "(SharedAccessSignature |sr=|&sig=|&se=|&skn=|e30|\\.|%|(?s:.)){0,12}") {
        prop_assert_eq!(diagnose(&text).is_valid(), Some(false));
    }
}
