//! The input is a header, a line break and a payload. Unsigned it is never accepted. Once signed, the
//! verifier, the diagnosis and jsonwebtoken agree, single claims are those of the whole, and any changed
//! byte is refused.
#![no_main]

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Validation};
use token_signing::{Diagnosis, Key, UnixTime, jwt};

const KEY: &str = "made-up key";
const NOW: UnixTime = UnixTime::from_secs(1000);

libfuzzer_sys::fuzz_target!(|text: &str| {
    let verifier = jwt::Verifier::new([Key::new(KEY)]);
    let verify = |token: &str| verifier.verify_with(token, NOW, |_| Ok(()));
    let diagnose =
        |token: &str| Diagnosis::of(token, Some(&KEY.into()), NOW).is_valid() == Some(true);
    assert!(verify(text).is_err() && !diagnose(text));

    let (header, payload) = text
        .split_once('\n')
        .unwrap_or((r#"{"alg":"HS256","typ":"JWT"}"#, text));
    let signed = format!(
        "{}.{}",
        URL_SAFE_NO_PAD.encode(header),
        URL_SAFE_NO_PAD.encode(payload)
    );
    let signature = jsonwebtoken::crypto::sign(
        signed.as_bytes(),
        &EncodingKey::from_secret(KEY.as_bytes()).unwrap(),
        Algorithm::HS256,
    );
    let token = format!("{signed}.{}", signature.unwrap());
    let ours = verify(&token);
    assert_eq!(ours.is_ok(), diagnose(&token));
    let Ok(ours) = ours else { return };

    for (name, value) in ours.claims() {
        let values = value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice);
        let texts: Vec<_> = values.iter().filter_map(|value| value.as_str()).collect();
        assert_eq!((ours.text(name), ours.list(name)), (value.as_str(), texts));
    }

    let mut changed = token.clone().into_bytes();
    changed[text.bytes().map(usize::from).sum::<usize>() % token.len()] ^= 1;
    assert!(verify(&String::from_utf8(changed).unwrap()).is_err());

    let mut validation = Validation::default();
    (validation.validate_exp, validation.validate_aud) = (false, false);
    validation.required_spec_claims.clear();
    let theirs = jsonwebtoken::decode::<serde_json::Value>(
        &token,
        &DecodingKey::from_secret(KEY.as_bytes()).unwrap(),
        &validation,
    );
    match theirs.map_err(jsonwebtoken::errors::Error::into_kind) {
        Ok(theirs) => assert_eq!(Some(ours.claims()), theirs.claims.as_object()),
        // It insists on the types of fields that hubauth does not read.
        Err(kind) => assert!(
            matches!(kind, jsonwebtoken::errors::ErrorKind::Json(_)),
            "{kind:?}"
        ),
    }
    assert!(ours.claims()["exp"].as_f64().unwrap() > 1000.0);
});
