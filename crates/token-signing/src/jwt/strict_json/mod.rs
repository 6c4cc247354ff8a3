//! A JWT's header or payload: a JSON object with no repeated name and no deep nesting.
//!
//! Its text is kept, with a note of where each member lies in that. Building no tree halves the time
//! that verifying takes. `scan.rs` makes the notes.

mod scan;

use std::collections::HashSet;
use std::ops::Range;

use hubauth_text::MAX_DEPTH;

use self::scan::{Fault, scan};
use super::names::NamesSeen;
use crate::{Problem, UnixTime};

#[derive(Clone)]
pub(crate) struct Object {
    /// The JSON, followed by the plain form of each string in it that has escapes.
    text: String,
    json_length: usize,
    members: Vec<Member>,
    /// The strings of every array that is a member, one array after another.
    elements: Vec<Span>,
}

#[derive(Clone, Copy)]
struct Member {
    name: Span,
    value: Item,
}

/// As much of a value as claims need.
#[derive(Clone, Copy)]
enum Item {
    /// A string, by its place in the text.
    Text(Span),
    /// An array, by the place of its strings among the elements.
    Texts(Span),
    Seconds(u64),
    Other,
}

/// A range that can be copied. A token is far too short to overflow it.
#[derive(Clone, Copy)]
struct Span {
    start: u32,
    end: u32,
}

impl Object {
    /// Reads the part of a JWT that errors call `part`.
    #[inline]
    pub(crate) fn parse(mut text: String, part: &str) -> Result<Self, Problem> {
        let refuse = |fault: &str| Problem::malformed(format!("the JWT's {part} {fault}"));
        let found = scan(&text).map_err(|fault| match fault {
            Fault::TooDeep => refuse(&format!("nests beyond the limit of {MAX_DEPTH} levels")),
            Fault::NotAnObject => refuse("is not a JSON object"),
        })?;
        let json_length = text.len();
        text.push_str(&found.unescaped);
        let object = Self {
            text,
            json_length,
            members: found.members,
            elements: found.elements,
        };
        // Two readers might each believe another of the two values.
        if object.repeats_a_name() {
            return Err(refuse("gives one name twice"));
        }
        Ok(object)
    }

    pub(crate) fn json(&self) -> &str {
        self.text.get(..self.json_length).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn has(&self, name: &str) -> bool {
        self.value(name).is_some()
    }

    /// The member `name`, if it is a string.
    #[inline]
    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        let Item::Text(span) = self.value(name)? else {
            return None;
        };
        self.text.get(span.range())
    }

    /// The strings of the member `name`, be it one string or an array.
    #[inline]
    pub(crate) fn texts(&self, name: &str) -> impl Iterator<Item = &str> + use<'_> {
        let spans = match self.value(name) {
            Some(Item::Text(span)) => std::slice::from_ref(span),
            Some(Item::Texts(span)) => self.elements.get(span.range()).unwrap_or_default(),
            Some(Item::Seconds(_) | Item::Other) | None => &[],
        };
        spans.iter().filter_map(|span| self.text.get(span.range()))
    }

    /// The member `name`, if it is a time.
    #[inline]
    pub(crate) fn time(&self, name: &str) -> Option<UnixTime> {
        let Item::Seconds(seconds) = self.value(name)? else {
            return None;
        };
        let time = UnixTime::from_secs(*seconds);
        (time <= UnixTime::LATEST).then_some(time)
    }

    #[inline]
    fn value(&self, name: &str) -> Option<&Item> {
        let has_name = |member: &&Member| self.name_of(member) == name.as_bytes();
        let member = self.members.iter().find(has_name)?;
        Some(&member.value)
    }

    #[inline]
    fn name_of(&self, member: &Member) -> &[u8] {
        let text = self.text.as_bytes();
        text.get(member.name.range()).unwrap_or_default()
    }

    #[inline]
    fn repeats_a_name(&self) -> bool {
        let mut filter = NamesSeen::default();
        for member in &self.members {
            filter.add(self.name_of(member));
        }
        if !filter.may_repeat() {
            return false;
        }
        let mut seen = HashSet::new();
        self.members
            .iter()
            .any(|member| !seen.insert(self.name_of(member)))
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
    fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}
