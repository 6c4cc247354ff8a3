//! Validation in steps, for a validator that fetches keys and remembers tokens.

use std::fmt;

use super::{Caller, KeySet, Requirements};
use crate::jwt::compact::Parts;
use crate::jwt::header::Header;
use crate::{Problem, UnixTime};

/// A token of which only the header has been read, to learn which key it needs.
pub struct Presented<'a> {
    pub(super) parts: Parts<'a>,
    pub(super) header: Header,
}

impl<'a> Presented<'a> {
    /// Checks the length, and the form of the header.
    pub fn parse(token: &'a str) -> Result<Self, Problem> {
        let parts = Parts::split(token)?;
        let header = Header::parse(parts.header)?;
        Ok(Self { parts, header })
    }

    /// `kid`.
    pub fn key_id(&self) -> Option<&str> {
        self.header.text("kid")
    }

    /// Like [`Requirements::validate`], without reading the header again.
    pub fn validate(
        &self,
        requirements: &Requirements,
        keys: &KeySet,
        now: UnixTime,
    ) -> Result<Caller, Problem> {
        requirements.validate_presented(self, keys, now)
    }
}

impl fmt::Debug for Presented<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Presented").finish_non_exhaustive()
    }
}

/// Replaces the issuers, unless the user has set them.
pub fn with_default_issuers(requirements: Requirements, issuers: Vec<String>) -> Requirements {
    if requirements.has_own_issuers {
        return requirements;
    }
    requirements.issuers(issuers)
}

/// Checks the times of a token that was validated earlier.
pub fn check_times(
    requirements: &Requirements,
    caller: &Caller,
    now: UnixTime,
) -> Result<(), Problem> {
    caller.0.check_times(now, requirements.leeway)
}
