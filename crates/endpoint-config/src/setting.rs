//! One value, and the view that one program has of them all.

use std::collections::BTreeMap;
use std::fmt;

use connstr_parse::ConnectionString;
use hubauth_core::{Error, ErrorKind, Secret};
use hubauth_settings_files::{Entry, Role};
use hubauth_text::strip_prefix_any_case;

use crate::error::misconfigured;

/// How App Service's two kinds of reference start.
pub(crate) const KEY_VAULT: &str = "@Microsoft.KeyVault(";
pub(crate) const APP_CONFIGURATION: &str = "@Microsoft.AppConfiguration(";

pub(crate) type Values = hubauth_settings_files::Values<Setting>;

/// One value, and where it came from.
#[derive(Clone)]
pub struct Setting {
    pub(crate) entry: Entry,
    pub(crate) origin: Origin,
    /// The source of another value that a file has for this variable of the process.
    pub(crate) hides: Option<String>,
    /// What the source was before a reference was resolved, if one was.
    pub(crate) reference: Option<String>,
    /// The second key in the output of `az … key list`.
    pub(crate) other_key: Option<Secret>,
}

/// The kind of source that a value came from, which says how far it is trusted.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Origin {
    File,
    Environment,
    /// App Configuration or Key Vault, at this address.
    #[cfg(feature = "key-vault")]
    Store(std::sync::Arc<connstr_parse::Endpoint>),
}

impl Setting {
    /// The value.
    pub fn value(&self) -> &Secret {
        &self.entry.value
    }

    /// The file and key, or the variable, that it came from.
    pub fn source(&self) -> &str {
        &self.entry.source
    }

    pub(crate) fn new(entry: Entry) -> Self {
        Self {
            entry,
            origin: Origin::File,
            hides: None,
            reference: None,
            other_key: None,
        }
    }

    pub(crate) fn key(&self) -> &str {
        &self.entry.key
    }

    /// The value without outer blanks, whatever it is.
    pub(crate) fn raw(&self) -> &str {
        self.entry.raw()
    }

    pub(crate) fn is_reference(&self) -> bool {
        let starts_with = |start| strip_prefix_any_case(self.raw(), start).is_some();
        starts_with(KEY_VAULT) || starts_with(APP_CONFIGURATION)
    }

    /// Notes that the value is now that of `target`, which a reference led to.
    #[cfg(feature = "key-vault")]
    pub(crate) fn resolved_to(&mut self, target: fmt::Arguments<'_>) {
        self.reference
            .get_or_insert_with(|| self.entry.source.clone());
        self.entry.source += &format!(", from {target}");
    }

    /// The value, unless it is elsewhere, or it or its key is damaged.
    pub(crate) fn text(&self) -> Result<&str, Error> {
        self.check().map_err(|error| error.context(self.source()))?;
        Ok(self.raw())
    }

    fn check(&self) -> Result<(), Error> {
        let is_garbled = |text: &str| text.contains(char::REPLACEMENT_CHARACTER);
        if is_garbled(self.raw()) || is_garbled(self.key()) {
            let message = "it has a character from a legacy code page; save the file as UTF-8";
            return Err(misconfigured(message));
        }
        if self.key().contains('=') {
            return Err(misconfigured(
                "a key seems to have run into its value; separate them",
            ));
        }
        if let Some(stand_in) = self.entry.missing() {
            let kind = ErrorKind::ConnectionString(connstr_parse::ErrorKind::Placeholder);
            let message = format!("its value is not in the file; it comes from {stand_in}");
            return Err(Error::new(kind, message));
        }
        if self.is_reference() {
            // The parser's refusal has the kind by which a caller knows to resolve it.
            self.raw().parse::<ConnectionString>()?;
        }
        Ok(())
    }
}

/// What follows `start` in `text`, if that is a reference of this kind.
#[cfg(feature = "key-vault")]
pub(crate) fn reference_fields<'a>(text: &'a str, start: &str) -> Result<Option<&'a str>, Error> {
    let fields = strip_prefix_any_case(text, start);
    match fields.and(connstr_parse::internal::damaged_reference(text)) {
        Some(damage) => Err(misconfigured(damage)),
        None => Ok(fields),
    }
}

impl fmt::Debug for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Setting")
            .field("source", &self.source())
            .finish_non_exhaustive()
    }
}

/// A profile's own settings, over those that all share.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(crate) profile: Option<&'a str>,
    /// The profile's own settings. Without a profile, these are the shared ones.
    pub(crate) top: &'a Values,
    pub(crate) shared: &'a Values,
}

impl<'a> View<'a> {
    /// One layer by itself.
    pub(crate) fn of(layer: &'a Values) -> Self {
        Self {
            profile: None,
            top: layer,
            shared: layer,
        }
    }

    /// An empty value counts as none, and still hides a shared one.
    pub(crate) fn get(self, key: &str) -> Option<&'a Setting> {
        let setting = self.top.get(key).or_else(|| self.shared.get(key));
        setting.filter(|setting| setting.entry.has_value())
    }

    /// Like [`get`](Self::get), if the setting reaches the program's environment.
    pub(crate) fn variable(self, name: &str) -> Option<&'a Setting> {
        self.get(name)
            .filter(|setting| setting.entry.role == Role::Variable)
    }

    /// The settings below `section`, in the order of their keys.
    pub(crate) fn below(self, section: &str) -> Vec<&'a Setting> {
        let mut by_key = BTreeMap::new();
        for setting in self.shared.below(section).chain(self.top.below(section)) {
            by_key.insert(setting.key().to_ascii_lowercase(), setting);
        }
        by_key.retain(|_, setting| setting.entry.has_value());
        by_key.into_values().collect()
    }
}

/// The error that lists where each profile has `what` from.
pub(crate) fn disagreement<'a>(
    what: &str,
    sources: impl Iterator<Item = (View<'a>, &'a str)>,
) -> Error {
    let each =
        sources.map(|(view, source)| format!("{} ({source})", view.profile.unwrap_or_default()));
    let each = Vec::from_iter(each).join("; ");
    misconfigured(format!(
        "the profiles disagree on {what}, so pick one: {each}"
    ))
}
