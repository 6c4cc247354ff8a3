//! The signature on calls from the service to your server: SignalR's `X-ASRS-Signature` and Web
//! PubSub's `ce-signature`.
//!
//! It covers only the connection id: not the body, not the user and not the time. Whoever has seen
//! one call can forge others for that connection, so serve these calls over TLS only.
//!
//! The same key signs tokens, with the same HMAC and no label to tell the two uses apart. So a
//! token's holder has a good "signature" for the text that the token signs, and [`verify`] refuses
//! every connection id that could be such a text.

use base64::Engine;
use hmac::Mac;
use hmac::digest::CtOutput;

use crate::jwt::compact::BASE64URL;
use crate::key::fed;
use crate::problem::check_length;
use crate::{Key, Problem, ProblemKind, Secret, SignError};

const LABEL: &str = "sha256=";

/// The header's value: one `sha256=` entry for each key, joined by commas.
pub fn sign<'k>(
    keys: impl IntoIterator<Item = &'k Key>,
    connection_id: &str,
) -> Result<Secret, SignError> {
    let entry = |key: &Key| {
        let prepared = key.sha256().ok_or(SignError::EmptyKey)?;
        let mac = fed(prepared, connection_id.as_bytes());
        Ok(Secret::from(hex::encode(mac.finalize().into_bytes())))
    };
    let entries = keys.into_iter().map(entry).collect::<Result<Vec<_>, _>>()?;
    let pieces: Vec<_> = entries
        .iter()
        .flat_map(|hex| [",", LABEL, hex.expose_secret()])
        .collect();
    let (_leading_comma, joined) = pieces.split_first().ok_or(SignError::EmptyKey)?;
    Ok(Secret::concat(joined))
}

/// Accepts `header` if any of its entries, in either letter case, is any key's signature.
///
/// # Errors
///
/// An empty header, an empty connection id and an empty set of keys are all refused. So is an id
/// that could be the signed part of a JWT or of a shared access signature.
pub fn verify<'k>(
    keys: impl IntoIterator<Item = &'k Key>,
    connection_id: &str,
    header: &str,
) -> Result<(), Problem> {
    check_length(header)?;
    if connection_id.is_empty() {
        return Err(Problem::malformed("the call names no connection id"));
    }
    check_length(connection_id)?;
    if could_be_signed_in_a_token(connection_id) {
        return Err(Problem::new(
            ProblemKind::WrongTokenKind,
            "the connection id is the signed part of a token, so the call is forged",
        ));
    }
    let signatures: Vec<_> = header.split(',').filter_map(parse_entry).collect();
    if signatures.is_empty() {
        return Err(Problem::malformed(
            "the call has no signature of the form sha256=<64 hex digits>",
        ));
    }
    let mut keys = keys.into_iter().peekable();
    if keys.peek().is_none() {
        return Err(Problem::new(
            ProblemKind::BadSignature,
            "there is no key to verify with",
        ));
    }
    let signed = |key: &Key| {
        let Some(prepared) = key.sha256() else {
            return false;
        };
        let mac = fed(prepared, connection_id.as_bytes()).finalize();
        // `CtOutput` compares in constant time.
        signatures
            .iter()
            .any(|&bytes| mac == CtOutput::new(bytes.into()))
    };
    if keys.any(signed) {
        Ok(())
    } else {
        Err(Problem::bad_signature())
    }
}

/// A JWT signs `header.payload`, whatever library wrote the header. A shared access signature signs
/// two lines. An MQTT client chooses its own id, so a dot alone proves nothing.
fn could_be_signed_in_a_token(connection_id: &str) -> bool {
    let starts_with_jwt_header = connection_id.split_once('.').is_some_and(|(header, _)| {
        let decoded = BASE64URL.decode(header.trim_end_matches('='));
        decoded.is_ok_and(|json| is_in_braces(json.trim_ascii()))
    });
    starts_with_jwt_header || connection_id.contains(['\n', '\r'])
}

/// Laxer than parsing, so that no header which another parser accepts is missed.
fn is_in_braces(json: &[u8]) -> bool {
    json.starts_with(b"{") && json.ends_with(b"}")
}

fn parse_entry(text: &str) -> Option<[u8; 32]> {
    let digits = hubauth_text::strip_prefix_any_case(text.trim(), LABEL)?;
    let mut signature = [0; 32];
    hex::decode_to_slice(digits, &mut signature).ok()?;
    Some(signature)
}
