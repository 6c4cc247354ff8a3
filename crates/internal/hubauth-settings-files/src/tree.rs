//! A JSON or YAML document, so that one reader of a shape serves both.

use std::cell::Cell;
use std::rc::Rc;

use hubauth_secret::Secret;

/// Clones share their contents, as YAML's aliases do.
#[derive(Clone)]
pub(crate) enum Node {
    Null,
    /// Also a number or a boolean, as it was written.
    Text(Rc<Text>),
    List(Rc<[Node]>),
    Map(Rc<[(Secret, Node)]>),
}

pub(crate) struct Text {
    value: Secret,
    /// Whether a reader has made it a setting's value.
    is_taken: Cell<bool>,
}

impl Node {
    pub(crate) fn from_text(text: &str) -> Self {
        Self::Text(Rc::new(Text {
            value: text.into(),
            is_taken: Cell::new(false),
        }))
    }

    pub(crate) fn text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text.value.expose_secret()),
            _ => None,
        }
    }

    /// The text, to be a setting's value. Text that is never taken is a leftover.
    pub(crate) fn take(&self) -> Option<&str> {
        self.take_if_left();
        self.text()
    }

    /// Like [`take`](Self::take), unless it has been taken.
    pub(crate) fn take_if_left(&self) -> Option<&str> {
        let Self::Text(text) = self else {
            return None;
        };
        let was_taken = text.is_taken.replace(true);
        (!was_taken).then(|| text.value.expose_secret())
    }

    pub(crate) fn take_at(&self, key: &str) -> Option<&str> {
        self.get(key)?.take()
    }

    /// Empty unless this is a list.
    pub(crate) fn items(&self) -> &[Self] {
        match self {
            Self::List(items) => items,
            _ => &[],
        }
    }

    /// Empty unless this is a map.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (&str, &Self)> {
        let entries: &[_] = match self {
            Self::Map(entries) => entries,
            _ => &[],
        };
        entries
            .iter()
            .map(|(key, value)| (key.expose_secret(), value))
    }

    /// Whether any text in it, at any depth, passes `test`.
    pub(crate) fn has_text(&self, test: fn(&str) -> bool) -> bool {
        let mut children = self
            .items()
            .iter()
            .chain(self.entries().map(|(_, value)| value));
        self.text().is_some_and(test) || children.any(|child| child.has_text(test))
    }

    /// The value of `key`, in any letter case, unless it is null.
    pub(crate) fn get(&self, key: &str) -> Option<&Self> {
        let (_, value) = self
            .entries()
            .find(|(name, _)| name.eq_ignore_ascii_case(key))?;
        (!matches!(value, Self::Null)).then_some(value)
    }

    pub(crate) fn has_any(&self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.get(key).is_some())
    }

    pub(crate) fn text_at(&self, key: &str) -> Option<&str> {
        self.get(key)?.text()
    }

    pub(crate) fn items_at(&self, key: &str) -> &[Self] {
        self.get(key).map_or(&[], Self::items)
    }

    pub(crate) fn entries_at(&self, key: &str) -> impl Iterator<Item = (&str, &Self)> + use<'_> {
        self.get(key).into_iter().flat_map(Self::entries)
    }
}
