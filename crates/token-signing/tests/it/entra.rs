use base64::Engine;
use serde_json::Value;
use token_signing::entra::{KeySet, Requirements};
use token_signing::{ProblemKind, generate_key};

use crate::{NOW, forge};

fn fixture() -> (Value, KeySet, Requirements) {
    let file: Value = serde_json::from_str(include_str!("data/entra.json")).unwrap();
    let keys = KeySet::from_jwks(file["jwks"].to_string().as_bytes()).unwrap();
    let requirements = Requirements::new(file["tenant"].as_str().unwrap(), "api://app");
    (file, keys, requirements.callers(["CLIENT-1"]))
}

#[test]
fn tokens_of_an_independent_signer_are_judged() {
    let (file, keys, requirements) = fixture();
    for case in file["cases"].as_array().unwrap() {
        let outcome = requirements.validate(case["token"].as_str().unwrap(), &keys, NOW);
        let refusal = outcome.as_ref().err().map(|problem| problem.kind().code());
        assert_eq!(refusal, case["refusal"].as_str(), "{}", case["id"]);
        if let Ok(caller) = outcome {
            assert_eq!(
                (caller.object_id(), caller.client_id()),
                ("object-1", Some("client-1"))
            );
        }
    }
}

#[test]
fn the_public_key_does_not_work_as_an_hmac_key() {
    let (file, keys, requirements) = fixture();
    let modulus = file["jwks"]["keys"][0]["n"].as_str().unwrap().as_bytes();
    let refusal = |header| {
        let token = forge(header, r#"{"aud":"api://app","exp":1900000000}"#, modulus);
        requirements
            .validate(&token, &keys, NOW)
            .unwrap_err()
            .kind()
    };
    assert_eq!(
        refusal(r#"{"alg":"HS256","kid":"k1"}"#),
        ProblemKind::UnsupportedAlgorithm
    );
    assert_eq!(
        refusal(r#"{"alg":"RS256","kid":"k1"}"#),
        ProblemKind::BadSignature
    );
}

#[test]
fn new_keys_are_32_random_bytes_in_base64() {
    let (first, second) = (generate_key().unwrap(), generate_key().unwrap());
    let bytes = base64::engine::general_purpose::STANDARD
        .decode(first.expose_secret())
        .unwrap();
    assert_eq!(bytes.len(), 32);
    assert_ne!(first, second);
}
