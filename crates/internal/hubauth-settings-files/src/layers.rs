//! Flat sets of values, and how they lie on each other. They hold entries, or what a caller makes of those.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::entry::Entry;

/// What a file holds.
pub struct Contents {
    /// Its values.
    pub layers: Layers,
    /// Whether it is one JSON object, as the output of a command may be.
    pub is_json_object: bool,
}

/// A file may describe several programs, or several ways to run one. Each is a *profile*, which
/// sees its own values over the shared ones.
#[derive(Clone)]
pub struct Layers<T = Entry> {
    /// What every profile sees.
    pub shared: Values<T>,
    /// Each profile's own values, by its name.
    pub profiles: BTreeMap<String, Values<T>>,
    /// A note on each place that the file takes further values from.
    pub unread: Vec<String>,
    /// Values that matter to the subject, from places that the format's reader does not model.
    pub leftovers: Vec<T>,
}

/// Values by their keys, in any letter case.
#[derive(Clone)]
pub struct Values<T = Entry>(BTreeMap<String, T>);

impl<T> Layers<T> {
    /// Layers without profiles.
    pub fn of(shared: Values<T>) -> Self {
        Self {
            shared,
            profiles: BTreeMap::new(),
            unread: Vec::new(),
            leftovers: Vec::new(),
        }
    }

    /// Puts `later` on top, key by key. Profiles of one name are joined.
    pub fn extend(&mut self, later: Self) {
        // A later shared value must win, though a profile's would lie over it.
        for values in self.profiles.values_mut() {
            values.0.retain(|key, _| !later.shared.0.contains_key(key));
        }
        self.shared.extend(later.shared);
        for (name, values) in later.profiles {
            self.extend_profile(name, values);
        }
        self.unread.extend(later.unread);
        self.leftovers.extend(later.leftovers);
    }

    /// Every value of every layer.
    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        let layers = std::iter::once(&mut self.shared).chain(self.profiles.values_mut());
        layers.flat_map(Values::iter_mut)
    }

    /// The same layers, with each value converted.
    pub fn map<U>(self, convert: fn(T) -> U) -> Layers<U> {
        let profiles = self.profiles.into_iter();
        let profiles = profiles.map(|(name, values)| (name, values.map(convert)));
        Layers {
            shared: self.shared.map(convert),
            profiles: profiles.collect(),
            unread: self.unread,
            leftovers: self.leftovers.into_iter().map(convert).collect(),
        }
    }

    pub(crate) fn extend_profile(&mut self, name: String, values: Values<T>) {
        self.profiles.entry(name).or_default().extend(values);
    }
}

impl<T> Values<T> {
    /// The value at `key`, even if it is empty.
    pub fn get(&self, key: &str) -> Option<&T> {
        self.0.get(&key.to_ascii_lowercase())
    }

    /// Returns the value that had `key`.
    pub fn insert(&mut self, key: &str, value: T) -> Option<T> {
        self.0.insert(key.to_ascii_lowercase(), value)
    }

    /// Puts `later` on top, key by key.
    pub fn extend(&mut self, later: Self) {
        self.0.extend(later.0);
    }

    /// The values whose keys start with `section` and a colon.
    pub fn below(&self, section: &str) -> impl Iterator<Item = &T> + use<'_, T> {
        // In order, `;` comes right after `:`.
        let section = section.to_ascii_lowercase();
        let inside = self.0.range(format!("{section}:")..format!("{section};"));
        inside.map(|(_, value)| value)
    }

    /// The keys in lower case, in order.
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &String> {
        self.0.keys()
    }

    /// The values in the order of their keys.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.values()
    }

    /// Like [`iter`](Self::iter), to change them.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.values_mut()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn map<U>(self, convert: fn(T) -> U) -> Values<U> {
        let pairs = self.0.into_iter();
        Values(pairs.map(|(key, value)| (key, convert(value))).collect())
    }
}

impl Values {
    /// Files `entry` under its key, and returns the entry that had that key.
    pub fn add(&mut self, entry: Entry) -> Option<Entry> {
        self.0.insert(entry.key.to_ascii_lowercase(), entry)
    }

    /// Notes that a source which was not read would win over each of these.
    pub(crate) fn may_be_overridden(&mut self, note: &Arc<str>) {
        for entry in self.iter_mut() {
            entry.overridable_by = Some(Arc::clone(note));
        }
    }

    /// The entry at `key`, unless it is empty.
    pub(crate) fn filled(&self, key: &str) -> Option<&Entry> {
        self.get(key).filter(|entry| entry.has_value())
    }
}

impl<T> Default for Layers<T> {
    fn default() -> Self {
        Self::of(Values::default())
    }
}

impl<T> Default for Values<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}
