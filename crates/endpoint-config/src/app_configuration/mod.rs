//! Azure App Configuration as a source of settings.

mod access;
mod items;
mod page;
pub(crate) mod reference;

use std::fmt;
use std::sync::Arc;

use connstr_parse::Endpoint;
use entra_credential::{Clock, HttpClient, TokenCredential};

use self::access::Access;
use self::page::{Page, Request};
use crate::{Error, Settings, misconfigured};

/// Azure puts 100 settings on a page.
const MAX_PAGES: usize = 100;

/// Reads settings from an Azure App Configuration store. Needs the feature `app-configuration`.
///
/// ```no_run
/// # use endpoint_config::{AppConfiguration, Error, Service};
/// # async fn read(connection_string: &str) -> Result<(), Error> {
/// let store = AppConfiguration::from_connection_string(connection_string)?.label("production");
/// let snapshot = store.load().await?;
/// let endpoints = snapshot.settings().endpoints(Service::SignalR)?;
/// if store.has_changed(&snapshot).await? { /* Load again. */ }
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use]
pub struct AppConfiguration {
    endpoint: Endpoint,
    access: Access,
    http: HttpClient,
    clock: Clock,
    labels: Vec<String>,
    prefixes: Vec<String>,
}

/// What a store held when it was read.
#[derive(Debug, Clone)]
pub struct Snapshot {
    settings: Settings,
    pages: Vec<Page>,
}

impl Snapshot {
    /// The settings. Key Vault references are left for [`KeyVault::endpoints`](crate::KeyVault::endpoints).
    pub fn settings(&self) -> &Settings {
        &self.settings
    }
}

impl AppConfiguration {
    /// The store at `url`, by Microsoft Entra ID. The identity needs the role App Configuration Data Reader.
    ///
    /// # Errors
    ///
    /// If `url` is not an `https` URL. Plain `http` is allowed on loopback.
    pub fn new(url: &str, credential: Arc<dyn TokenCredential>) -> Result<Self, Error> {
        Self::with_access(url, Access::Entra(credential))
    }

    /// The store of `Endpoint=https://NAME.azconfig.io;Id=…;Secret=…`.
    ///
    /// # Errors
    ///
    /// If one of the three is missing or damaged. The error never quotes the text.
    pub fn from_connection_string(text: &str) -> Result<Self, Error> {
        let parsed = access::parse(text);
        let (url, access) =
            parsed.map_err(|error| error.context("App Configuration's connection string"))?;
        Self::with_access(url, access)
    }

    /// Also reads the settings with this label. Those without one are read first, and then each label
    /// in order. A later one wins.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.labels.push(label.into());
        self
    }

    /// Reads only keys that start with `prefix`, and takes it off them. Of several, a later one wins
    /// within each label.
    pub fn key_prefix(mut self, prefix: impl Into<String>) -> Self {
        self.prefixes.push(prefix.into());
        self
    }

    /// Sets the HTTP client.
    pub fn http_client(self, http: HttpClient) -> Self {
        Self { http, ..self }
    }

    /// Sets the clock, by which a connection string's requests are dated.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// Reads the settings.
    ///
    /// # Errors
    ///
    /// [`Unauthorized`](crate::ErrorKind::Unauthorized) or [`Forbidden`](crate::ErrorKind::Forbidden)
    /// with the cause, a failure of the network, or a store that is past a limit.
    pub async fn load(&self) -> Result<Snapshot, Error> {
        let labels = std::iter::once("").chain(self.labels.iter().map(String::as_str));
        let labels = Vec::from_iter(labels);
        let everything = [String::new()];
        let prefixes = if self.prefixes.is_empty() {
            everything.as_slice()
        } else {
            &self.prefixes
        };
        let mut reader = items::Reader::new(&self.endpoint);
        let mut pages = Vec::new();
        for label in labels {
            for prefix in prefixes {
                let outcome = self.list(label, prefix, &mut reader, &mut pages).await;
                outcome.map_err(|error| self.about_the_store(error))?;
            }
        }
        Ok(Snapshot {
            settings: reader.into_settings(),
            pages,
        })
    }

    /// Whether [`load`](Self::load) would read anything else than it did for `snapshot`. It asks for
    /// each page by its ETag, so what has not changed is not sent. A secret that a Key Vault reference
    /// points to may change unseen.
    ///
    /// # Errors
    ///
    /// As for [`load`](Self::load).
    pub async fn has_changed(&self, snapshot: &Snapshot) -> Result<bool, Error> {
        for page in &snapshot.pages {
            if !self
                .is_current(page)
                .await
                .map_err(|error| self.about_the_store(error))?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn with_access(url: &str, access: Access) -> Result<Self, Error> {
        let endpoint: Endpoint = url.parse()?;
        if endpoint.scheme() != "https" && !(endpoint.scheme() == "http" && endpoint.is_loopback())
        {
            return Err(misconfigured(format!(
                "the store at {endpoint} must use https"
            )));
        }
        let (http, clock) = (HttpClient::new(), Clock::system());
        Ok(Self {
            endpoint,
            access,
            http,
            clock,
            labels: Vec::new(),
            prefixes: Vec::new(),
        })
    }

    async fn list(
        &self,
        label: &str,
        prefix: &str,
        reader: &mut items::Reader<'_>,
        pages: &mut Vec<Page>,
    ) -> Result<(), Error> {
        let mut request = Request::list(&self.endpoint, label, prefix)?;
        for _ in 0..MAX_PAGES {
            let (page, items) = self.page(request).await?;
            items.iter().try_for_each(|item| reader.add(item, prefix))?;
            let next = page.next.clone();
            pages.push(page);
            let Some(next) = next else { return Ok(()) };
            request = next;
        }
        Err(misconfigured(format!(
            "one label's settings fill more than the limit of {MAX_PAGES} pages; give a key prefix"
        )))
    }

    fn about_the_store(&self, error: Error) -> Error {
        error.context(format_args!(
            "cannot read App Configuration at {}",
            self.endpoint
        ))
    }
}

impl fmt::Debug for AppConfiguration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AppConfiguration")
            .field("endpoint", &self.endpoint)
            .finish_non_exhaustive()
    }
}
