//! JSON Web Tokens, signed with a shared key.

mod claims;
pub(crate) mod compact;
pub(crate) mod header;
mod payload;
pub(crate) mod strict_json;
mod verify;

pub use claims::Claims;
use hmac::Mac;
pub use payload::Payload;
pub(crate) use payload::strings;
pub use verify::{Unverified, Verifier};

use crate::{Algorithm, Key, Secret, SignError};

/// Signs `claims` with the key's algorithm and id.
pub fn sign(key: &Key, claims: &Claims) -> Result<Secret, SignError> {
    let algorithm = key.algorithm();
    let token = compact::Writer::new(key.encoded_header(), claims, algorithm.signature_length())?;
    fn finish(token: compact::Writer, mac: Option<impl Mac>) -> Result<Secret, SignError> {
        let signature = mac.ok_or(SignError::EmptyKey)?.chain_update(token.signed()).finalize();
        token.finish(&signature.into_bytes())
    }
    match algorithm {
        Algorithm::Hs256 => finish(token, key.sha256()),
        Algorithm::Hs512 => finish(token, key.sha512()),
    }
}

/// The length that [`sign`] would give the token.
pub fn signed_length(key: &Key, claims: &Claims) -> usize {
    compact::length(key.encoded_header(), claims, key.algorithm().signature_length())
}
