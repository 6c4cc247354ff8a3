//! Tests of token-signing through its public API.
#![cfg(test)]

mod diagnosis;
#[cfg(feature = "ring")]
mod entra;
mod jwt;
mod sas;
mod upstream;

use token_signing::UnixTime;

const KEY: &str = "bWFkZS11cC1rZXktMDEyMzQ1Njc4OWFiY2RlZmdoaWo=";
const QUEUE: &str = "https://demo.servicebus.windows.net/orders";
const NOW: UnixTime = UnixTime::from_secs(1_800_000_000);
const LATER: UnixTime = UnixTime::from_secs(1_900_000_000);

/// A JWT of any header and payload, signed by an independent library.
fn forge(header: &str, payload: &str, key: &[u8]) -> String {
    use base64::Engine;
    let encode = |part| base64::engine::general_purpose::URL_SAFE_NO_PAD.encode(part);
    let signed = format!("{}.{}", encode(header), encode(payload));
    let key = jsonwebtoken::EncodingKey::from_secret(key).unwrap();
    let signature =
        jsonwebtoken::crypto::sign(signed.as_bytes(), &key, jsonwebtoken::Algorithm::HS256);
    format!("{signed}.{}", signature.unwrap())
}
