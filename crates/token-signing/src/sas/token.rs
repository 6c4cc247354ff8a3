use std::fmt;
use std::time::Duration;

use zeroize::Zeroizing;

use super::Resource;
use super::fields::{self, Fields};
use crate::problem::{check_expiry, check_length};
use crate::{Algorithm, Key, Problem, UnixTime};

/// A well-formed shared access signature. Nothing in it is to be trusted until it is verified.
#[derive(Clone)]
pub struct Token {
    signed: String,
    signature: Zeroizing<[u8; 32]>,
    uri: String,
    key_name: String,
    expires_at: UnixTime,
    leeway: Duration,
}

impl Token {
    /// Parses what any of Microsoft's signers writes: fields in any order, hex in either case.
    pub fn parse(token: &str) -> Result<Self, Problem> {
        check_length(token)?;
        let fields = Fields::split(fields::strip_prefix(token)?)?;
        fields.check_signature_encoding()?;
        Ok(Self {
            signed: fields.signed(),
            expires_at: fields.expires_at()?,
            signature: fields.signature()?,
            uri: fields.resource()?,
            key_name: fields.key_name()?,
            leeway: Duration::ZERO,
        })
    }

    /// Lets [`verify`](Self::verify) tolerate clocks that differ by up to `leeway`.
    #[must_use]
    pub fn leeway(self, leeway: Duration) -> Self {
        Self { leeway, ..self }
    }

    /// `sr`, decoded.
    pub fn uri(&self) -> &str {
        &self.uri
    }

    /// `skn`, decoded. The signature does not cover it.
    pub fn key_name(&self) -> &str {
        &self.key_name
    }

    /// `se`: the first second at which it is invalid.
    pub fn expires_at(&self) -> UnixTime {
        self.expires_at
    }

    /// Whether `key` gives its signature.
    pub fn is_signed_by(&self, key: &Key) -> bool {
        key.gives(
            Algorithm::Hs256,
            self.signed.as_bytes(),
            self.signature.as_ref(),
        )
    }

    /// Checks that one of `keys` signed it, that it has not expired, and that it covers `uri`.
    pub fn verify<'k>(
        &self,
        keys: impl IntoIterator<Item = &'k Key>,
        uri: &str,
        now: UnixTime,
    ) -> Result<(), Problem> {
        if !keys.into_iter().any(|key| self.is_signed_by(key)) {
            return Err(Problem::bad_signature());
        }
        self.check_scope(uri, now)
    }

    /// Checks the expiry and that it covers `uri`, but not the signature. It suits a token's holder,
    /// who has no key.
    pub fn check_scope(&self, uri: &str, now: UnixTime) -> Result<(), Problem> {
        check_expiry(self.expires_at, now, self.leeway)?;
        self.uri.parse::<Resource>()?.check_covers(uri)
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Token")
            .field("expires_at", &self.expires_at)
            .finish_non_exhaustive()
    }
}
