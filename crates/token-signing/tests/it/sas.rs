use proptest::prelude::*;
use serde_json::Value;
use token_signing::sas::{self, Token};
use token_signing::{Key, ProblemKind, UnixTime};

use crate::{KEY, LATER, NOW, QUEUE};

fn sign(uri: &str) -> String {
    sas::sign(&Key::new(KEY), "send", uri, LATER)
        .unwrap()
        .expose_secret()
        .to_owned()
}

fn refusal(token: &str, uri: &str) -> Option<ProblemKind> {
    let verified = Token::parse(token).and_then(|token| token.verify([&Key::new(KEY)], uri, NOW));
    verified.err().map(|problem| problem.kind())
}

#[test]
fn tokens_of_microsofts_sdks_verify_and_the_js_ones_are_reproduced() {
    let file: Value = serde_json::from_str(include_str!("data/sas.json")).unwrap();
    let (mut verified, mut reproduced) = (0, 0);
    for case in file["cases"].as_array().unwrap() {
        let text = |name: &str| case[name].as_str().unwrap();
        let (id, key) = (text("id"), Key::new(text("key")));
        let expiry = UnixTime::from_secs(case["expiry"].as_u64().unwrap());
        let token = Token::parse(text("token")).unwrap();
        assert_eq!(
            token.verify([&key], text("resource"), UnixTime::from_secs(0)),
            Ok(()),
            "{id}"
        );
        assert!(!token.is_signed_by(&Key::new(KEY)), "{id}");
        assert_eq!(token.expires_at(), expiry, "{id}");
        assert_eq!(
            token.key_name() == text("key_name"),
            id != "py-key-name-odd",
            "{id}"
        );
        verified += 1;
        if id.starts_with("js-") {
            let ours = sas::sign(&key, text("key_name"), text("resource"), expiry).unwrap();
            assert_eq!(ours.expose_secret(), text("token"), "{id}");
            reproduced += 1;
        }
    }
    assert_eq!((verified, reproduced), (29, 14));
}

#[test]
fn a_token_covers_whole_segments_below_its_uri() {
    let token = sign(QUEUE);
    let host = "demo.servicebus.windows.net";
    for covered in [
        "amqps://$:5671/Orders/",
        "$/orders/$DeadLetterQueue",
        "https://$/orders/./messages?timeout=60",
    ] {
        assert_eq!(
            refusal(&token, &covered.replacen('$', host, 1)),
            None,
            "{covered}"
        );
    }
    let outside = [
        "$",
        "$/orders2",
        "$/orders/../invoices",
        "$/orders/%2E%2e/invoices",
        "$/orders/..%2Finvoices",
        "$/orders/..\\invoices",
        "$/orders/.\t./invoices",
        "$.example/orders",
        "$@other/orders",
        "other/x://$/orders",
        "$/?/orders",
    ];
    for uri in outside {
        assert_eq!(
            refusal(&token, &uri.replace('$', host)),
            Some(ProblemKind::WrongAudience),
            "{uri}"
        );
    }
    assert_eq!(
        refusal(&sign(&format!("{QUEUE}/..")), QUEUE),
        Some(ProblemKind::Malformed)
    );
}

#[test]
fn damaged_fields_are_refused() {
    use ProblemKind::*;
    let token = sign(QUEUE);
    assert!(token.contains("&sig=aZhoRvbUHsKPOtByYgzOZtOhfoQv6gfrrJMMLufcbQs%3D&"));
    let rows = [
        ("&skn=send", "&SKN=send&other=1", None),
        ("%3D&", "%3d&", None),
        ("&skn=send", "&skn=send&se=1900000000", Some(Malformed)),
        ("&skn=send", "&skn=send&SR=x", Some(Malformed)),
        ("&skn=send", "", Some(Malformed)),
        ("SharedAccessSignature ", "", Some(Malformed)),
        ("se=1900000000", "se=2030-03-17", Some(BadExpiry)),
        ("se=1900000000", "se=18446744075609551616", Some(BadExpiry)),
        ("se=1900000000", "se=01900000000", Some(BadSignature)),
        ("https%3A", "https%3a", Some(BadSignature)),
        ("bQs%3D", "bQs", Some(BadSignature)),
        ("bQs%3D", "bQt%3D", Some(BadSignature)),
        ("bQs%3D", "", Some(BadSignature)),
        ("aZho", "+Zho", Some(NotPercentEncoded)),
    ];
    for (from, to, expected) in rows {
        assert_eq!(
            refusal(&token.replace(from, to), QUEUE),
            expected,
            "{from} to {to}"
        );
    }
    let at_expiry = Token::parse(&token)
        .unwrap()
        .verify([&Key::new(KEY)], QUEUE, LATER);
    assert_eq!(at_expiry.unwrap_err().kind(), Expired);
}

proptest! {
    #[test]
    fn what_is_signed_parses_back(uri in "(?s:.){1,40}", name in "(?s:.){1,20}", expiry in 0..=UnixTime::LATEST.as_secs()) {
        let (key, expiry) = (Key::new(KEY), UnixTime::from_secs(expiry));
        let token = Token::parse(sas::sign(&key, &name, &uri, expiry).unwrap().expose_secret()).unwrap();
        prop_assert_eq!((token.uri(), token.key_name(), token.expires_at()), (&*uri, &*name, expiry));
        prop_assert!(token.is_signed_by(&key));
    }

    #[test]
    fn any_change_to_a_signed_byte_is_refused(at: prop::sample::Index, byte in 0..128u8) {
        let token = sign(QUEUE);
        let field = |from: &str, to: &str| token.find(from).unwrap() + from.len()..token.find(to).unwrap();
        let signed: Vec<_> = field("sr=", "&sig").chain(field("se=", "&skn")).collect();
        let mut bytes = token.clone().into_bytes();
        let changed = std::mem::replace(&mut bytes[*at.get(&signed)], byte) != byte;
        prop_assert_eq!(refusal(&String::from_utf8(bytes).unwrap(), QUEUE).is_some(), changed);
    }
}
