//! One value, its key, and where it came from.

use std::sync::Arc;

use hubauth_secret::Secret;
use hubauth_text::strip_prefix_any_case;

use crate::stand_in;

/// How the key of one of .NET's connection strings starts.
pub const CONNECTION_STRINGS: &str = "ConnectionStrings:";

/// The variables that name what .NET calls the environment. The first that is set counts.
pub const STAGE_VARIABLES: [&str; 3] = [
    "DOTNET_ENVIRONMENT",
    "ASPNETCORE_ENVIRONMENT",
    "AZURE_FUNCTIONS_ENVIRONMENT",
];

/// .NET reads a variable that starts with one of these and `CONNSTR_` as a connection string.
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

/// One value of a source.
#[derive(Clone)]
pub struct Entry {
    /// With `:` between its parts, in the letter case in which it was written.
    pub key: String,
    /// As it was written. Nothing in it is expanded.
    pub value: Secret,
    /// Where it came from, fit for a message.
    pub source: String,
    /// What it is to the program that runs with it.
    pub role: Role,
    /// What the file has in place of the value, such as `${NAME}`, fit for a message.
    pub stand_in: Option<String>,
    /// A note on a source that would win over it, and that was not read.
    pub overridable_by: Option<Arc<str>>,
    /// Whether the file ends in its value, with nothing to show that the value is whole.
    pub ends_the_file: bool,
}

/// What an entry is to the program that runs with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It reaches the program's configuration alone.
    Key,
    /// It reaches the program's environment.
    Variable,
    /// Its place in a file's JSON. The same value is also filed under the name that the program sees.
    Duplicate,
}

impl Entry {
    /// An entry with [`Role::Key`].
    pub fn new(key: String, value: Secret, source: String) -> Self {
        Self {
            key,
            value,
            source,
            role: Role::Key,
            stand_in: None,
            overridable_by: None,
            ends_the_file: false,
        }
    }

    /// The environment variable `name`.
    pub fn variable(name: &str, value: Secret, source: String) -> Self {
        Self {
            role: Role::Variable,
            ..Self::new(key_of_variable(name), value, source)
        }
    }

    /// Notes what the file has in place of the value, if anything.
    pub fn standing_in(self, stand_in: Option<String>) -> Self {
        Self { stand_in, ..self }
    }

    /// The value without outer blanks, whatever it is.
    pub fn raw(&self) -> &str {
        self.value.expose_secret().trim()
    }

    /// An empty value counts as none, and so can cancel an earlier source's.
    pub fn has_value(&self) -> bool {
        !self.raw().is_empty()
    }

    /// What stands in for the value, if something else must supply that.
    pub fn missing(&self) -> Option<String> {
        let noted = self.stand_in.clone();
        noted.or_else(|| stand_in::as_a_whole_value(self.raw()))
    }

    /// The bytes that it keeps.
    pub fn size(&self) -> usize {
        self.key.len() + self.source.len() + self.value.expose_secret().len()
    }
}

/// The key that .NET gives to a variable.
pub fn key_of_variable(name: &str) -> String {
    let prefixed = PREFIXES.iter().find_map(|prefix| {
        let rest = strip_prefix_any_case(name, prefix)?;
        let rest = strip_prefix_any_case(rest, "CONNSTR_")?;
        Some(format!("{CONNECTION_STRINGS}{rest}"))
    });
    let name = prefixed.as_deref().unwrap_or(name);
    name.replace("__", ":").replace('/', ":")
}

/// `key` for a message. One that has run into a value holds that value's secret.
pub fn shown_key(key: &str) -> &str {
    if key.contains('=') {
        "a key with `=`"
    } else {
        key
    }
}
