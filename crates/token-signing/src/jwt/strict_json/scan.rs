//! One pass over a JSON object. serde_json does the parsing, and these visitors note what it finds.

use std::fmt;

use hubauth_text::MAX_DEPTH;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::{Item, Member, Span};

const USUAL_MEMBERS: usize = 32;

/// What an object holds.
pub(super) struct Found {
    pub(super) members: Vec<Member>,
    pub(super) elements: Vec<Span>,
    /// The strings that had escapes, without them. Their spans count as if this followed the JSON.
    pub(super) unescaped: String,
}

pub(super) enum Fault {
    NotAnObject,
    TooDeep,
}

#[inline]
pub(super) fn scan(json: &str) -> Result<Found, Fault> {
    let found = Found {
        members: Vec::with_capacity(USUAL_MEMBERS),
        elements: Vec::new(),
        unescaped: String::new(),
    };
    let mut values = ValueReader {
        json,
        found,
        depth: 0,
    };
    let mut parser = serde_json::Deserializer::from_str(json);
    let outcome = parser.deserialize_map(ObjectReader(&mut values));
    match outcome.and_then(|()| parser.end()) {
        Ok(()) => Ok(values.found),
        // A failure leaves the depth at which it happened.
        Err(_) if values.depth == MAX_DEPTH => Err(Fault::TooDeep),
        Err(_) => Err(Fault::NotAnObject),
    }
}

/// Reads the outermost object, whose members are the only claims.
struct ObjectReader<'a, 'json>(&'a mut ValueReader<'json>);

impl<'json> Visitor<'json> for ObjectReader<'_, 'json> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    #[inline]
    fn visit_map<A: MapAccess<'json>>(self, mut entries: A) -> Result<(), A::Error> {
        let Self(values) = self;
        // JSON's names are always strings, so this ends only with the object.
        while let Some(Item::Text(name)) = entries.next_key_seed(&mut *values)? {
            let value = entries.next_value_seed(&mut *values)?;
            values.found.members.push(Member { name, value });
        }
        Ok(())
    }
}

/// Reads any one name or value into an [`Item`].
struct ValueReader<'json> {
    json: &'json str,
    found: Found,
    /// The arrays and objects that are open, besides the outermost.
    depth: usize,
}

impl ValueReader<'_> {
    fn go_deeper<E: de::Error>(&mut self) -> Result<(), E> {
        self.depth += 1;
        if self.depth == MAX_DEPTH {
            return Err(E::custom("too deep"));
        }
        Ok(())
    }
}

impl<'json> DeserializeSeed<'json> for &mut ValueReader<'json> {
    type Value = Item;

    #[inline]
    fn deserialize<D: Deserializer<'json>>(self, parser: D) -> Result<Item, D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'json> Visitor<'json> for &mut ValueReader<'json> {
    type Value = Item;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    /// A string without escapes comes as a slice of the JSON, so its address gives its place.
    #[inline]
    fn visit_borrowed_str<E>(self, text: &'json str) -> Result<Item, E> {
        let start = text.as_ptr().addr().wrapping_sub(self.json.as_ptr().addr());
        Ok(Item::Text(Span::new(start, text.len())))
    }

    /// A string with escapes comes in the parser's own buffer, so it has to be copied.
    fn visit_str<E>(self, text: &str) -> Result<Item, E> {
        let start = self.json.len() + self.found.unescaped.len();
        self.found.unescaped.push_str(text);
        Ok(Item::Text(Span::new(start, text.len())))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Item, E> {
        Ok(Item::Seconds(number))
    }

    /// Python's Entra client writes fractional times. The cast saturates.
    fn visit_f64<E>(self, number: f64) -> Result<Item, E> {
        if number < 0.0 {
            return Ok(Item::Other);
        }
        Ok(Item::Seconds(number as u64))
    }

    fn visit_i64<E>(self, _negative: i64) -> Result<Item, E> {
        Ok(Item::Other)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Item, E> {
        Ok(Item::Other)
    }

    fn visit_unit<E>(self) -> Result<Item, E> {
        Ok(Item::Other)
    }

    fn visit_seq<A: SeqAccess<'json>>(self, mut items: A) -> Result<Item, A::Error> {
        self.go_deeper()?;
        // The strings of an array within an array or an object are not a claim's.
        let is_a_claim = self.depth == 1;
        let first = self.found.elements.len();
        while let Some(item) = items.next_element_seed(&mut *self)? {
            if is_a_claim && let Item::Text(span) = item {
                self.found.elements.push(span);
            }
        }
        self.depth -= 1;
        let count = self.found.elements.len() - first;
        Ok(Item::Texts(Span::new(first, count)))
    }

    /// An object within the outermost is read only to find its end and its depth.
    fn visit_map<A: MapAccess<'json>>(self, mut entries: A) -> Result<Item, A::Error> {
        self.go_deeper()?;
        while entries.next_key_seed(&mut *self)?.is_some() {
            entries.next_value_seed(&mut *self)?;
        }
        self.depth -= 1;
        Ok(Item::Other)
    }
}
