//! The compact form: three base64url parts, joined by dots.

use std::sync::LazyLock;

use base64::Engine;

use super::Claims;
use crate::problem::check_length;
use crate::{MAX_TOKEN_LENGTH, Problem, Secret, SignError};

/// Refuses padding and stray trailing bits, so that a signature has only one spelling.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(crate) static BASE64URL: LazyLock<base64::engine::Simd> =
    LazyLock::new(|| base64::engine::Simd::url_safe(base64::engine::general_purpose::NO_PAD));
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(crate) static BASE64URL: LazyLock<base64::engine::GeneralPurpose> =
    LazyLock::new(|| base64::engine::general_purpose::URL_SAFE_NO_PAD);

/// A token cut into its parts, which are still encoded.
pub(crate) struct Parts<'a> {
    /// The header, a dot and the payload.
    pub(crate) signed: &'a str,
    pub(crate) header: &'a str,
    pub(crate) payload: &'a str,
    pub(crate) signature: &'a str,
}

impl<'a> Parts<'a> {
    #[inline]
    pub(crate) fn split(token: &'a str) -> Result<Self, Problem> {
        check_length(token)?;
        let malformed = || Problem::malformed("expected a JWT: three parts joined by dots");
        let (signed, signature) = token.rsplit_once('.').ok_or_else(malformed)?;
        let (header, payload) = signed.split_once('.').ok_or_else(malformed)?;
        Ok(Self {
            signed,
            header,
            payload,
            signature,
        })
    }

    /// Decodes the signature into `buffer`.
    #[inline]
    pub(crate) fn signature<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], Problem> {
        let Ok(length) = BASE64URL.decode_slice(self.signature, buffer) else {
            let message = "the signature is cut off, too long, or not base64url without padding";
            return Err(Problem::new(crate::ProblemKind::BadSignature, message));
        };
        Ok(buffer.get(..length).unwrap_or_default())
    }
}

/// Decodes the part called `name`. The decoder's own error would quote a byte of the token.
#[inline]
pub(crate) fn decode_text(part: &str, name: &str) -> Result<String, Problem> {
    let mut bytes = Vec::new();
    let decoded = BASE64URL.decode_vec(part, &mut bytes).ok();
    let text = decoded.and_then(|()| String::from_utf8(bytes).ok());
    text.ok_or_else(|| {
        Problem::malformed(format!(
            "the JWT's {name} is not UTF-8 in base64url without padding"
        ))
    })
}

/// Writes a token. `sign` is given the header and the payload.
#[inline(always)]
pub(crate) fn write<S: AsRef<[u8]>>(
    header: &str,
    claims: &Claims,
    signature_length: usize,
    sign: impl FnOnce(&[u8]) -> Result<S, SignError>,
) -> Result<Secret, SignError> {
    let total = length(header, claims, signature_length);
    if total > MAX_TOKEN_LENGTH {
        return Err(SignError::TooLong);
    }
    let payload = claims.checked()?;
    // A buffer that had to grow would leave an unwiped copy behind.
    let mut token = Vec::with_capacity(total);
    token.extend_from_slice(header.as_bytes());
    append_part(&mut token, payload)?;
    let signature = sign(&token)?;
    append_part(&mut token, signature.as_ref())?;
    Ok(String::from_utf8(token).unwrap_or_default().into())
}

/// Adds a dot and `bytes`, encoded in place: `encode_string` would copy them through the stack.
#[inline(always)]
fn append_part(token: &mut Vec<u8>, bytes: &[u8]) -> Result<(), SignError> {
    token.push(b'.');
    let start = token.len();
    token.resize(start + encoded_length(bytes.len()), 0);
    let room = token.get_mut(start..).unwrap_or_default();
    BASE64URL
        .encode_slice(bytes, room)
        .map_err(|_| SignError::TooLong)?;
    Ok(())
}

#[inline]
pub(crate) fn length(header: &str, claims: &Claims, signature_length: usize) -> usize {
    header.len() + 1 + encoded_length(claims.json_length()) + 1 + encoded_length(signature_length)
}

#[inline]
fn encoded_length(bytes: usize) -> usize {
    (bytes * 4).div_ceil(3)
}
