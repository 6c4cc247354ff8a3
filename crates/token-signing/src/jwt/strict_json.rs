//! A JSON object that is read in one pass, which refuses repeated names and deep nesting and notes
//! where each member is.

use std::collections::HashSet;
use std::fmt;

use hubauth_text::MAX_DEPTH;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::names::NamesSeen;
use crate::{Problem, UnixTime};

/// A JWT's header or payload.
#[derive(Clone)]
pub(crate) struct Object {
    /// The JSON, followed by the plain form of each string in it that has escapes.
    text: String,
    json_length: usize,
    members: Vec<(Span, Item)>,
    /// The strings of every array that is a member.
    elements: Vec<Span>,
}

/// A range of the text, or of the elements. A token is far too short to overflow it.
#[derive(Clone, Copy)]
struct Span {
    start: u32,
    end: u32,
}

/// As much of a value as claims need.
#[derive(Clone, Copy)]
enum Item {
    Text(Span),
    Texts(Span),
    Seconds(u64),
    Other,
}

impl Object {
    /// Reads the part of a JWT that errors call `part`.
    #[inline]
    pub(crate) fn parse(mut json: String, part: &str) -> Result<Self, Problem> {
        let refuse = |fault: &str| Problem::malformed(format!("the JWT's {part} {fault}"));
        let mut scan = Scan {
            json: &json,
            ..Scan::default()
        };
        let mut reader = serde_json::Deserializer::from_str(&json);
        if reader
            .deserialize_map(Members(&mut scan))
            .and_then(|()| reader.end())
            .is_err()
        {
            return Err(match scan.depth {
                MAX_DEPTH => refuse(&format!("nests beyond the limit of {MAX_DEPTH} levels")),
                _ => refuse("is not a JSON object"),
            });
        }
        let Scan {
            members,
            elements,
            unescaped,
            ..
        } = scan;
        let json_length = json.len();
        if !unescaped.is_empty() {
            json.push_str(&unescaped);
        }
        let object = Self {
            text: json,
            json_length,
            members,
            elements,
        };
        if object.has_repeats() {
            return Err(refuse("gives one name twice"));
        }
        Ok(object)
    }

    pub(crate) fn json(&self) -> &str {
        self.text.get(..self.json_length).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn has(&self, name: &str) -> bool {
        self.member(name).is_some()
    }

    /// The member `name`, if it is a string.
    #[inline]
    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        let &Item::Text(span) = self.member(name)? else {
            return None;
        };
        self.text.get(span.range())
    }

    /// The strings of the member `name`, be it one string or an array.
    #[inline]
    pub(crate) fn texts(&self, name: &str) -> impl Iterator<Item = &str> + use<'_> {
        let spans = match self.member(name) {
            Some(Item::Text(span)) => std::slice::from_ref(span),
            Some(Item::Texts(span)) => self.elements.get(span.range()).unwrap_or_default(),
            _ => &[],
        };
        spans.iter().filter_map(|span| self.text.get(span.range()))
    }

    /// The member `name`, if it is a time.
    #[inline]
    pub(crate) fn time(&self, name: &str) -> Option<UnixTime> {
        let &Item::Seconds(seconds) = self.member(name)? else {
            return None;
        };
        Some(UnixTime::from_secs(seconds)).filter(|&time| time <= UnixTime::LATEST)
    }

    #[inline]
    fn member(&self, name: &str) -> Option<&Item> {
        let mut members = self.members.iter();
        members
            .find(|&&(own, _)| self.bytes(own) == name.as_bytes())
            .map(|(_, item)| item)
    }

    #[inline]
    fn bytes(&self, span: Span) -> &[u8] {
        self.text.as_bytes().get(span.range()).unwrap_or_default()
    }

    #[inline]
    fn has_repeats(&self) -> bool {
        let mut names = self.members.iter().map(|&(name, _)| self.bytes(name));
        let mut filter = NamesSeen::default();
        for name in names.clone() {
            filter.add(name);
        }
        if !filter.may_repeat() {
            return false;
        }
        let mut seen = HashSet::new();
        names.any(|name| !seen.insert(name))
    }
}

impl Span {
    #[inline]
    fn new(start: usize, length: usize) -> Self {
        Self {
            start: start as u32,
            end: (start + length) as u32,
        }
    }

    #[inline]
    fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// What has been found so far. It also reads any one value.
#[derive(Default)]
struct Scan<'s> {
    json: &'s str,
    members: Vec<(Span, Item)>,
    elements: Vec<Span>,
    unescaped: String,
    /// The arrays and objects that are open, besides the outermost.
    depth: usize,
}

impl Scan<'_> {
    fn go_deeper<E: de::Error>(&mut self) -> Result<(), E> {
        self.depth += 1;
        if self.depth == MAX_DEPTH {
            Err(E::custom(""))
        } else {
            Ok(())
        }
    }
}

/// Reads the outermost object.
struct Members<'a, 's>(&'a mut Scan<'s>);

impl<'de> Visitor<'de> for Members<'_, 'de> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    #[inline]
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        const USUAL_MEMBERS: usize = 32;
        let scan = self.0;
        scan.members = Vec::with_capacity(USUAL_MEMBERS);
        while let Some(Item::Text(name)) = map.next_key_seed(&mut *scan)? {
            let value = map.next_value_seed(&mut *scan)?;
            scan.members.push((name, value));
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for &mut Scan<'de> {
    type Value = Item;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Item, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Scan<'de> {
    type Value = Item;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    /// The reader lends only slices of the JSON itself.
    #[inline]
    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Item, E> {
        let start = text.as_ptr().addr().wrapping_sub(self.json.as_ptr().addr());
        Ok(Item::Text(Span::new(start, text.len())))
    }

    fn visit_str<E>(self, text: &str) -> Result<Item, E> {
        let start = self.json.len() + self.unescaped.len();
        self.unescaped.push_str(text);
        Ok(Item::Text(Span::new(start, text.len())))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Item, E> {
        Ok(Item::Seconds(number))
    }

    /// Python's Entra client writes fractional times. The cast saturates.
    fn visit_f64<E>(self, number: f64) -> Result<Item, E> {
        Ok(if number >= 0.0 {
            Item::Seconds(number as u64)
        } else {
            Item::Other
        })
    }

    fn visit_i64<E>(self, _: i64) -> Result<Item, E> {
        Ok(Item::Other)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Item, E> {
        Ok(Item::Other)
    }

    fn visit_unit<E>(self) -> Result<Item, E> {
        Ok(Item::Other)
    }

    #[inline(never)]
    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Item, A::Error> {
        self.go_deeper()?;
        let first = self.elements.len();
        while let Some(item) = items.next_element_seed(&mut *self)? {
            // The strings of an array within an array or an object are not a claim's.
            if let (Item::Text(span), 1) = (item, self.depth) {
                self.elements.push(span);
            }
        }
        self.depth -= 1;
        Ok(Item::Texts(Span::new(first, self.elements.len() - first)))
    }

    #[inline(never)]
    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Item, A::Error> {
        self.go_deeper()?;
        while entries.next_key_seed(&mut *self)?.is_some() {
            entries.next_value_seed(&mut *self)?;
        }
        self.depth -= 1;
        Ok(Item::Other)
    }
}
