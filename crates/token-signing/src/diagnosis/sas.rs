use std::time::Duration;

use super::{Diagnosis, TokenKind};
use crate::problem::check_expiry;
use crate::sas::Resource;
use crate::sas::encode::encoded;
use crate::sas::fields::{self, Fields};
use crate::{Algorithm, Key, Problem, ProblemKind, Secret, UnixTime};

pub(super) fn resembles(token: &str) -> bool {
    fields::strip_prefix(token).is_ok() || token.split('&').any(|pair| pair.starts_with("sig="))
}

pub(super) fn examine(
    diagnosis: &mut Diagnosis,
    token: &str,
    key: Option<&Secret>,
    now: UnixTime,
) -> Result<(), Problem> {
    diagnosis.kind = TokenKind::Sas;
    let unprefixed = diagnosis.note(fields::strip_prefix(token));
    let fields = Fields::split(unprefixed.unwrap_or(token))?;
    let uri = diagnosis.note(fields.resource());
    if let Some(uri) = &uri {
        diagnosis.note(uri.parse::<Resource>());
        diagnosis.claims.insert("sr".into(), uri.as_str().into());
    }
    if let Some(expiry) = diagnosis.note(fields.expires_at()) {
        diagnosis.note(check_expiry(expiry, now, Duration::ZERO));
        diagnosis
            .claims
            .insert("se".into(), expiry.as_secs().into());
    }
    if let Some(name) = diagnosis.note(fields.key_name()) {
        diagnosis.claims.insert("skn".into(), name.into());
    }
    diagnosis.note(fields.check_signature_encoding());
    let signature = fields.signature()?;
    let Some(key) = key else { return Ok(()) };

    let gives =
        |key: &Key, text: &str| key.gives(Algorithm::Hs256, text.as_bytes(), signature.as_ref());
    diagnosis.check_signature(key, |key| gives(key, &fields.signed()));
    // A signer that encodes the URI in only one of the two places is a common cause.
    let other_spellings = uri.iter().flat_map(|uri| [uri.clone(), encoded(uri)]);
    let key = Key::new(key.expose_secret());
    if other_spellings
        .filter(|sr| sr != fields.sr)
        .any(|sr| gives(&key, &format!("{sr}\n{}", fields.se)))
    {
        let message = "the signature is over another spelling of the URI than sr holds; \
                       percent-encode the URI once, then both sign and send that text";
        return Err(Problem::new(ProblemKind::NotPercentEncoded, message));
    }
    Ok(())
}
