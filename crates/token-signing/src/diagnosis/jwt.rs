use std::time::Duration;

use super::{Diagnosis, TokenKind};
use crate::jwt::Payload;
use crate::jwt::compact::{self, Parts};
use crate::jwt::header::Header;
use crate::{Algorithm, Problem, Secret, UnixTime};

pub(super) fn examine(
    diagnosis: &mut Diagnosis,
    token: &str,
    key: Option<&Secret>,
    now: UnixTime,
) -> Result<(), Problem> {
    let parts = Parts::split(token).ok().filter(holds_json).ok_or_else(|| {
        let message = "expected a JWT (three parts joined by dots) or a token that starts with \
                       `SharedAccessSignature `; an access key is not a token";
        Problem::malformed(message)
    })?;
    diagnosis.kind = TokenKind::Jwt;
    let header = diagnosis.note(Header::parse(parts.header));
    if let Some(payload) = diagnosis.note(Payload::decode(parts.payload)) {
        diagnosis.note(payload.check_expiry(now, Duration::ZERO));
        diagnosis.note(payload.check_start(now, Duration::ZERO));
        diagnosis.claims = payload.claims().clone();
    }

    let Some(header) = header else { return Ok(()) };
    let algorithm = match header.algorithm() {
        "HS256" => Algorithm::Hs256,
        "HS512" => Algorithm::Hs512,
        "RS256" if is_from_entra(diagnosis) => {
            diagnosis.kind = TokenKind::Entra;
            return Ok(());
        }
        _ => return Err(header.unsupported("HS256 or HS512, or RS256 from Microsoft Entra ID")),
    };
    let mut buffer = [0; 64];
    let signature = parts.signature(&mut buffer)?;
    if signature.len() != algorithm.signature_length() {
        return Err(Problem::bad_signature());
    }
    if let Some(key) = key {
        diagnosis.check_signature(key, |key| {
            key.gives(algorithm, parts.signed.as_bytes(), signature)
        });
    }
    Ok(())
}

/// Two dots alone do not make a JWT: many a host name has them.
fn holds_json(parts: &Parts<'_>) -> bool {
    let is_object = |part| {
        compact::decode_text(part, "part").is_ok_and(|text| text.trim_start().starts_with('{'))
    };
    is_object(parts.header) || is_object(parts.payload)
}

fn is_from_entra(diagnosis: &Diagnosis) -> bool {
    let issuer = diagnosis
        .claims
        .get("iss")
        .and_then(|issuer| issuer.as_str())
        .unwrap_or_default();
    diagnosis.claims.contains_key("tid")
        || ["https://sts.", "https://login."]
            .iter()
            .any(|start| issuer.starts_with(start))
}
