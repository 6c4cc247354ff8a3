//! What the readers of one file fill, within limits.

use hubauth_text::{MIB, printable, shown};

use crate::names::shown_key;
use crate::setting::Values;
use crate::{Error, Setting, Settings, misconfigured};

/// Each value repeats the keys above it, and containers may share one list of values, so these keep
/// memory in step with the file.
pub(super) const MAX_KEY_LENGTH: usize = 1024;
pub(super) const MAX_SETTINGS: usize = 100_000;
const MAX_BYTES: usize = 64 * MIB;
pub(super) const MAX_PROFILES: usize = 1000;

pub(super) struct File<'a> {
    pub(super) name: &'a str,
    pub(super) settings: Settings,
    count: usize,
    bytes: usize,
}

impl<'a> File<'a> {
    pub(super) fn new(name: &'a str) -> Self {
        Self {
            name,
            settings: Settings::default(),
            count: 0,
            bytes: 0,
        }
    }

    /// The source of `key`. `owner` is a phrase from [`owner`], or empty.
    pub(super) fn source(&self, key: &str, owner: &str) -> String {
        let of = if owner.is_empty() { "" } else { " of " };
        format!("{}{of}{owner} in {}", shown_key(key), self.name)
    }

    /// Puts `setting` into `values`, which will be part of this file's settings.
    pub(super) fn put(&mut self, values: &mut Values, setting: Setting) -> Result<(), Error> {
        self.count += 1;
        self.bytes +=
            setting.key.len() + setting.source.len() + setting.value.expose_secret().len();
        if setting.key.len() > MAX_KEY_LENGTH {
            return Err(key_too_long());
        }
        if self.count > MAX_SETTINGS || self.bytes > MAX_BYTES {
            let message =
                format!("it gives more than the limit of {MAX_SETTINGS} settings or 64 MiB");
            return Err(misconfigured(message));
        }
        values.insert(setting);
        Ok(())
    }

    /// A second profile of one name gets a number.
    pub(super) fn add_profile(&mut self, name: &str, values: Values) -> Result<(), Error> {
        let profiles = &mut self.settings.profiles;
        if profiles.len() == MAX_PROFILES {
            return Err(too_many_profiles());
        }
        let mut name = shown_name(name);
        if profiles.contains_key(&name) {
            name = format!("{name}.{}", profiles.len() + 1);
        }
        profiles.entry(name).or_default().0.extend(values.0);
        Ok(())
    }

    /// Notes settings that `owner` takes from somewhere else.
    pub(super) fn note_unread(&mut self, owner: &str, place: &str) {
        if self.settings.unread.len() < MAX_PROFILES {
            let note = format!(
                "{owner} in {} also reads {place}, which is not in the file",
                self.name
            );
            self.settings.unread.push(note);
        }
    }
}

/// A phrase such as `service web`.
pub(super) fn owner(kind: &str, name: &str) -> String {
    format!("{kind} {}", shown_name(name))
}

/// A name from the file, where a secret may have been pasted.
pub(super) fn shown_name(name: &str) -> String {
    printable(shown(shown_key(name))).into_owned()
}

pub(super) fn too_many_profiles() -> Error {
    misconfigured(format!(
        "it has more than the limit of {MAX_PROFILES} profiles, services, containers or documents"
    ))
}

pub(super) fn key_too_long() -> Error {
    misconfigured(format!(
        "a key is longer than the limit of {MAX_KEY_LENGTH} bytes"
    ))
}
