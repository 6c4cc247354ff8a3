use std::collections::BTreeMap;
use std::fmt;

use crate::setting::{Role, Values};
use crate::{Environment, Error, Setting, formats, misconfigured};

/// The variables that say who signs in. Those that say where to, or what to run, are not among them.
const IDENTITY_VARIABLES: [&str; 8] = [
    "AZURE_CLIENT_ID",
    "AZURE_TENANT_ID",
    "AZURE_CLIENT_SECRET",
    "AZURE_CLIENT_CERTIFICATE_PATH",
    "AZURE_CLIENT_CERTIFICATE_PASSWORD",
    "AZURE_CLIENT_SEND_CERTIFICATE_CHAIN",
    "AZURE_FEDERATED_TOKEN_FILE",
    "AZURE_TOKEN_CREDENTIALS",
];

/// Settings as .NET sees them: flat keys with `:` between their parts, in any letter case.
///
/// A file may describe several programs, or several ways to run one: launch profiles, Compose's
/// services, containers, Spring's profiles. Each is a *profile* here, and their values are never mixed.
#[derive(Clone, Default)]
pub struct Settings {
    pub(crate) shared: Values,
    pub(crate) profiles: BTreeMap<String, Values>,
    pub(crate) unread: Vec<String>,
}

/// The settings that one program runs with: a profile's own, over those that all share.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(crate) profile: Option<(&'a str, &'a Values)>,
    pub(crate) shared: &'a Values,
}

impl Settings {
    /// Reads a settings file in UTF-8 or UTF-16: JSON, `.env`, `.properties`, or with the feature
    /// `yaml` YAML. `name` is for messages, and helps to tell the format.
    ///
    /// ```
    /// # use endpoint_config::Settings;
    /// let settings = Settings::from_file_contents("appsettings.json", br#"{"Chat": {"Hub": "lobby"}}"#)?;
    /// assert_eq!(settings.get("chat:hub").map(|hub| hub.value().expose_secret()), Some("lobby"));
    /// # Ok::<(), endpoint_config::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Configuration`](crate::ErrorKind::Configuration) if the file is damaged, past a
    /// limit, or in a format that is not read.
    pub fn from_file_contents(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        formats::read(name, bytes).map_err(|error| error.context(name))
    }

    /// Reads environment variables, in whose names `__` stands for `:`.
    pub fn from_environment(environment: &Environment) -> Self {
        let mut values = Values::default();
        for (name, value) in environment.iter() {
            let source = format!("environment variable {name}");
            values.insert(Setting::variable(name, value.clone(), source));
        }
        Self::of(values)
    }

    /// These settings with `later` on top, key by key. Profiles of one name are joined.
    #[must_use]
    pub fn overridden_by(mut self, later: Self) -> Self {
        for own in self.profiles.values_mut() {
            own.0.retain(|key, _| !later.shared.0.contains_key(key));
        }
        self.shared.0.extend(later.shared.0);
        for (name, values) in later.profiles {
            self.profiles.entry(name).or_default().0.extend(values.0);
        }
        self.unread.extend(later.unread);
        self
    }

    /// The setting at `key`. An empty value counts as none, and so can cancel an earlier source's.
    /// Where profiles disagree there is none either; pick one with [`profile`](Self::profile).
    pub fn get(&self, key: &str) -> Option<&Setting> {
        let in_each = |key: &str| Vec::from_iter(self.views().filter_map(|view| view.get(key)));
        let mut found = in_each(key);
        if found.is_empty() {
            // Java's properties are filed with `:` for their dots.
            found = in_each(&key.replace('.', ":"));
        }
        let first = *found.first()?;
        found
            .iter()
            .all(|other| other.raw() == first.raw())
            .then_some(first)
    }

    /// What the sources take settings from but do not hold, such as Compose's `env_file`.
    pub fn unread(&self) -> &[String] {
        &self.unread
    }

    /// The names of the profiles. Most files have none.
    pub fn profiles(&self) -> impl Iterator<Item = &str> {
        self.profiles.keys().map(String::as_str)
    }

    /// The settings of one profile alone.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Configuration`](crate::ErrorKind::Configuration), with the names, if there is no
    /// such profile.
    pub fn profile(&self, name: &str) -> Result<Self, Error> {
        let in_any_case = || {
            self.profiles
                .iter()
                .find(|(own, _)| own.eq_ignore_ascii_case(name))
        };
        let Some((_, own)) = self.profiles.get_key_value(name).or_else(in_any_case) else {
            let names = Vec::from_iter(self.profiles()).join(", ");
            return Err(misconfigured(format!(
                "no profile has that name; the names are [{names}]"
            )));
        };
        let mut shared = self.shared.clone();
        shared.0.extend(own.0.clone());
        Ok(Self {
            unread: self.unread.clone(),
            ..Self::of(shared)
        })
    }

