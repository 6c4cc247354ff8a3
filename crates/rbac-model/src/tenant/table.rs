//! Values that are found by name once, and by a small number from then on.

#![expect(
    clippy::indexing_slicing,
    reason = "an Id comes from its table, which never shrinks"
)]

use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

use foldhash::HashMap;

/// A place in a [`Table`] of `T`. Only a table makes one, and a table never shrinks.
pub(crate) struct Id<T>(u32, PhantomData<fn() -> T>);

#[derive(Clone)]
pub(crate) struct Table<T> {
    by_key: HashMap<Box<str>, Id<T>>,
    values: Vec<T>,
}

impl<T> Table<T> {
    #[inline]
    pub(crate) fn find(&self, key: &str) -> Option<Id<T>> {
        self.by_key.get(key).copied()
    }

    /// Adds a value that is reached only through its id.
    pub(crate) fn push(&mut self, value: T) -> Id<T> {
        self.values.push(value);
        // Memory runs out long before 2^32 values.
        Id((self.values.len() - 1) as u32, PhantomData)
    }

    pub(crate) fn find_or_add(&mut self, key: &str, new: impl FnOnce() -> T) -> Id<T> {
        self.find(key).unwrap_or_else(|| {
            let id = self.push(new());
            self.by_key.insert(key.into(), id);
            id
        })
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = (Id<T>, &T)> {
        self.values
            .iter()
            .enumerate()
            .map(|(index, value)| (Id(index as u32, PhantomData), value))
    }
}

impl<T> Index<Id<T>> for Table<T> {
    type Output = T;

    #[inline]
    fn index(&self, id: Id<T>) -> &T {
        &self.values[id.0 as usize]
    }
}

impl<T> IndexMut<Id<T>> for Table<T> {
    fn index_mut(&mut self, id: Id<T>) -> &mut T {
        &mut self.values[id.0 as usize]
    }
}

// Derives would require these traits of `T` too.

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self {
            by_key: HashMap::default(),
            values: Vec::new(),
        }
    }
}

impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Id<T> {}

impl<T> PartialEq for Id<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Id<T> {}

impl<T> Hash for Id<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}
