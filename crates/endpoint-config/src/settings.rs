use std::collections::BTreeMap;
use std::fmt;

use crate::{Environment, Error, Secret, formats, misconfigured, names};

/// App Service's prefixes for connection strings.
const PREFIXES: [&str; 11] = [
    "CUSTOM",
    "SQL",
    "SQLAZURE",
    "MYSQL",
    "POSTGRESQL",
    "SERVICEBUS",
    "EVENTHUB",
    "NOTIFICATIONHUB",
    "APIHUB",
    "DOCDB",
    "REDISCACHE",
];

/// Settings as .NET sees them: flat keys with `:` between their parts, in any letter case.
#[derive(Clone, Default)]
pub struct Settings(pub(crate) BTreeMap<String, Setting>);

/// One value, and where it came from.
#[derive(Clone)]
pub struct Setting {
    /// As it was written, for the letter case of names.
    pub(crate) key: String,
    pub(crate) value: Secret,
    pub(crate) source: String,
    /// The second key in the output of `az … key list`.
    pub(crate) other_key: Option<Secret>,
}

impl Setting {
    /// The value.
    pub fn value(&self) -> &Secret {
        &self.value
    }

    /// The file and key, or the variable, that it came from.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// The value, unless it or its key is damaged.
    pub(crate) fn text(&self) -> Result<&str, Error> {
        let text = self.value.expose_secret().trim();
        if text.contains(char::REPLACEMENT_CHARACTER)
            || self.key.contains(char::REPLACEMENT_CHARACTER)
        {
            return Err(misconfigured(format!(
                "{}: it has a character from a legacy code page; save the file as UTF-8",
                self.source
            )));
        }
        if self.key.contains('=') {
            let advice = "a key seems to have run into its value; separate them";
            return Err(misconfigured(format!("{}: {advice}", self.source)));
        }
        Ok(text)
    }
}

impl Settings {
    /// Reads a JSON or `.env` file, told apart by content, in UTF-8 or UTF-16. `name` is for messages.
    pub fn from_file_contents(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        formats::read(name, bytes).map_err(|error| error.context(name))
    }

    /// Reads environment variables, in whose names `__` stands for `:`.
    pub fn from_environment(environment: &Environment) -> Self {
        let mut settings = Self::default();
        for (name, value) in environment.iter() {
            settings.set_variable(name, value.clone(), format!("environment variable {name}"));
        }
        settings
    }

    /// These settings with `later` on top, key by key.
    #[must_use]
    pub fn overridden_by(mut self, later: Self) -> Self {
        self.0.extend(later.0);
        self
    }

    /// The setting at `key`. An empty value counts as none, and so can cancel an earlier source's.
    pub fn get(&self, key: &str) -> Option<&Setting> {
        self.0.get(&key.to_ascii_lowercase()).filter(|setting| has_value(setting))
    }

    /// The settings below `section`, each with the rest of its key as it was written.
    pub(crate) fn below(&self, section: &str) -> impl Iterator<Item = (&str, &Setting)> {
        let prefix = format!("{}:", section.to_ascii_lowercase());
        let length = prefix.len();
        let inside =
            self.0.range(prefix.clone()..).take_while(move |(key, _)| key.starts_with(&prefix));
        inside
            .filter_map(move |(_, setting)| Some((setting.key.get(length..)?, setting)))
            .filter(|(_, setting)| has_value(setting))
    }

    pub(crate) fn set(&mut self, key: String, value: Secret, source: String) -> Option<Setting> {
        self.0.insert(key.to_ascii_lowercase(), Setting { key, value, source, other_key: None })
    }

    pub(crate) fn set_variable(&mut self, name: &str, value: Secret, source: String) {
        if name.eq_ignore_ascii_case("HUBAUTH_CONNECTION_STRING") {
            return self.set_connection_string(value, None, &source);
        }
        let prefixed = PREFIXES.iter().find_map(|prefix| {
            let rest = hubauth_text::strip_prefix_any_case(name, &format!("{prefix}CONNSTR_"))?;
            Some(format!("ConnectionStrings:{rest}"))
        });
        self.set(
            prefixed.as_deref().unwrap_or(name).replace("__", ":").replace('/', ":"),
            value,
            source,
        );
    }

    /// Files a string that came without a key under that of each service that it may be for.
    pub(crate) fn set_connection_string(
        &mut self,
        value: Secret,
        other_key: Option<Secret>,
        source: &str,
    ) {
        for key in names::possible_services(&value).into_iter().map(names::main_key) {
            let setting = Setting {
                key: key.clone(),
                value: value.clone(),
                source: source.to_owned(),
                other_key: other_key.clone(),
            };
            self.0.insert(key.to_ascii_lowercase(), setting);
        }
    }
}

fn has_value(setting: &Setting) -> bool {
    !setting.value.expose_secret().trim().is_empty()
}

/// A line of a file that was not understood may have put a secret in a key.
impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Settings({} values)", self.0.len())
    }
}

impl fmt::Debug for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Setting").field("source", &self.source).finish_non_exhaustive()
    }
}
