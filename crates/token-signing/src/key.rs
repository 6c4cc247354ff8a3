use std::fmt;

use hmac::{Hmac, KeyInit, Mac};
use sha2::{Sha256, Sha512};

use crate::jwt::header;

/// The algorithm that a [`Key`] signs and verifies JWTs with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Algorithm {
    /// HMAC with SHA-256.
    #[default]
    Hs256,
    /// HMAC with SHA-512, which SignalR also takes.
    Hs512,
}

impl Algorithm {
    /// The name in a JWT's header.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Hs256 => "HS256",
            Self::Hs512 => "HS512",
        }
    }

    pub(crate) fn signature_length(self) -> usize {
        match self {
            Self::Hs256 => 32,
            Self::Hs512 => 64,
        }
    }
}

/// A key with its HMAC state and JWT header worked out, for reuse across tokens. It is wiped on drop.
#[derive(Clone)]
pub struct Key {
    /// `None` for an empty key, which signs nothing and verifies nothing.
    macs: Option<(Hmac<Sha256>, Hmac<Sha512>)>,
    algorithm: Algorithm,
    id: Option<String>,
    encoded_header: String,
}

impl Key {
    /// Prepares an HS256 key. Pass the key's text as the portal shows it: Azure never decodes it.
    pub fn new(key: impl AsRef<[u8]>) -> Self {
        let key = key.as_ref();
        let macs = Hmac::new_from_slice(key)
            .ok()
            .zip(Hmac::new_from_slice(key).ok());
        let macs = macs.filter(|_| !key.is_empty());
        Self {
            macs,
            algorithm: Algorithm::Hs256,
            id: None,
            encoded_header: String::new(),
        }
        .with_header()
    }

    /// Sets the algorithm for JWTs. Other signatures always use SHA-256.
    #[must_use]
    pub fn with_algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }.with_header()
    }

    /// Sets the `kid` of the JWTs it signs.
    #[must_use]
    pub fn with_id(self, id: impl Into<String>) -> Self {
        Self {
            id: Some(id.into()),
            ..self
        }
        .with_header()
    }

    /// The algorithm for JWTs.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The `kid`, if it has one.
    pub fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    fn with_header(self) -> Self {
        let id = self.id.as_deref().map(|id| ("kid", id.into()));
        Self {
            encoded_header: header::encode(self.algorithm.as_str(), id),
            ..self
        }
    }

    pub(crate) fn encoded_header(&self) -> &str {
        &self.encoded_header
    }

    #[inline]
    pub(crate) fn sha256(&self) -> Option<&Hmac<Sha256>> {
        self.macs.as_ref().map(|(mac, _)| mac)
    }

    pub(crate) fn sha512(&self) -> Option<&Hmac<Sha512>> {
        self.macs.as_ref().map(|(_, mac)| mac)
    }

    /// Compares in constant time. A signature of another length never matches.
    #[inline]
    pub(crate) fn gives(&self, algorithm: Algorithm, message: &[u8], signature: &[u8]) -> bool {
        fn matches(mac: Option<&(impl Mac + Clone)>, message: &[u8], signature: &[u8]) -> bool {
            mac.is_some_and(|mac| fed(mac, message).verify_slice(signature).is_ok())
        }
        match algorithm {
            Algorithm::Hs256 => matches(self.sha256(), message, signature),
            Algorithm::Hs512 => matches(self.sha512(), message, signature),
        }
    }
}

/// A copy of a prepared MAC that has taken in `message`.
#[inline(always)]
pub(crate) fn fed<M: Mac + Clone>(prepared: &M, message: &[u8]) -> M {
    let mut mac = prepared.clone();
    mac.update(message);
    mac
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut key = f.debug_struct("Key");
        key.field("algorithm", &self.algorithm)
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}

