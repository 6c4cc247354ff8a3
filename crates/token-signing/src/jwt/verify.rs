use std::fmt;
use std::time::Duration;

use super::Payload;
use super::compact::Parts;
use super::header::Header;
use crate::{Key, Problem, ProblemKind, UnixTime};

/// Verifies JWTs against a set of keys, such as a primary, a secondary and temporary ones.
///
/// A key with an id is passed over when the token names another. A key without one is always tried,
/// because the .NET SDK writes an arbitrary `kid` for access keys. With no keys, nothing is accepted.
#[derive(Debug, Clone)]
pub struct Verifier {
    keys: Vec<Key>,
    leeway: Duration,
}

impl Verifier {
    /// A verifier with no leeway.
    pub fn new(keys: impl IntoIterator<Item = Key>) -> Self {
        Self {
            keys: keys.into_iter().collect(),
            leeway: Duration::ZERO,
        }
    }

    /// Tolerates clocks that differ by up to `leeway`.
    #[must_use]
    pub fn leeway(self, leeway: Duration) -> Self {
        Self { leeway, ..self }
    }

    /// Checks the signature, the times, and that `audience` is among the token's. [`sign`](super::sign)
    /// has an example.
    ///
    /// # Errors
    ///
    /// The first of those checks that fails, as a [`Problem`] whose kind names it.
    pub fn verify(&self, token: &str, audience: &str, now: UnixTime) -> Result<Payload, Problem> {
        self.verify_with(token, now, |found| match found.contains(&audience) {
            true => Ok(()),
            false => Err(Problem::wrong_audience(audience, found)),
        })
    }

    /// Like [`verify`](Self::verify), with the caller's own check of the token's audiences.
    pub fn verify_with(
        &self,
        token: &str,
        now: UnixTime,
        check_audiences: impl FnOnce(&[&str]) -> Result<(), Problem>,
    ) -> Result<Payload, Problem> {
        let parts = Parts::split(token)?;
        self.check_signature(&parts)?;
        Payload::accept(parts.payload, now, self.leeway, check_audiences)
    }

    fn check_signature(&self, parts: &Parts<'_>) -> Result<(), Problem> {
        let mut buffer = [0; 64];
        let signature = parts.signature(&mut buffer);
        let gives_signature = |key: &Key| {
            let signed = parts.signed.as_bytes();
            signature
                .as_ref()
                .is_ok_and(|signature| key.gives(key.algorithm(), signed, signature))
        };
        // A header that a key itself would write needs no parsing, which saves a quarter of verifying.
        let wrote_header = |key: &Key| key.encoded_header() == parts.header;
        if self
            .keys
            .iter()
            .any(|key| wrote_header(key) && gives_signature(key))
        {
            return Ok(());
        }

        let header = Header::parse(parts.header)?;
        let Some(first) = self.keys.first() else {
            return Err(Problem::new(
                ProblemKind::BadSignature,
                "there is no key to verify with",
            ));
        };
        let of_algorithm = |key: &Key| key.algorithm().as_str() == header.algorithm();
        if !self.keys.iter().any(of_algorithm) {
            return Err(header.unsupported(first.algorithm().as_str()));
        }
        let has_id = |key: &Key| {
            key.id()
                .zip(header.text("kid"))
                .is_none_or(|(id, kid)| id == kid)
        };
        let mut untried = self
            .keys
            .iter()
            .filter(|key| !wrote_header(key) && of_algorithm(key) && has_id(key));
        if untried.any(gives_signature) {
            return Ok(());
        }
        Err(signature.err().unwrap_or_else(Problem::bad_signature))
    }
}

/// A well-formed JWT that nobody has vouched for. Use it to pick a key or to describe a token,
/// never to grant access.
pub struct Unverified {
    header: Header,
    payload: Payload,
}

impl Unverified {
    /// Parses `token` and checks nothing but its form.
    pub fn parse(token: &str) -> Result<Self, Problem> {
        let parts = Parts::split(token)?;
        let header = Header::parse(parts.header)?;
        Ok(Self {
            header,
            payload: Payload::decode(parts.payload)?,
        })
    }

    /// A string of the header, such as `alg` or `kid`.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.header.text(name)
    }

    /// What the token claims.
    pub fn payload(&self) -> &Payload {
        &self.payload
    }
}

impl fmt::Debug for Unverified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Unverified")
            .field("payload", &self.payload)
            .finish_non_exhaustive()
    }
}
