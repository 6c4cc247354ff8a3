//! Where a command's settings come from: `-c`; else `--config` and `--app-config`; else the environment.

use endpoint_config::{AppConfiguration, MAX_FILE_LENGTH, Settings};
use hubauth_core::{Environment, Error, ErrorKind, Secret};
use hubauth_text::shown_path;

use crate::arguments::Global;
use crate::input::{read, read_secret, unreadable};

pub(crate) const VARIABLE: &str = "HUBAUTH_CONNECTION_STRING";
const STORE_VARIABLE: &str = "HUBAUTH_APP_CONFIG";
/// What `credential=workloadidentity` falls back on, and what hides a file's own identity.
const IDENTITY_VARIABLES: [&str; 4] = [
    "AZURE_CLIENT_SECRET",
    "AZURE_CLIENT_ID",
    "AZURE_TENANT_ID",
    "AZURE_FEDERATED_TOKEN_FILE",
];

#[derive(Default)]
pub(crate) struct Origin {
    /// With this, there are no settings.
    pub(crate) text: Option<OneString>,
    pub(crate) settings: Settings,
    pub(crate) has_store: bool,
}

/// A connection string that was given by itself.
pub(crate) struct OneString {
    pub(crate) text: Secret,
    pub(crate) source: String,
}

impl Origin {
    fn of_one_string(text: Secret, source: String) -> Self {
        Self {
            text: Some(OneString { text, source }),
            ..Self::default()
        }
    }
}

impl Global {
    pub(crate) async fn origin(&self) -> Result<Origin, Error> {
        let environment = Environment::process();
        let store = self
            .app_config
            .as_deref()
            .or(environment.get(STORE_VARIABLE));
        if store.is_none() && !(self.label.is_empty() && self.key_prefix.is_empty()) {
            return Err(misconfigured(format!(
                "--label and --key-prefix need --app-config or {STORE_VARIABLE}"
            )));
        }
        if let Some(path) = &self.connection_file {
            return Ok(Origin::of_one_string(read_secret(path)?, shown_path(path)));
        }
        let is_only_environment = self.config.is_empty() && store.is_none();
        if is_only_environment && let Some(text) = environment.get(VARIABLE) {
            let source = format!("environment variable {VARIABLE}");
            return Ok(Origin::of_one_string(text.into(), source));
        }

        let mut settings = self.files()?;
        if let Some(store) = store {
            let snapshot = self.store(store, &settings)?.load().await?;
            settings = settings.overridden_by(snapshot.settings().clone());
        }
        // Files are judged alone, whatever else this shell has set.
        let is_read = |name: &str| {
            is_only_environment || store.is_some() || IDENTITY_VARIABLES.contains(&name)
        };
        let variables =
            Environment::from_iter(environment.iter().filter(|(name, _)| is_read(name)));
        let settings = settings.overridden_by(Settings::from_environment(&variables));
        Ok(Origin {
            text: None,
            settings,
            has_store: store.is_some(),
        })
    }

    fn files(&self) -> Result<Settings, Error> {
        let mut settings = Settings::default();
        for path in &self.config {
            let bytes = read(path, MAX_FILE_LENGTH).map_err(|why| unreadable(path, why))?;
            settings =
                settings.overridden_by(Settings::from_file_contents(&shown_path(path), &bytes)?);
        }
        match &self.profile {
            Some(name) => settings.profile(name),
            None => Ok(settings),
        }
    }

    /// `text` is a URL or a connection string.
    fn store(&self, text: &str, files: &Settings) -> Result<AppConfiguration, Error> {
        let mut store = match (text.contains('='), &self.app_config) {
            (true, None) => AppConfiguration::from_connection_string(text)?,
            (true, Some(_)) => {
                let message = format!(
                    "--app-config takes a URL; put a connection string in {STORE_VARIABLE}"
                );
                return Err(Error::new(ErrorKind::InvalidInput, message));
            }
            (false, _) => {
                let environment = files.identity_environment(Environment::process())?;
                let host = text.trim_end_matches('/');
                AppConfiguration::new(text, self.default_credential(environment, host)?)?
            }
        };
        for label in &self.label {
            store = store.label(label);
        }
        for prefix in &self.key_prefix {
            store = store.key_prefix(prefix);
        }
        Ok(store.http_client(self.http_client()?))
    }
}

pub(crate) fn misconfigured(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::Configuration, message)
}