/// A new key in the portal's form: 32 random bytes as 44 characters of base64.
#[cfg(feature = "ring")]
pub fn generate_key() -> Result<crate::Secret, crate::SignError> {
    use base64::Engine;
    use ring::rand::{SecureRandom, SystemRandom};

    let mut bytes = zeroize::Zeroizing::new([0; 32]);
    SystemRandom::new()
        .fill(bytes.as_mut())
        .map_err(|_| crate::SignError::NoRandomness)?;
    Ok(base64::engine::general_purpose::STANDARD
        .encode(bytes.as_ref())
        .into())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// RFC 4231, section 4: key, data, HMAC-SHA-256, HMAC-SHA-512. Case 5 is truncated there.
    #[test]
    fn rfc_4231() {
        let cases: [(Vec<u8>, Vec<u8>, &str, &str); 7] = [
            (
                vec![0x0b; 20],
                "Hi There".into(),
                "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7",
                "87aa7cdea5ef619d4ff0b4241a1d6cb02379f4e2ce4ec2787ad0b30545e17cde\
                 daa833b7d6b8a702038b274eaea3f4e4be9d914eeb61f1702e696c203a126854",
            ),
            (
                "Jefe".into(),
                "what do ya want for nothing?".into(),
                "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843",
                "164b7a7bfcf819e2e395fbe73b56e0a387bd64222e831fd610270cd7ea250554\
                 9758bf75c05a994a6d034f65f8f0e6fdcaeab1a34d4a6b4b636e070a38bce737",
            ),
            (
                vec![0xaa; 20],
                vec![0xdd; 50],
                "773ea91e36800e46854db8ebd09181a72959098b3ef8c122d9635514ced565fe",
                "fa73b0089d56a284efb0f0756c890be9b1b5dbdd8ee81a3655f83e33b2279d39\
                 bf3e848279a722c806b485a47e67c807b946a337bee8942674278859e13292fb",
            ),
            (
                (1..=25).collect(),
                vec![0xcd; 50],
                "82558a389a443c0ea4cc819899f2083a85f0faa3e578f8077a2e3ff46729665b",
                "b0ba465637458c6990e5a8c5f61d4af7e576d97ff94b872de76f8050361ee3db\
                 a91ca5c11aa25eb4d679275cc5788063a5f19741120c4f2de2adebeb10a298dd",
            ),
            (
                vec![0x0c; 20],
                "Test With Truncation".into(),
                "a3b6167473100ee06e0c796c2955552b",
                "415fad6271580a531d4179bc891d87a6",
            ),
            (
                vec![0xaa; 131],
                "Test Using Larger Than Block-Size Key - Hash Key First".into(),
                "60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54",
                "80b24263c7c1a3ebb71493c1dd7be8b49b46d1f41b4aeec1121b013783f8f352\
                 6b56d037e05f2598bd0fd2215d6a1e5295e64f73f63f0aec8b915a985d786598",
            ),
            (
                vec![0xaa; 131],
                "This is a test using a larger than block-size key and a larger than block-size data. \
                 The key needs to be hashed before being used by the HMAC algorithm.".into(),
                "9b09ffa71b942fcb27635fbcd5b0e944bfdc63644f0713938a7f51535c3a35e2",
                "e37b6a775dc87dbaa4dfa9f96e5e3ffddebd71f8867289865df5a32d20cdc944\
                 b6022cac3c4982b10d5eeb55c3e4de15134676fb6de0446065c97440fa8c6a58",
            ),
        ];
        for (key, data, sha256, sha512) in cases {
            let key = Key::new(key);
            let ours = key
                .sha256()
                .unwrap()
                .clone()
                .chain_update(&data)
                .finalize()
                .into_bytes();
            assert!(hex::encode(ours).starts_with(sha256), "{sha256}");
            let ours = key
                .sha512()
                .unwrap()
                .clone()
                .chain_update(&data)
                .finalize()
                .into_bytes();
            assert!(hex::encode(ours).starts_with(sha512), "{sha512}");
            let whole = sha256.len() == 64;
            assert_eq!(
                key.gives(Algorithm::Hs256, &data, &hex::decode(sha256).unwrap()),
                whole
            );
            assert_eq!(
                key.gives(Algorithm::Hs512, &data, &hex::decode(sha512).unwrap()),
                whole
            );
        }
    }
}