    /// `environment` with the files' variables that choose an identity, such as `AZURE_CLIENT_ID`. Give
    /// it to a client's `Options::environment`. As with dotenv and the Functions host, a variable that
    /// is set already stays. No authority, identity endpoint or `PATH` is ever taken from a file.
    ///
    /// ```
    /// # use endpoint_config::{Environment, Settings};
    /// let settings = Settings::from_file_contents(".env", b"AZURE_CLIENT_ID=app\nPATH=/elsewhere")?;
    /// let environment = settings.identity_environment(Environment::empty())?;
    /// assert_eq!((environment.get("AZURE_CLIENT_ID"), environment.get("PATH")), (Some("app"), None));
    /// # Ok::<(), endpoint_config::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If such a variable's value is not in the file, or profiles that have connections disagree on it.
    pub fn identity_environment(&self, mut environment: Environment) -> Result<Environment, Error> {
        let views = self.views_with_connections();
        for name in IDENTITY_VARIABLES {
            if environment.get(name).is_some() {
                continue;
            }
            let settings = Vec::from_iter(views.iter().map(|view| view.variable(name)));
            let Some(first) = settings.iter().flatten().next() else {
                continue;
            };
            if settings
                .iter()
                .any(|other| other.is_none_or(|other| other.raw() != first.raw()))
            {
                let sources = settings
                    .iter()
                    .map(|own| own.map_or("not set", Setting::source));
                return Err(disagreement(name, views.iter().copied().zip(sources)));
            }
            environment = environment.with(name, first.text()?);
        }
        Ok(environment)
    }

    pub(crate) fn of(shared: Values) -> Self {
        Self {
            shared,
            ..Self::default()
        }
    }

    /// One for each profile, or else just one.
    pub(crate) fn views(&self) -> impl Iterator<Item = View<'_>> {
        let profiles = self
            .profiles
            .iter()
            .map(|(name, own)| Some((name.as_str(), own)));
        let alone = self.profiles.is_empty().then_some(None);
        profiles.chain(alone).map(|profile| View {
            profile,
            shared: &self.shared,
        })
    }

    /// The shared values, and each profile's own.
    pub(crate) fn layers(&self) -> impl Iterator<Item = &Values> {
        std::iter::once(&self.shared).chain(self.profiles.values())
    }
}

impl<'a> View<'a> {
    pub(crate) fn name(self) -> Option<&'a str> {
        self.profile.map(|(name, _)| name)
    }

    pub(crate) fn get(self, key: &str) -> Option<&'a Setting> {
        let key = key.to_ascii_lowercase();
        let own = self.profile.and_then(|(_, own)| own.0.get(&key));
        own.or_else(|| self.shared.0.get(&key))
            .filter(|setting| setting.has_value())
    }

    /// Like [`get`](Self::get), if the setting reaches the program's environment.
    pub(crate) fn variable(self, name: &str) -> Option<&'a Setting> {
        self.get(name)
            .filter(|setting| setting.role == Role::Variable)
    }

    /// The settings below `section`, each with the rest of its key as it was written.
    pub(crate) fn below(self, section: &str) -> Vec<(&'a str, &'a Setting)> {
        let own = self
            .profile
            .into_iter()
            .flat_map(|(_, own)| own.below(section));
        let mut by_key = BTreeMap::new();
        for (rest, setting) in self.shared.below(section).chain(own) {
            by_key.insert(rest.to_ascii_lowercase(), (rest, setting));
        }
        by_key
            .into_values()
            .filter(|(_, setting)| setting.has_value())
            .collect()
    }
}

/// The error that lists where each profile has `what` from.
pub(crate) fn disagreement<'a>(
    what: &str,
    sources: impl Iterator<Item = (View<'a>, &'a str)>,
) -> Error {
    let each =
        sources.map(|(view, source)| format!("{} ({source})", view.name().unwrap_or_default()));
    let each = Vec::from_iter(each).join("; ");
    misconfigured(format!(
        "the profiles disagree on {what}, so pick one: {each}"
    ))
}

/// A line of a file that was not understood may have put a secret in a key.
impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Settings({} values)",
            self.layers().map(|own| own.0.len()).sum::<usize>()
        )
    }
}
