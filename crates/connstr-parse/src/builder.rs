use hubauth_secret::Secret;

use crate::connection_string::Parts;
use crate::{Auth, ConnectionString, Error, ErrorKind, Service, WarningKind, grammar, read, write};

/// Generates a connection string, as the Azure portal does. What it builds has been parsed back, so
/// no value can add a key of its own or be silently dropped.
#[derive(Clone)]
#[must_use]
pub struct Builder {
    service: Option<Service>,
    pub(crate) endpoint: String,
    pub(crate) client_endpoint: Option<String>,
    pub(crate) server_endpoint: Option<String>,
    pub(crate) version: Option<String>,
    pub(crate) entity_path: Option<String>,
    pub(crate) emulator: bool,
    pub(crate) auth: Auth,
    pub(crate) other: Vec<(Secret, Secret)>,
    is_new: bool,
}

impl Builder {
    pub(crate) fn new(endpoint: String) -> Self {
        Self {
            service: None,
            endpoint,
            client_endpoint: None,
            server_endpoint: None,
            version: None,
            entity_path: None,
            emulator: false,
            auth: Auth::None,
            other: Vec::new(),
            is_new: true,
        }
    }

    pub(crate) fn from_parts(parts: &Parts) -> Self {
        // Service Bus strings end their endpoint in a slash, and some readers count on it.
        let slash = if parts.service == Service::ServiceBus {
            "/"
        } else {
            ""
        };
        Self {
            service: Some(parts.service),
            endpoint: format!("{}{slash}", parts.endpoint),
            client_endpoint: parts.client_endpoint.as_ref().map(ToString::to_string),
            server_endpoint: parts.server_endpoint.as_ref().map(ToString::to_string),
            version: parts.version.clone(),
            entity_path: parts.entity_path.clone(),
            emulator: parts.emulator,
            auth: parts.auth.clone(),
            other: parts.other.clone(),
            is_new: false,
        }
    }

    /// States the service, where the endpoint does not tell it.
    pub fn service(self, service: Service) -> Self {
        Self {
            service: Some(service),
            ..self
        }
    }

    /// Sets how the string authenticates.
    pub fn auth(self, auth: Auth) -> Self {
        Self { auth, ..self }
    }

    /// Sets the gateway that clients connect through.
    pub fn client_endpoint(self, url: impl Into<String>) -> Self {
        Self {
            client_endpoint: Some(url.into()),
            ..self
        }
    }

    /// Sets the gateway that the backend's own calls go through.
    pub fn server_endpoint(self, url: impl Into<String>) -> Self {
        Self {
            server_endpoint: Some(url.into()),
            ..self
        }
    }

    /// Limits a Service Bus string to one entity.
    pub fn entity_path(self, path: impl Into<String>) -> Self {
        Self {
            entity_path: Some(path.into()),
            ..self
        }
    }

    /// Sets `UseDevelopmentEmulator`, which turns TLS off for Service Bus.
    pub fn development_emulator(self, emulator: bool) -> Self {
        Self { emulator, ..self }
    }

    /// Checks every value and builds the string.
    ///
    /// ```
    /// # use connstr_parse::{Auth, ConnectionString, Identity};
    /// let builder = ConnectionString::builder("sb://demo.servicebus.windows.net");
    /// let built = builder.auth(Auth::Entra(Identity::Default)).entity_path("orders").build()?;
    /// assert_eq!(built.to_string(), "Endpoint=sb://demo.servicebus.windows.net/;AuthType=azure;EntityPath=orders");
    /// # Ok::<(), connstr_parse::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::UnsafeValue`] for a value with a `;`, a line break or outer blanks, or one that
    /// has no meaning for the service. Otherwise whatever parsing the string would give, such as
    /// [`ErrorKind::EmptyValue`].
    pub fn build(self) -> Result<ConnectionString, Error> {
        for (key, value) in write::pairs(&self) {
            if value.is_empty() {
                return Err(Error::new(ErrorKind::EmptyValue, format!("{key} is empty")));
            }
            if value.contains([';', '\r', '\n']) || value.trim_matches(grammar::is_blank) != value {
                let message = format!(
                    "{key} holds a `;`, a line break or outer blanks, which a connection string \
                     cannot carry"
                );
                return Err(Error::new(ErrorKind::UnsafeValue, message));
            }
        }
        // Positions would point into text that the caller never saw.
        let mut built =
            read::connection_string(write::exposed(&self).expose_secret(), self.service)
                .map_err(|error| error.at(None))?;
        if let Some(warning) = built
            .warnings
            .iter()
            .find(|w| w.kind() == WarningKind::IgnoredKey)
        {
            return Err(Error::new(ErrorKind::UnsafeValue, warning.message()));
        }
        if self.is_new && built.service() != Service::ServiceBus {
            built.parts.version = Some("1.0".to_owned());
        }
        Ok(built)
    }
}

/// Its values are unchecked, and any of them could hold a pasted secret.
impl std::fmt::Debug for Builder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Builder")
            .field("auth", &self.auth.kind())
            .finish_non_exhaustive()
    }
}
