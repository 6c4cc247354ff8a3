use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::Mac;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

use super::PREFIX;
use crate::{Key, MAX_TOKEN_LENGTH, Secret, SignError, UnixTime};

/// What JavaScript's `encodeURIComponent` escapes.
pub(crate) const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~')
    .remove(b'!')
    .remove(b'*')
    .remove(b'\'')
    .remove(b'(')
    .remove(b')');

/// Signs a token for `resource` and all below it, with the key of the rule `key_name`.
///
/// The bytes are those of Microsoft's JavaScript AMQP signer: the URI as given, upper-case hex, and
/// `sr` first, which .NET's parser insists on.
pub fn sign(
    key: &Key,
    key_name: &str,
    resource: &str,
    expires_at: UnixTime,
) -> Result<Secret, SignError> {
    if key_name.is_empty() || resource.is_empty() {
        return Err(SignError::EmptyField);
    }
    if expires_at > UnixTime::LATEST {
        return Err(SignError::ExpiryOutOfRange);
    }
    if resource.len() + key_name.len() > MAX_TOKEN_LENGTH {
        return Err(SignError::TooLong);
    }
    let mut expiry = itoa::Buffer::new();
    let expiry = expiry.format(expires_at.as_secs());
    let mut signature = [0; 44];

    // Room for the worst case, because a buffer that grows leaves an unwiped copy behind.
    let mut token =
        String::with_capacity(64 + 3 * (resource.len() + key_name.len() + signature.len()));
    token.push_str(PREFIX);
    token.push_str("sr=");
    let start = token.len();
    token.extend(percent_encode(resource.as_bytes(), ESCAPED));

    let mut mac = key.sha256().ok_or(SignError::EmptyKey)?;
    mac.update(token.as_bytes().get(start..).unwrap_or_default());
    mac.update(b"\n");
    mac.update(expiry.as_bytes());
    STANDARD
        .encode_slice(mac.finalize().into_bytes(), &mut signature)
        .map_err(|_| SignError::TooLong)?;

    token.push_str("&sig=");
    token.extend(percent_encode(&signature, ESCAPED));
    token.push_str("&se=");
    token.push_str(expiry);
    token.push_str("&skn=");
    token.extend(percent_encode(key_name.as_bytes(), ESCAPED));
    let token = Secret::from(token);
    if token.expose_secret().len() > MAX_TOKEN_LENGTH {
        return Err(SignError::TooLong);
    }
    Ok(token)
}
