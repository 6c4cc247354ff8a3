//! JSON Web Tokens, signed with a shared key.

mod claims;
pub(crate) mod compact;
pub(crate) mod header;
mod names;
mod payload;
mod strict_json;
mod verify;

pub use claims::Claims;
use hmac::Mac;
pub use payload::Payload;
pub use verify::{Unverified, Verifier};

use crate::key::fed;
use crate::{Algorithm, Key, Secret, SignError};

/// Signs `claims` with the key's algorithm and id.
///
/// ```
/// use token_signing::jwt::{self, Claims, Verifier};
/// use token_signing::{Key, UnixTime};
///
/// let key = Key::new("made-up");
/// let token = jwt::sign(&key, Claims::new("chat", UnixTime::from_secs(2000)).text("sub", "alice"))?;
///
/// let payload = Verifier::new([key]).verify(token.expose_secret(), "chat", UnixTime::from_secs(1000))?;
/// assert_eq!(payload.text("sub"), Some("alice"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// The key is empty, a name is given twice, the expiry is past the year 9999, or the token would be
/// longer than [`MAX_TOKEN_LENGTH`](crate::MAX_TOKEN_LENGTH).
pub fn sign(key: &Key, claims: &Claims) -> Result<Secret, SignError> {
    match key.algorithm() {
        Algorithm::Hs256 => sign_with(key.sha256(), key, claims),
        Algorithm::Hs512 => sign_with(key.sha512(), key, claims),
    }
}

fn sign_with(
    mac: Option<&(impl Mac + Clone)>,
    key: &Key,
    claims: &Claims,
) -> Result<Secret, SignError> {
    let mac = mac.ok_or(SignError::EmptyKey)?;
    compact::write(
        key.encoded_header(),
        claims,
        key.algorithm().signature_length(),
        |signed| Ok(fed(mac, signed).finalize().into_bytes()),
    )
}

/// The length that [`sign`] would give the token.
pub fn signed_length(key: &Key, claims: &Claims) -> usize {
    compact::length(
        key.encoded_header(),
        claims,
        key.algorithm().signature_length(),
    )
}
