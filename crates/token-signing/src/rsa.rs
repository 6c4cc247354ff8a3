//! JWTs signed with RSA: Microsoft Entra ID's tokens, and the assertions that apps send to it.

use std::fmt;
use std::time::Duration;

use base64::Engine;
use ring::rand::SystemRandom;
use ring::signature::{self, RsaKeyPair, RsaPublicKeyComponents};
use serde_json::Value;

use crate::jwt::compact::{self, BASE64URL, Parts};
use crate::jwt::header::{self, Header};
use crate::jwt::{Claims, Payload};
use crate::{Problem, Secret, SignError, UnixTime};

/// How an RSA signature is padded.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// PKCS#1 v1.5 with SHA-256.
    Rs256,
    /// PSS with SHA-256.
    Ps256,
}

impl Algorithm {
    /// The name in a JWT's header.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Rs256 => "RS256",
            Self::Ps256 => "PS256",
        }
    }
}

/// An RSA key to sign with.
pub struct PrivateKey(RsaKeyPair);

impl PrivateKey {
    /// Reads an unencrypted key in PKCS#8 or PKCS#1 form.
    pub fn from_der(der: &[u8]) -> Result<Self, SignError> {
        let pair = RsaKeyPair::from_pkcs8(der).or_else(|first| {
            // Whichever form it is in, the reader of the other form only complains of its encoding.
            RsaKeyPair::from_der(der).map_err(|second| format!("{first}, {second}"))
        });
        pair.map(Self).map_err(SignError::BadRsaKey)
    }

    /// The public half.
    pub fn public_key(&self) -> PublicKey {
        let RsaPublicKeyComponents { n, e } = self.0.public().into();
        PublicKey::new(n, e)
    }

    /// Signs `claims`. The header gets `alg`, `typ` and the entries of `header`, such as `kid`.
    pub fn sign<'a>(
        &self,
        algorithm: Algorithm,
        header: impl IntoIterator<Item = (&'a str, Value)>,
        claims: &Claims,
    ) -> Result<Secret, SignError> {
        let mut signature = vec![0; self.0.public().modulus_len()];
        let header = header::encode(algorithm.as_str(), header);
        Header::parse(&header).map_err(|_| SignError::DuplicateClaim)?;

        let padding: &dyn signature::RsaEncoding = match algorithm {
            Algorithm::Rs256 => &signature::RSA_PKCS1_SHA256,
            Algorithm::Ps256 => &signature::RSA_PSS_SHA256,
        };
        compact::write(&header, claims, signature.len(), move |signed| {
            let outcome = self
                .0
                .sign(padding, &SystemRandom::new(), signed, &mut signature);
            outcome
                .map(|()| signature)
                .map_err(|_| SignError::NoRandomness)
        })
    }
}

impl fmt::Debug for PrivateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PrivateKey").finish_non_exhaustive()
    }
}

/// An RSA key to verify with.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PublicKey {
    modulus: Vec<u8>,
    exponent: Vec<u8>,
}

impl PublicKey {
    /// A key from its two numbers, most significant byte first.
    pub fn new(mut modulus: Vec<u8>, exponent: Vec<u8>) -> Self {
        // DER, and some JWKs, put a zero byte in front.
        modulus.drain(..modulus.iter().take_while(|&&byte| byte == 0).count());
        Self { modulus, exponent }
    }

    /// The modulus, most significant byte first.
    pub fn modulus(&self) -> &[u8] {
        &self.modulus
    }

    /// The key as an entry of a JSON Web Key Set.
    pub fn to_jwk(&self, id: &str) -> Value {
        let n = BASE64URL.encode(&self.modulus);
        let e = BASE64URL.encode(&self.exponent);
        serde_json::json!({ "kty": "RSA", "use": "sig", "kid": id, "n": n, "e": e })
    }

    /// Checks the signature under `algorithm`, then the times, then the audiences.
    pub fn verify(
        &self,
        algorithm: Algorithm,
        token: &str,
        now: UnixTime,
        leeway: Duration,
        check_audiences: impl FnOnce(&[&str]) -> Result<(), Problem>,
    ) -> Result<Payload, Problem> {
        let parts = Parts::split(token)?;
        Header::parse(parts.header)?.require(algorithm.as_str())?;
        self.check_signature(algorithm, &parts)?;
        Payload::accept(parts.payload, now, leeway, check_audiences)
    }

    pub(crate) fn check_signature(
        &self,
        algorithm: Algorithm,
        parts: &Parts<'_>,
    ) -> Result<(), Problem> {
        let parameters = match algorithm {
            Algorithm::Rs256 => &signature::RSA_PKCS1_2048_8192_SHA256,
            Algorithm::Ps256 => &signature::RSA_PSS_2048_8192_SHA256,
        };
        RsaPublicKeyComponents {
            n: &self.modulus,
            e: &self.exponent,
        }
        .verify(
            parameters,
            parts.signed.as_bytes(),
            parts.signature(&mut [0; 1024])?,
        )
        .map_err(|_| Problem::bad_signature())
    }
}
