//! The keys that a hub service accepts: access keys, temporary keys and its own minting keys.

use connstr_parse::Service;
use hubauth_core::{Error, Secret};
use servicebus_auth::rules::{KeySlot, Level, Rule};
use token_signing::jwt::{Payload, Unverified, Verifier};
use token_signing::{Algorithm, Key, Problem, ProblemKind};

use super::state::Hubs;
use crate::http::{Call, Refusal};
use crate::services::visit::Visit;

/// A connection string to sign with on behalf of `principal`, or of the holder of an access key.
pub(crate) fn minting_string(
    visit: &mut Visit<'_>,
    principal: Option<String>,
) -> Result<Secret, Error> {
    let Some(principal) = principal else {
        return visit
            .resource
            .key_string(None, Rule::ROOT, KeySlot::Primary);
    };
    let (_, key) = visit
        .resource
        .contents_mut::<Hubs>()?
        .keys
        .minting_key(principal)?;
    Ok(visit
        .resource
        .string_builder()?
        .auth(connstr_parse::Auth::AccessKey(key))
        .build()?
        .to_secret())
}

pub(crate) fn verify_with_access_keys(
    visit: &Visit<'_>,
    token: &str,
    call: &Call,
) -> Result<Payload, Refusal> {
    let keys = [KeySlot::Primary, KeySlot::Secondary]
        .map(|slot| visit.resource.key(Level::Namespace, Rule::ROOT, slot));
    let [Ok(primary), Ok(secondary)] = keys else {
        return Err(Problem::new(
            ProblemKind::LocalAuthDisabled,
            "local authentication is off, so the keys are gone",
        )
        .into());
    };
    Ok(verify(visit, &[primary, secondary], token, call)?)
}

/// A client's claims, and the principal that had the service mint its token, if one did.
pub(crate) fn verify_client(
    visit: &Visit<'_>,
    call: &Call,
) -> Result<(Payload, Option<String>), Refusal> {
    let (token, issued) = (
        call.connection_token()?,
        &visit.resource.contents::<Hubs>()?.keys,
    );
    let unverified = Unverified::parse(&token)?;
    if let Some((_, key, expiry)) = issued
        .temporary
        .iter()
        .find(|(id, ..)| unverified.header("kid") == Some(id))
    {
        if visit.now >= *expiry {
            return Err(Problem::new(
                ProblemKind::BadSignature,
                format!("the temporary key expired at {expiry}"),
            )
            .into());
        }
        return Ok((verify(visit, &[key], &token, call)?, None));
    }
    for (principal, (_, key)) in &issued.minting {
        match verify(visit, &[key], &token, call) {
            Err(problem) if problem.kind() == ProblemKind::BadSignature => {}
            outcome => return Ok((outcome?, Some(principal.clone()))),
        }
    }
    Ok((verify_with_access_keys(visit, &token, call)?, None))
}

fn verify(
    visit: &Visit<'_>,
    keys: &[&Secret],
    token: &str,
    call: &Call,
) -> Result<Payload, Problem> {
    let (url, keys) = (
        call.url(&visit.resource.endpoint),
        keys.iter().map(|key| Key::new(key.expose_secret())),
    );
    if visit
        .resource
        .contents::<Hubs>()
        .is_ok_and(|hubs| hubs.service == Service::WebPubSub)
    {
        return webpubsub_auth::verify(&Verifier::new(keys), token, &url, visit.now);
    }
    let keys = keys.flat_map(|key| [key.clone(), key.with_algorithm(Algorithm::Hs512)]);
    signalr_auth::verify(&Verifier::new(keys), token, &url, visit.now)
}

/// A token's claims as .NET has them: text, with one entry for each item of a list.
pub(crate) fn claims_as_text(payload: &Payload) -> Vec<(String, String)> {
    let mut claims = Vec::new();
    for (name, value) in payload.claims() {
        for value in value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice)
        {
            claims.push((
                name.clone(),
                value
                    .as_str()
                    .map_or_else(|| value.to_string(), str::to_owned),
            ));
        }
    }
    claims
}
