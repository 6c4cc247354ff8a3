//! Tests of webpubsub-auth that need no service. Tokens are read back with an independent library.
#![cfg(test)]

mod audiences;
mod events;
mod roles;
mod sdk_vectors;

use serde_json::Value;

fn claims(token: &str, key: &str) -> Value {
    let mut validation = jsonwebtoken::Validation::default();
    (validation.validate_exp, validation.validate_aud) = (false, false);
    let key = jsonwebtoken::DecodingKey::from_secret(key.as_bytes()).unwrap();
    jsonwebtoken::decode(token.trim_start_matches("Bearer "), &key, &validation)
        .unwrap()
        .claims
}
