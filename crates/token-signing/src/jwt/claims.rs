use std::fmt;

use smallvec::SmallVec;

use super::strict_json;
use crate::{SignError, UnixTime};

/// The claims of a token to sign. They are written as JSON at once, and the usual token fits
/// without an allocation.
#[derive(Clone)]
pub struct Claims {
    /// Always a whole object.
    json: SmallVec<[u8; 512]>,
    expires_at: UnixTime,
    /// One bit for each name's hash. Only a bit set twice calls for a search for duplicates.
    names_seen: u64,
    may_repeat: bool,
}

impl Claims {
    /// Starts with the two claims that every Azure service requires: `aud` and `exp`.
    #[inline]
    pub fn new(audience: &str, expires_at: UnixTime) -> Self {
        let names_seen = name_bit("aud") | name_bit("exp");
        let mut claims = Self { json: SmallVec::new(), expires_at, names_seen, may_repeat: false };
        claims.raw("{\"aud\":");
        claims.string(audience);
        claims.raw(",\"exp\":");
        claims.raw(itoa::Buffer::new().format(expires_at.as_secs()));
        claims.json.push(b'}');
        claims
    }

    /// Adds a string.
    #[inline]
    pub fn text(&mut self, name: &str, value: &str) -> &mut Self {
        self.add(name, |claims| claims.string(value))
    }

    /// Adds a time, such as `iat` or `nbf`.
    #[inline]
    pub fn time(&mut self, name: &str, value: UnixTime) -> &mut Self {
        self.add(name, |claims| claims.raw(itoa::Buffer::new().format(value.as_secs())))
    }

    /// Adds an array of strings.
    pub fn list(&mut self, name: &str, values: impl IntoIterator<Item: AsRef<str>>) -> &mut Self {
        self.add(name, |claims| {
            claims.json.push(b'[');
            for (index, value) in values.into_iter().enumerate() {
                if index > 0 {
                    claims.json.push(b',');
                }
                claims.string(value.as_ref());
            }
            claims.json.push(b']');
        })
    }

    /// The claims as JSON, once they are known to be fit to sign.
    #[inline]
    pub(crate) fn checked(&self) -> Result<&[u8], SignError> {
        if self.expires_at > UnixTime::LATEST {
            return Err(SignError::ExpiryOutOfRange);
        }
        if self.may_repeat && strict_json::scan(&String::from_utf8_lossy(&self.json)).is_err() {
            return Err(SignError::DuplicateClaim);
        }
        Ok(&self.json)
    }

    pub(crate) fn json_length(&self) -> usize {
        self.json.len()
    }

    #[inline]
    fn add(&mut self, name: &str, value: impl FnOnce(&mut Self)) -> &mut Self {
        let bit = name_bit(name);
        self.may_repeat |= self.names_seen & bit != 0;
        self.names_seen |= bit;
        if let Some(closing_brace) = self.json.last_mut() {
            *closing_brace = b',';
        }
        self.string(name);
        self.json.push(b':');
        value(self);
        self.json.push(b'}');
        self
    }

    #[inline]
    fn raw(&mut self, json: &str) {
        self.json.extend_from_slice(json.as_bytes());
    }

    #[inline]
    fn string(&mut self, text: &str) {
        // A fold without an early exit, so that the compiler checks many bytes at once.
        let needs_escapes =
            text.bytes().fold(false, |found, b| found | (b < 0x20) | (b == b'"') | (b == b'\\'));
        if needs_escapes {
            self.raw(&serde_json::Value::from(text).to_string());
        } else {
            self.json.push(b'"');
            self.raw(text);
            self.json.push(b'"');
        }
    }
}

#[inline]
fn name_bit(name: &str) -> u64 {
    let hash =
        name.bytes().fold(0, |hash: u32, byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
    1 << (hash % 61)
}

impl fmt::Debug for Claims {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Claims").field("expires_at", &self.expires_at).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_claims_of_usual_tokens_need_no_search_for_duplicates() {
        let signalr = ["aud", "exp", "iat", "nbf", "nameid", "asrs.s.uid", "role"];
        let webpubsub = ["aud", "exp", "iat", "nbf", "sub", "role", "webpubsub.group"];
        for names in [signalr, webpubsub] {
            let bits = names.iter().fold(0, |bits, name| bits | super::name_bit(name));
            assert_eq!(bits.count_ones(), 7, "{names:?}");
        }
    }
}
