//! The keys that a hub service accepts: access keys, temporary keys and its own minting keys.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use hubauth_core::UnixTime;
use servicebus_auth::rules::{Level, Rule};
use token_signing::jwt::{Payload, Unverified, Verifier};
use token_signing::{Algorithm, Key, Problem, ProblemKind};

use crate::config::Kind;
use crate::http::{Call, Refusal};
use crate::services::Visit;
use crate::world::{new_guid, or_new_key};
use crate::{Error, KeySlot, Secret};

const TEMPORARY_KEY_LIFE: Duration = Duration::from_secs(90 * 60);
const MAX_TEMPORARY_KEYS: usize = 10_000;

#[derive(Default)]
pub(super) struct IssuedKeys {
    temporary: VecDeque<(String, Secret, UnixTime)>,
    /// One key for each caller of `:generateToken`, so that a token shows who asked for it.
    minting: HashMap<String, Secret>,
}

impl IssuedKeys {
    pub(super) fn new_temporary(&mut self, now: UnixTime) -> Result<(String, Secret), Error> {
        let (id, key) = (new_guid(), or_new_key(None)?);
        self.temporary.truncate(MAX_TEMPORARY_KEYS - 1);
        self.temporary.push_front((
            id.clone(),
            key.clone(),
            now.saturating_add(TEMPORARY_KEY_LIFE),
        ));
        Ok((id, key))
    }
}

/// A connection string to sign with on behalf of `principal`, or of the holder of an access key.
pub(super) fn minting_string(
    visit: &mut Visit<'_>,
    principal: Option<String>,
) -> Result<Secret, Error> {
    let Some(principal) = principal else {
        return visit.resource.key_string(None, Rule::ROOT, KeySlot::Primary);
    };
    let key =
        visit.resource.hubs.keys.minting.entry(principal).or_insert(or_new_key(None)?).clone();
    Ok(visit
        .resource
        .string_builder()?
        .auth(connstr_parse::Auth::AccessKey(key))
        .build()?
        .to_secret())
}

pub(super) fn verify_with_access_keys(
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
pub(super) fn verify_client(
    visit: &Visit<'_>,
    call: &Call,
) -> Result<(Payload, Option<String>), Refusal> {
    let (token, issued) = (call.connection_token()?, &visit.resource.hubs.keys);
    let unverified = Unverified::parse(&token)?;
    if let Some((_, key, expiry)) =
        issued.temporary.iter().find(|(id, ..)| unverified.header("kid") == Some(id))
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
    for (principal, key) in &issued.minting {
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
    let (url, keys) =
        (call.url(&visit.resource.endpoint), keys.iter().map(|key| Key::new(key.expose_secret())));
    if visit.resource.kind == Kind::WebPubSub {
        return webpubsub_auth::verify(&Verifier::new(keys), token, &url, visit.now);
    }
    let keys = keys.flat_map(|key| [key.clone(), key.with_algorithm(Algorithm::Hs512)]);
    signalr_auth::verify(&Verifier::new(keys), token, &url, visit.now)
}
