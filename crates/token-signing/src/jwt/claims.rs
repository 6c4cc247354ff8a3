use std::fmt;

use super::names::NamesSeen;
use super::strict_json::Object;
use crate::{SignError, UnixTime};

/// The claims of a token to sign. They are written as JSON as they are added.
#[derive(Clone)]
pub struct Claims {
    /// Always a whole object.
    json: Vec<u8>,
    expires_at: UnixTime,
    names: NamesSeen,
}

// Writing the JSON here, rather than each string through serde_json, saves a seventh of signing.
// Inlining lets the compiler do the work on constant names at compile time.
impl Claims {
    /// Starts with the two claims that every Azure service requires: `aud` and `exp`.
    #[inline(always)]
    pub fn new(audience: &str, expires_at: UnixTime) -> Self {
        let mut names = NamesSeen::default();
        names.add(b"aud");
        names.add(b"exp");
        let mut claims = Self {
            json: Vec::with_capacity(512),
            expires_at,
            names,
        };
        claims.raw(r#"{"aud":""#);
        claims.escaped(audience);
        claims.raw(r#"","exp":"#);
        claims.raw(itoa::Buffer::new().format(expires_at.as_secs()));
        claims.raw("}");
        claims
    }

    /// Adds a string.
    #[inline(always)]
    pub fn text(&mut self, name: &str, value: &str) -> &mut Self {
        self.name(name).raw(r#"":""#).escaped(value).raw(r#""}"#)
    }

    /// Adds a time, such as `iat` or `nbf`.
    #[inline(always)]
    pub fn time(&mut self, name: &str, value: UnixTime) -> &mut Self {
        self.name(name)
            .raw(r#"":"#)
            .raw(itoa::Buffer::new().format(value.as_secs()))
            .raw("}")
    }

    /// Adds an array of strings.
    #[inline]
    pub fn list(&mut self, name: &str, values: impl IntoIterator<Item: AsRef<str>>) -> &mut Self {
        let mut values = values.into_iter();
        let Some(first) = values.next() else {
            return self.name(name).raw(r#"":[]}"#);
        };
        self.name(name).raw(r#"":[""#).escaped(first.as_ref());
        for value in values {
            self.raw(r#"",""#).escaped(value.as_ref());
        }
        self.raw(r#""]}"#)
    }

    /// The claims as JSON, once they are known to be fit to sign.
    #[inline(always)]
    pub(crate) fn checked(&self) -> Result<&[u8], SignError> {
        if self.expires_at > UnixTime::LATEST {
            return Err(SignError::ExpiryOutOfRange);
        }
        if self.names.may_repeat() && self.has_repeats() {
            return Err(SignError::DuplicateClaim);
        }
        Ok(&self.json)
    }

    pub(crate) fn json_length(&self) -> usize {
        self.json.len()
    }

    /// Nothing else can be wrong with JSON that was written here.
    #[cold]
    fn has_repeats(&self) -> bool {
        Object::parse(String::from_utf8_lossy(&self.json).into_owned(), "payload").is_err()
    }

    /// Opens the object again, and writes a name up to its closing quote.
    #[inline(always)]
    fn name(&mut self, name: &str) -> &mut Self {
        self.names.add(name.as_bytes());
        self.json.pop();
        self.raw(r#",""#).escaped(name)
    }

    #[inline(always)]
    fn raw(&mut self, json: &str) -> &mut Self {
        self.json.extend_from_slice(json.as_bytes());
        self
    }

    /// Writes what goes between a string's quotes.
    #[inline(always)]
    fn escaped(&mut self, text: &str) -> &mut Self {
        if needs_escapes(text) {
            self.raw(&with_escapes(text))
        } else {
            self.raw(text)
        }
    }
}

/// It looks at every byte, without stopping early, so that the compiler can take many at a time.
#[inline(always)]
fn needs_escapes(text: &str) -> bool {
    let mut found = false;
    for byte in text.bytes() {
        found |= byte < b' ' || byte == b'"' || byte == b'\\';
    }
    found
}

/// What goes between the quotes of `text` in JSON.
#[cold]
fn with_escapes(text: &str) -> String {
    let mut quoted = serde_json::Value::from(text).to_string();
    quoted.pop();
    quoted.split_off(1)
}

impl fmt::Debug for Claims {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Claims")
            .field("expires_at", &self.expires_at)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_needs_escapes_where_serde_json_gives_it_some() {
        for character in ('\0'..='\u{ff}').chain(['€', '\u{2028}']) {
            let text = format!("a{character}é");
            assert_eq!(
                needs_escapes(&text),
                with_escapes(&text) != text,
                "{text:?}"
            );
        }
    }
}
