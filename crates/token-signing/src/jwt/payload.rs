use std::fmt;
use std::sync::OnceLock;
use std::time::Duration;

use serde_json::{Map, Value};
use smallvec::SmallVec;

use super::compact;
use super::strict_json::{self, Registered};
use crate::problem::{check_expiry, check_start};
use crate::{Problem, UnixTime};

/// The claims of a JWT. They are turned into values only when one is asked for.
#[derive(Clone)]
pub struct Payload {
    json: String,
    claims: OnceLock<Map<String, Value>>,
}

impl Payload {
    /// Decodes a payload, and lets `check` judge its registered claims.
    #[inline]
    pub(crate) fn decode(
        encoded: &str,
        check: impl FnOnce(&Registered<'_>) -> Result<(), Problem>,
    ) -> Result<Self, Problem> {
        let json = compact::decode_text(encoded, "payload")?;
        check(&strict_json::scan(&json).map_err(|fault| fault.problem("payload"))?)?;
        Ok(Self { json, claims: OnceLock::new() })
    }

    /// Decodes the payload of a token whose signature is good, and checks its times and audience.
    #[inline]
    pub(crate) fn accept(
        encoded: &str,
        now: UnixTime,
        leeway: Duration,
        check_audiences: impl FnOnce(&[&str]) -> Result<(), Problem>,
    ) -> Result<Self, Problem> {
        Self::decode(encoded, |registered| {
            registered.check_expiry(now, leeway)?;
            registered.check_start(now, leeway)?;
            match registered.audiences.as_slice() {
                [audience] => check_audiences(&[audience]),
                all => {
                    check_audiences(&all.iter().map(AsRef::as_ref).collect::<SmallVec<[_; 4]>>())
                }
            }
        })
    }

    /// Every claim.
    pub fn claims(&self) -> &Map<String, Value> {
        self.claims.get_or_init(|| serde_json::from_str(&self.json).unwrap_or_default())
    }

    /// The claim `name`, if it is a string.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.claims().get(name)?.as_str()
    }

    /// The strings of the claim `name`, be it one string or an array.
    pub fn list(&self, name: &str) -> Vec<&str> {
        strings(self.claims().get(name))
    }

    /// `exp`, if it is a time.
    pub fn expires_at(&self) -> Option<UnixTime> {
        strict_json::scan(&self.json).ok()?.expires_at?
    }
}

pub(crate) fn strings(claim: Option<&Value>) -> Vec<&str> {
    match claim {
        Some(Value::Array(values)) => values.iter().filter_map(Value::as_str).collect(),
        value => value.and_then(Value::as_str).into_iter().collect(),
    }
}

impl Registered<'_> {
    #[inline]
    pub(crate) fn check_expiry(&self, now: UnixTime, leeway: Duration) -> Result<(), Problem> {
        let expiry = self.expires_at.flatten().ok_or_else(|| Problem::bad_expiry("exp"))?;
        check_expiry(expiry, now, leeway)
    }

    #[inline]
    pub(crate) fn check_start(&self, now: UnixTime, leeway: Duration) -> Result<(), Problem> {
        let Some(start) = self.not_before else { return Ok(()) };
        check_start(start.ok_or_else(|| Problem::bad_expiry("nbf"))?, now, leeway)
    }
}

impl fmt::Debug for Payload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Payload").field("expires_at", &self.expires_at()).finish_non_exhaustive()
    }
}
