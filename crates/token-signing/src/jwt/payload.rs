use std::fmt;
use std::sync::OnceLock;
use std::time::Duration;

use serde_json::{Map, Value};

use super::compact;
use super::strict_json::Object;
use crate::problem::{check_expiry, check_start};
use crate::{Problem, UnixTime};

/// The claims of a JWT.
#[derive(Clone)]
pub struct Payload {
    object: Object,
    /// Built only for a caller who asks for every claim.
    claims: OnceLock<Map<String, Value>>,
}

impl Payload {
    /// Decodes a payload, and checks nothing but its form.
    #[inline]
    pub(crate) fn decode(encoded: &str) -> Result<Self, Problem> {
        let object = Object::parse(compact::decode_text(encoded, "payload")?, "payload")?;
        Ok(Self {
            object,
            claims: OnceLock::new(),
        })
    }

    /// Decodes the payload of a token whose signature is good, and checks its times and audience.
    #[inline]
    pub(crate) fn accept(
        encoded: &str,
        now: UnixTime,
        leeway: Duration,
        check_audiences: impl FnOnce(&[&str]) -> Result<(), Problem>,
    ) -> Result<Self, Problem> {
        let payload = Self::decode(encoded)?;
        payload.check_times(now, leeway)?;
        match payload.text("aud") {
            Some(only) => check_audiences(&[only])?,
            None => check_audiences(&payload.list("aud"))?,
        }
        Ok(payload)
    }

    /// Every claim. For one string or a list of them, [`text`](Self::text) and [`list`](Self::list)
    /// are quicker.
    pub fn claims(&self) -> &Map<String, Value> {
        self.claims
            .get_or_init(|| serde_json::from_str(self.object.json()).unwrap_or_default())
    }

    /// The claim `name`, if it is a string.
    #[inline]
    pub fn text(&self, name: &str) -> Option<&str> {
        self.object.text(name)
    }

    /// The strings of the claim `name`, be it one string or an array.
    pub fn list(&self, name: &str) -> Vec<&str> {
        self.object.texts(name).collect()
    }

    /// `exp`, if it is a time.
    pub fn expires_at(&self) -> Option<UnixTime> {
        self.object.time("exp")
    }

    #[inline]
    pub(crate) fn has(&self, name: &str) -> bool {
        self.object.has(name)
    }

    #[inline]
    pub(crate) fn check_times(&self, now: UnixTime, leeway: Duration) -> Result<(), Problem> {
        self.check_expiry(now, leeway)?;
        self.check_start(now, leeway)
    }

    #[inline]
    pub(crate) fn check_expiry(&self, now: UnixTime, leeway: Duration) -> Result<(), Problem> {
        let expiry = self
            .object
            .time("exp")
            .ok_or_else(|| Problem::bad_expiry("exp"))?;
        check_expiry(expiry, now, leeway)
    }

    #[inline]
    pub(crate) fn check_start(&self, now: UnixTime, leeway: Duration) -> Result<(), Problem> {
        match self.object.time("nbf") {
            Some(start) => check_start(start, now, leeway),
            None if self.has("nbf") => Err(Problem::bad_expiry("nbf")),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Payload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Payload")
            .field("expires_at", &self.expires_at())
            .finish_non_exhaustive()
    }
}
