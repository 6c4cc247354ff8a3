//! What the readers of one file fill within limits, and the few questions that they put to the caller.

use std::sync::Arc;

use hubauth_text::{MIB, printable, shown};

use crate::entry::{Entry, Role, shown_key};
use crate::error::{Error, invalid};
use crate::layers::{Layers, Values};

// Each value repeats the keys above it, and containers may share one list of values, so a small
// file could give a great deal. These limits keep memory in step with the file.

/// The largest file that is read, in bytes.
pub const MAX_FILE_LENGTH: usize = 4 * MIB;
pub(crate) const MAX_KEY_LENGTH: usize = 1024;
pub(crate) const MAX_SETTINGS: usize = 100_000;
const MAX_PROFILES: usize = 1000;
const MAX_BYTES: usize = 64 * MIB;

pub(crate) struct File<'a> {
    pub(crate) name: &'a str,
    pub(crate) subject: &'a Subject,
    pub(crate) layers: Layers,
    budget: Budget,
}

impl<'a> File<'a> {
    pub(crate) fn new(name: &'a str, subject: &'a Subject) -> Self {
        Self {
            name,
            subject,
            layers: Layers::default(),
            budget: Budget::default(),
        }
    }

    /// The source of `key`. `owner` is a phrase from [`owner`], or empty.
    pub(crate) fn source(&self, key: &str, owner: &str) -> String {
        let of = if owner.is_empty() { "" } else { " of " };
        format!("{}{of}{owner} in {}", shown_key(key), self.name)
    }

    /// The variable `name`, with this file and `owner` as its source.
    pub(crate) fn variable(&self, name: &str, value: &str, owner: &str) -> Entry {
        Entry::variable(name, value.into(), self.source(name, owner))
    }

    /// Puts `entry` into `values`, which will be one of this file's layers.
    pub(crate) fn put(&mut self, values: &mut Values, entry: Entry) -> Result<(), Error> {
        check_key(&entry.key)?;
        self.budget.charge(entry.size())?;
        self.subject.add(values, entry);
        Ok(())
    }

    /// Like [`put`](Self::put), for a copy of each of `entries`.
    pub(crate) fn put_all(&mut self, values: &mut Values, entries: &Values) -> Result<(), Error> {
        for entry in entries.iter() {
            self.put(values, entry.clone())?;
        }
        Ok(())
    }

    /// Counts something that costs as much as a setting of `bytes`.
    pub(crate) fn charge(&mut self, bytes: usize) -> Result<(), Error> {
        self.budget.charge(bytes)
    }

    /// Counts one more copy of `values`.
    pub(crate) fn charge_for(&mut self, values: &Values) -> Result<(), Error> {
        values
            .iter()
            .try_for_each(|entry| self.charge(entry.size()))
    }

    /// Whether any of `values` could change what the caller finds.
    pub(crate) fn matters(&self, values: &Values) -> bool {
        values.iter().any(self.subject.matters)
    }

    /// A second profile of one name gets a number.
    pub(crate) fn add_profile(&mut self, name: &str, values: Values) -> Result<(), Error> {
        let number = self.layers.profiles.len() + 1;
        check_profiles(number)?;
        let mut name = shown_name(name);
        if self.layers.profiles.contains_key(&name) {
            name = format!("{name}.{number}");
        }
        self.layers.extend_profile(name, values);
        Ok(())
    }

    /// Notes settings that `owner` takes from somewhere else, and returns the note.
    pub(crate) fn note_unread(&mut self, owner: &str, place: &str) -> Arc<str> {
        let note = format!(
            "{owner} in {} also reads {place}, which is not in the file",
            self.name
        );
        if self.layers.unread.len() < MAX_PROFILES {
            self.layers.unread.push(note.clone());
        }
        note.into()
    }
}

/// The label of the variant that has nothing which is in doubt.
pub(crate) const NO_VARIANT: &str = "none";

/// The name of one way in which `profile` may run, where the file does not tell which way it does.
pub(crate) fn variant(profile: &str, label: &str) -> String {
    format!("{profile}+{label}")
}

/// Whether `profile` is a variant that has something which may not apply.
pub fn is_in_doubt(profile: &str) -> bool {
    profile
        .rsplit_once('+')
        .is_some_and(|(_, label)| label != NO_VARIANT)
}

/// Whether the profile `name` is one of the ways in which `profile` may run.
pub fn is_variant_of(name: &str, profile: &str) -> bool {
    hubauth_text::strip_prefix_any_case(name, profile).is_some_and(|rest| rest.starts_with('+'))
}

/// A phrase such as `service web`.
pub(crate) fn owner(kind: &str, name: &str) -> String {
    format!("{kind} {}", shown_name(name))
}

/// A name from the file, where a secret may have been pasted.
pub(crate) fn shown_name(name: &str) -> String {
    printable(shown(shown_key(name))).into_owned()
}

/// The kind of value that the caller looks for.
///
/// Such a value may come without a key. It gets its keys while the file is read, so that it takes
/// its turn among the other values of those keys.
pub struct Subject {
    /// A variable that holds such a value, and whose name is not its key.
    pub variable: &'static str,
    /// The keys of a value that came without one.
    pub keys_for: fn(&str) -> Vec<String>,
    /// Whether what would pass for a `.env` file is just one such value.
    pub is_whole_file: fn(&str) -> bool,
    /// Whether a text has such a value in it. A Kubernetes object of an unknown kind is read only then.
    pub occurs_in: fn(&str) -> bool,
    /// Whether an entry could change what the caller finds. If so, it is never dropped or guessed at.
    pub matters: fn(&Entry) -> bool,
}

impl Subject {
    /// Adds `entry` to `values`, under other keys if it is the subject's [`variable`](Self::variable).
    pub fn add(&self, values: &mut Values, entry: Entry) {
        if entry.role == Role::Variable && entry.key.eq_ignore_ascii_case(self.variable) {
            self.add_keyless(values, &entry);
        } else {
            values.add(entry);
        }
    }

    pub(crate) fn add_keyless(&self, values: &mut Values, entry: &Entry) {
        for key in (self.keys_for)(entry.value.expose_secret()) {
            values.add(Entry {
                key,
                role: Role::Key,
                ..entry.clone()
            });
        }
    }
}

/// Counts the settings that one source has given.
#[derive(Default)]
pub struct Budget {
    settings: usize,
    bytes: usize,
}

impl Budget {
    /// Counts one more setting.
    ///
    /// # Errors
    ///
    /// If they are now too many, or too large together.
    pub fn charge(&mut self, bytes: usize) -> Result<(), Error> {
        self.settings += 1;
        self.bytes += bytes;
        if self.settings > MAX_SETTINGS || self.bytes > MAX_BYTES {
            return Err(invalid(format!(
                "it gives more than the limit of {MAX_SETTINGS} settings or 64 MiB"
            )));
        }
        Ok(())
    }
}

pub(crate) fn check_key(key: &str) -> Result<(), Error> {
    if key.len() > MAX_KEY_LENGTH {
        return Err(invalid(format!(
            "a key is longer than the limit of {MAX_KEY_LENGTH} bytes"
        )));
    }
    Ok(())
}

pub(crate) fn check_profiles(count: usize) -> Result<(), Error> {
    if count > MAX_PROFILES {
        return Err(invalid(format!(
            "it has more than the limit of {MAX_PROFILES} profiles, services, containers or documents"
        )));
    }
    Ok(())
}
