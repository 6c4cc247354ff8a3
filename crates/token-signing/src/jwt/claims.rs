use std::fmt;

use super::strict_json::{self, name_bit};
use crate::{SignError, UnixTime};

/// The claims of a token to sign. They are written as JSON as they are added.
#[derive(Clone)]
pub struct Claims {
    /// Always a whole object.
    json: Vec<u8>,
    expires_at: UnixTime,
    /// One bit for each name's hash. Only a bit set twice calls for a search for duplicates.
    names_seen: u64,
    may_repeat: bool,
}

// Inlining lets the compiler do the work on constant names at compile time.
impl Claims {
    /// Starts with the two claims that every Azure service requires: `aud` and `exp`.
    #[inline(always)]
    pub fn new(audience: &str, expires_at: UnixTime) -> Self {
        let names_seen = name_bit("aud") | name_bit("exp");
        let mut claims =
            Self { json: Vec::with_capacity(512), expires_at, names_seen, may_repeat: false };
        claims.raw("{\"aud\":");
        claims.string(audience);
        claims.raw(",\"exp\":");
        claims.raw(itoa::Buffer::new().format(expires_at.as_secs()));
        claims.json.push(b'}');
        claims
    }

    /// Adds a string.
    #[inline(always)]
    pub fn text(&mut self, name: &str, value: &str) -> &mut Self {
        self.add(name, |claims| claims.string(value))
    }

    /// Adds a time, such as `iat` or `nbf`.
    #[inline(always)]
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
    #[inline(always)]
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

    #[inline(always)]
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

    #[inline(always)]
    fn raw(&mut self, json: &str) {
        self.json.extend_from_slice(json.as_bytes());
    }

    #[inline(always)]
    fn string(&mut self, text: &str) {
        if needs_escapes(text.as_bytes()) {
            self.escaped(text);
        } else {
            self.json.push(b'"');
            self.raw(text);
            self.json.push(b'"');
        }
    }

    #[cold]
    fn escaped(&mut self, text: &str) {
        self.raw(&serde_json::Value::from(text).to_string());
    }
}

#[inline(always)]
fn needs_escapes(text: &[u8]) -> bool {
    // Folds of a fixed length, without an early exit, compile to vector instructions.
    let any_in = |bytes: &[u8]| {
        bytes.iter().fold(false, |found, &b| found | (b < 0x20) | (b == b'"') | (b == b'\\'))
    };
    match text.last_chunk::<16>() {
        Some(last) => any_in(last) || text.as_chunks::<16>().0.iter().any(|chunk| any_in(chunk)),
        None => any_in(text),
    }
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
