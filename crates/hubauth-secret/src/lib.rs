#![doc = include_str!("../README.md")]

use std::fmt;

use subtle::ConstantTimeEq;

/// Text that must not be shown: a key, a token, a password or a whole connection string.
#[derive(Clone)]
pub struct Secret(String);

impl Secret {
    /// Joins `parts` in one allocation, so that no unwiped copy is left behind.
    pub fn concat(parts: &[&str]) -> Self {
        Self(parts.concat())
    }

    /// The text itself.
    #[inline]
    pub fn expose_secret(&self) -> &str {
        &self.0
    }
}

impl From<String> for Secret {
    #[inline]
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl From<&str> for Secret {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl From<&String> for Secret {
    fn from(text: &String) -> Self {
        Self(text.clone())
    }
}

impl From<&Secret> for Secret {
    fn from(secret: &Secret) -> Self {
        secret.clone()
    }
}

impl PartialEq for Secret {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_bytes().ct_eq(other.0.as_bytes()).into()
    }
}

impl Eq for Secret {}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(***)")
    }
}

impl Drop for Secret {
    #[inline]
    fn drop(&mut self) {
        // `String::zeroize` writes byte by byte, which is too slow for every token signed.
        let mut bytes = std::mem::take(&mut self.0).into_bytes();
        bytes.resize(bytes.capacity(), 0);
        zeroize::zeroize_bytes(&mut bytes);
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Secret {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // serde's own message for a wrong type quotes the value.
        String::deserialize(deserializer)
            .map(Self)
            .map_err(|_| serde::de::Error::custom("expected a secret, written as a string"))
    }
}
