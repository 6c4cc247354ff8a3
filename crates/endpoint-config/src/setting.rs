//! One value, and a flat set of them.

use std::collections::BTreeMap;
use std::fmt;

use connstr_parse::ConnectionString;

use crate::{Error, ErrorKind, Secret, misconfigured, names, stand_in};

/// One value, and where it came from.
#[derive(Clone)]
pub struct Setting {
    /// As it was written, for the letter case of names.
    pub(crate) key: String,
    pub(crate) value: Secret,
    pub(crate) source: String,
    /// What `source` was before a reference was resolved, if one was.
    pub(crate) reference: Option<String>,
    pub(crate) role: Role,
    /// The second key in the output of `az … key list`.
    pub(crate) other_key: Option<Secret>,
    /// What the file has in place of the value, such as `${NAME}`. It is fit for a message.
    pub(crate) stand_in: Option<String>,
}

/// What a setting is to the program that runs with it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Key,
    /// It reaches the program's environment.
    Variable,
    /// Its place in a file's JSON. The same value is also filed under the name that the program sees.
    Duplicate,
}

/// Settings by their keys in lower case.
#[derive(Clone, Default)]
pub(crate) struct Values(pub(crate) BTreeMap<String, Setting>);

impl Setting {
    /// The value.
    pub fn value(&self) -> &Secret {
        &self.value
    }

    /// The file and key, or the variable, that it came from.
    pub fn source(&self) -> &str {
        &self.source
    }

    pub(crate) fn new(key: String, value: Secret, source: String) -> Self {
        Self {
            key,
            value,
            source,
            reference: None,
            role: Role::Key,
            other_key: None,
            stand_in: None,
        }
    }

    pub(crate) fn variable(name: &str, value: Secret, source: String) -> Self {
        Self {
            role: Role::Variable,
            ..Self::new(names::key_of_variable(name), value, source)
        }
    }

    /// Notes what the file has in place of the value, if anything.
    pub(crate) fn standing_in(self, stand_in: Option<String>) -> Self {
        Self { stand_in, ..self }
    }

    /// Notes that the value is now that of `target`, which a reference led to.
    #[cfg(feature = "key-vault")]
    pub(crate) fn resolved_to(&mut self, target: fmt::Arguments<'_>) {
        self.reference.get_or_insert_with(|| self.source.clone());
        self.source += &format!(", from {target}");
    }

    /// The value without outer blanks, whatever it is.
    pub(crate) fn raw(&self) -> &str {
        self.value.expose_secret().trim()
    }

    /// An empty value counts as none, and so can cancel an earlier source's.
    pub(crate) fn has_value(&self) -> bool {
        !self.raw().is_empty()
    }

    /// What stands in for the value, if something else must supply that.
    pub(crate) fn missing(&self) -> Option<String> {
        self.stand_in
            .clone()
            .or_else(|| stand_in::as_a_whole_value(self.raw()))
    }

    /// The value, unless it is elsewhere, or it or its key is damaged.
    pub(crate) fn text(&self) -> Result<&str, Error> {
        self.check().map_err(|error| error.context(&self.source))?;
        Ok(self.raw())
    }

    fn check(&self) -> Result<(), Error> {
        let text = self.raw();
        if text.contains(char::REPLACEMENT_CHARACTER)
            || self.key.contains(char::REPLACEMENT_CHARACTER)
        {
            let message = "it has a character from a legacy code page; save the file as UTF-8";
            return Err(misconfigured(message));
        }
        if self.key.contains('=') {
            return Err(misconfigured(
                "a key seems to have run into its value; separate them",
            ));
        }
        if let Some(stand_in) = self.missing() {
            let kind = ErrorKind::ConnectionString(connstr_parse::ErrorKind::Placeholder);
            let message = format!("its value is not in the file; it comes from {stand_in}");
            return Err(Error::new(kind, message));
        }
        if stand_in::is_reference(text) {
            // The parser's refusal has the kind by which a caller knows to resolve it.
            text.parse::<ConnectionString>()?;
        }
        Ok(())
    }
}

impl Values {
    /// Returns the setting that had its key.
    pub(crate) fn insert(&mut self, setting: Setting) -> Option<Setting> {
        if setting.role == Role::Variable && setting.key.eq_ignore_ascii_case(names::OWN_VARIABLE) {
            self.insert_connection_string(&setting);
            return None;
        }
        self.0.insert(setting.key.to_ascii_lowercase(), setting)
    }

    /// Files a string that came without a key under that of each service that it may be for.
    pub(crate) fn insert_connection_string(&mut self, setting: &Setting) {
        for key in names::possible_services(&setting.value)
            .into_iter()
            .map(names::main_key)
        {
            self.insert(Setting {
                key,
                role: Role::Key,
                ..setting.clone()
            });
        }
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Setting> {
        self.0
            .get(&key.to_ascii_lowercase())
            .filter(|setting| setting.has_value())
    }

    /// The settings below `section`, each with the rest of its key as it was written.
    pub(crate) fn below(&self, section: &str) -> impl Iterator<Item = (&str, &Setting)> + use<'_> {
        let prefix = format!("{}:", section.to_ascii_lowercase());
        let length = prefix.len();
        let inside = self.0.range(prefix.clone()..);
        let inside = inside.take_while(move |(key, _)| key.starts_with(&prefix));
        inside.filter_map(move |(_, setting)| Some((setting.key.get(length..)?, setting)))
    }
}

impl fmt::Debug for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Setting")
            .field("source", &self.source)
            .finish_non_exhaustive()
    }
}
