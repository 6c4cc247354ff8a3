use std::fmt;
use std::str::FromStr;

use crate::tables::planes;
use crate::truth::Truth;
use crate::{Error, ErrorKind, Product};

/// The half of Azure that an action belongs to. No wildcard reaches from one into the other.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Plane {
    /// Managing resources: a role's `actions`.
    Control,
    /// Using them: a role's `dataActions`.
    Data,
}

/// One thing that a principal may be allowed to do. Letter case is ignored.
#[derive(Debug, Clone)]
pub struct Action {
    text: String,
    lower: String,
    plane: Plane,
    pub(crate) doubt: Option<Doubt>,
}

/// What is not known of an action that was given without its plane.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Doubt {
    /// It may be on either plane.
    Plane,
    /// Its provider's actions are all known, and it is not among them.
    Unlisted,
}

impl Action {
    /// The action `name` on `plane`.
    pub fn new(name: &str, plane: Plane) -> Self {
        let text = name.trim().to_owned();
        Self {
            lower: text.to_ascii_lowercase(),
            text,
            plane,
            doubt: None,
        }
    }

    /// Its name as given.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Its plane, which is only a guess if it has a [`doubt`](Self::doubt).
    pub fn plane(&self) -> Plane {
        self.plane
    }

    /// The product whose action it is, among those in the built-in tables.
    pub fn product(&self) -> Option<Product> {
        let is_its = |product: &&Product| {
            self.lower
                .starts_with(&product.prefix().to_ascii_lowercase())
        };
        Product::ALL.iter().find(is_its).copied()
    }

    /// Why [`Tenant::action`](crate::Tenant::action) could not tell its plane, in a sentence.
    pub fn doubt(&self) -> Option<String> {
        let name = hubauth_text::printable(&self.text);
        Some(match self.doubt? {
            Doubt::Plane => format!("{name} may be a control or a data action; state its plane"),
            Doubt::Unlisted => {
                let nearest = planes::nearest(self).map_or("", Self::as_str);
                format!(
                    "{name} is not a known action of its provider, and the nearest is {nearest}; \
                     if it is a new one, state its plane"
                )
            }
        })
    }

    pub(crate) fn in_doubt(self, doubt: Doubt) -> Self {
        Self {
            doubt: Some(doubt),
            ..self
        }
    }

    /// It on each plane that it may be on.
    pub(crate) fn readings(&self) -> impl Iterator<Item = Self> {
        let other = self.doubt.map(|_| self.plane.other());
        std::iter::once(self.plane)
            .chain(other)
            .map(|plane| Self::new(&self.text, plane))
    }

    /// Whether it is allowed, given whether its readings are.
    pub(crate) fn agreed(&self, readings: impl IntoIterator<Item = Truth>) -> Truth {
        let agreed = readings
            .into_iter()
            .reduce(|a, b| if a == b { a } else { Truth::Unknown });
        // An action that may not exist is never surely allowed.
        let exists = if self.doubt == Some(Doubt::Unlisted) {
            Truth::Unknown
        } else {
            Truth::Yes
        };
        agreed.unwrap_or(Truth::No).and(exists)
    }

    pub(crate) fn lower(&self) -> &str {
        &self.lower
    }
}

impl PartialEq for Action {
    fn eq(&self, other: &Self) -> bool {
        (self.plane, &self.lower) == (other.plane, &other.lower)
    }
}

impl Eq for Action {}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.doubt {
            Some(_) => write!(f, "the action {}", self.text),
            None => write!(f, "the {} action {}", self.plane.as_str(), self.text),
        }
    }
}

impl Plane {
    /// `control` or `data`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Control => "control",
            Self::Data => "data",
        }
    }

    pub(crate) fn other(self) -> Self {
        match self {
            Self::Control => Self::Data,
            Self::Data => Self::Control,
        }
    }
}

impl FromStr for Plane {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let named = [Self::Control, Self::Data]
            .into_iter()
            .find(|p| p.as_str().eq_ignore_ascii_case(text.trim()));
        named
            .ok_or_else(|| Error::new(ErrorKind::UnknownName, "expected the plane data or control"))
    }
}

/// An entry of a role's action list, in which `*` is any run of characters.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Pattern {
    text: Box<str>,
    lower: Box<str>,
    /// Where the first and the last `*` are.
    stars: Option<(usize, usize)>,
}

impl Pattern {
    pub(crate) fn new(text: &str) -> Self {
        let text = text.trim();
        Self {
            text: text.into(),
            lower: text.to_ascii_lowercase().into(),
            stars: text.find('*').zip(text.rfind('*')),
        }
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.text
    }

    pub(crate) fn matches(&self, action: &Action) -> bool {
        let Some((first, last)) = self.stars else {
            return *self.lower == action.lower;
        };
        if self.lower.len() == "*".len() {
            return true;
        }
        let part = |range| self.lower.get(range).unwrap_or_default();
        let (start, end) = (part(0..first), part(last + 1..self.lower.len()));
        let Some(middle) = action
            .lower
            .strip_prefix(start)
            .and_then(|rest| rest.strip_suffix(end))
        else {
            return false;
        };
        // Taking each piece as early as possible never loses a match, so nothing backtracks.
        first == last
            || part(first + 1..last)
                .split('*')
                .try_fold(middle, |rest, piece| Some(rest.split_once(piece)?.1))
                .is_some()
    }
}
