//! One pass over a JSON object that refuses repeated names and deep nesting, and picks out the
//! claims that every verifier needs.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use hubauth_text::MAX_DEPTH;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use smallvec::SmallVec;

use crate::{Problem, UnixTime};

#[derive(Default)]
pub(crate) struct Registered<'a> {
    pub(crate) audiences: SmallVec<[Cow<'a, str>; 1]>,
    /// The inner `None` stands for a value that is not a time.
    pub(crate) expires_at: Option<Option<UnixTime>>,
    pub(crate) not_before: Option<Option<UnixTime>>,
}

#[derive(Clone, Copy)]
pub(crate) enum Fault {
    NotAnObject,
    RepeatedName,
    TooDeep,
}

impl Fault {
    pub(crate) fn problem(self, part: &str) -> Problem {
        Problem::malformed(match self {
            Self::NotAnObject => format!("the JWT's {part} is not a JSON object"),
            Self::RepeatedName => format!("the JWT's {part} gives one name twice"),
            Self::TooDeep => {
                format!("the JWT's {part} nests beyond the limit of {MAX_DEPTH} levels")
            }
        })
    }
}

pub(crate) fn scan(json: &str) -> Result<Registered<'_>, Fault> {
    let fault = Cell::new(Fault::NotAnObject);
    let mut registered = Registered::default();
    let mut reader = serde_json::Deserializer::from_str(json);
    let object = Object { registered: &mut registered, fault: &fault };
    reader.deserialize_map(object).and_then(|()| reader.end()).map_err(|_| fault.get())?;
    Ok(registered)
}

struct Object<'s, 'de> {
    registered: &'s mut Registered<'de>,
    fault: &'s Cell<Fault>,
}

impl<'de> Visitor<'de> for Object<'_, 'de> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let any = Any { depth: 1, fault: self.fault };
        let mut names = SmallVec::<[Cow<'de, str>; 12]>::new();
        while let Some(Item::Text(name)) = map.next_key_seed(any)? {
            match (name.as_ref(), map.next_value_seed(any)?) {
                ("aud", Item::Text(audience)) => self.registered.audiences.push(audience),
                ("aud", Item::Texts(audiences)) => self.registered.audiences.extend(audiences),
                ("exp", value) => self.registered.expires_at = Some(value.time()),
                ("nbf", value) => self.registered.not_before = Some(value.time()),
                _ => {}
            }
            names.push(name);
        }
        if has_repeats(&mut names) {
            self.fault.set(Fault::RepeatedName);
            return Err(de::Error::custom(""));
        }
        Ok(())
    }
}

fn has_repeats(names: &mut [Cow<'_, str>]) -> bool {
    let bits = names.iter().fold(0, |bits, name| bits | name_bit(name));
    if bits.count_ones() as usize == names.len() {
        return false;
    }
    names.sort_unstable();
    names.windows(2).any(|pair| pair.first() == pair.last())
}

/// One of 64 bits for a name. Names whose bits all differ cannot repeat, and the usual claims' do.
#[inline(always)]
pub(super) fn name_bit(name: &str) -> u64 {
    let byte = |byte: Option<&u8>| usize::from(byte.copied().unwrap_or(0));
    1 << ((byte(name.as_bytes().first()) + 2 * byte(name.as_bytes().last()) + name.len()) % 64)
}

enum Item<'de> {
    Text(Cow<'de, str>),
    Texts(Vec<Cow<'de, str>>),
    Seconds(u64),
    Other,
}

impl Item<'_> {
    fn time(&self) -> Option<UnixTime> {
        match *self {
            Self::Seconds(seconds) => {
                Some(UnixTime::from_secs(seconds)).filter(|&time| time <= UnixTime::LATEST)
            }
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
struct Any<'s> {
    depth: usize,
    fault: &'s Cell<Fault>,
}

impl Any<'_> {
    fn deeper<E: de::Error>(self) -> Result<Self, E> {
        if self.depth == MAX_DEPTH {
            self.fault.set(Fault::TooDeep);
            return Err(E::custom(""));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }
}

impl<'de> DeserializeSeed<'de> for Any<'_> {
    type Value = Item<'de>;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Item<'de>, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Any<'_> {
    type Value = Item<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Item<'de>, E> {
        Ok(Item::Text(text.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Item<'de>, E> {
        Ok(Item::Text(text.to_owned().into()))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Item<'de>, E> {
        Ok(Item::Seconds(number))
    }

    /// Python's Entra client writes fractional times. The cast saturates.
    fn visit_f64<E>(self, number: f64) -> Result<Item<'de>, E> {
        Ok(if number >= 0.0 { Item::Seconds(number as u64) } else { Item::Other })
    }

    fn visit_i64<E>(self, _: i64) -> Result<Item<'de>, E> {
        Ok(Item::Other)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Item<'de>, E> {
        Ok(Item::Other)
    }

    fn visit_unit<E>(self) -> Result<Item<'de>, E> {
        Ok(Item::Other)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Item<'de>, A::Error> {
        let inner = self.deeper()?;
        let mut texts = Vec::new();
        while let Some(item) = items.next_element_seed(inner)? {
            if let Item::Text(text) = item {
                texts.push(text);
            }
        }
        Ok(Item::Texts(texts))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Item<'de>, A::Error> {
        let inner = self.deeper()?;
        while entries.next_entry_seed(inner, inner)?.is_some() {}
        Ok(Item::Other)
    }
}
