//! No input verifies unless it has the one genuine token's URI and expiry, the verifier and the
//! diagnosis agree on it, and whatever is signed parses back.
#![no_main]

use token_signing::sas::{self, Resource, Token};
use token_signing::{Diagnosis, Key, UnixTime};

const KEY: &str = "made-up key";
/// The corpus has a token for this URI and time.
const URI: &str = "sb://demo/orders";
const EXPIRY: UnixTime = UnixTime::from_secs(2000);

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (key, now) = (Key::new(KEY), UnixTime::from_secs(0));
    let genuine = Token::parse(text)
        .ok()
        .filter(|token| token.is_signed_by(&key));
    if let Some(token) = &genuine {
        assert_eq!((token.uri(), token.expires_at()), (URI, EXPIRY));
    }
    assert_eq!(
        Diagnosis::of(text, Some(&KEY.into()), now).is_valid() == Some(true),
        genuine.is_some()
    );

    if let Ok(token) = sas::sign(&key, "rule", text, EXPIRY) {
        match Token::parse(token.expose_secret()) {
            Ok(parsed) => assert!(parsed.is_signed_by(&key) && parsed.uri() == text),
            // Such a URI is refused, since it may have swallowed a signature.
            Err(_) => assert!(text.to_lowercase().contains("sig=")),
        }
    }
    if let Ok(below) = format!("{URI}{text}").parse::<Resource>() {
        let is_inside = below.segments().next() == Some("orders")
            && below.segments().all(|segment| segment != "..");
        assert_eq!(URI.parse::<Resource>().unwrap().covers(&below), is_inside);
    }
});
