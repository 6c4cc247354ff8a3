use std::fmt;

use crate::{ConnectionString, Error, Secret, Service};

/// One of a backend's Azure resources: its connection string, and what sets it apart from others.
///
/// ```
/// # use hubauth_core::{EndpointKind, NamedEndpoint};
/// let connection = "Endpoint=https://west.service.signalr.net;AuthType=azure".parse()?;
/// let standby = NamedEndpoint::new("west", connection).with_kind(EndpointKind::Secondary);
/// assert_eq!(standby.connection().endpoint().host(), "west.service.signalr.net");
/// # Ok::<(), hubauth_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct NamedEndpoint {
    name: String,
    kind: EndpointKind,
    connection: ConnectionString,
    other_key: Option<Secret>,
    source: Option<String>,
    /// Where the reference stands that led to it, if one did.
    reference: Option<String>,
    warnings: Vec<String>,
}

/// When clients are sent to an endpoint.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum EndpointKind {
    /// Whenever it is healthy.
    Primary,
    /// Only while no primary is healthy.
    Secondary,
}

impl NamedEndpoint {
    /// A primary endpoint. The name may be empty.
    pub fn new(name: impl Into<String>, connection: ConnectionString) -> Self {
        let kind = EndpointKind::Primary;
        Self {
            name: name.into(),
            kind,
            connection,
            other_key: None,
            source: None,
            reference: None,
            warnings: Vec::new(),
        }
    }

    /// Gives it another name.
    #[must_use]
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            ..self
        }
    }

    /// Makes it a primary or a secondary.
    #[must_use]
    pub fn with_kind(self, kind: EndpointKind) -> Self {
        Self { kind, ..self }
    }

    /// Adds the resource's other access key. It never signs; it verifies upstream calls.
    #[must_use]
    pub fn with_other_key(self, key: impl Into<Secret>) -> Self {
        Self {
            other_key: Some(key.into()),
            ..self
        }
    }

    /// Records where it was configured, for messages.
    #[must_use]
    pub fn with_source(self, source: impl Into<String>) -> Self {
        Self {
            source: Some(source.into()),
            ..self
        }
    }

    /// Its name. That of the unnamed endpoint is empty.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it is a primary or a secondary.
    pub fn kind(&self) -> EndpointKind {
        self.kind
    }

    /// Its connection string.
    pub fn connection(&self) -> &ConnectionString {
        &self.connection
    }

    /// The access key that the connection string does not hold, if it is known.
    pub fn other_key(&self) -> Option<&Secret> {
        self.other_key.as_ref()
    }

    /// Where it was configured, unless that was in code.
    pub fn source(&self) -> Option<&str> {
        self.source.as_deref()
    }

    /// Why it may not be the endpoint that its settings meant: it hides another, a field is not used,
    /// or something that could change it was not understood. A client logs these, and has them too.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A host that names no service was taken for SignalR's, so the string is read again.
    fn for_service(mut self, service: Service) -> Result<Self, Error> {
        if self.connection.service() != service {
            let text = self.connection.to_secret();
            let parsed = ConnectionString::parse_for(service, text.expose_secret());
            self.connection = parsed.map_err(|error| Error::from(error).context(&self))?;
        }
        Ok(self)
    }
}

/// Ties an endpoint to its setting, although its source also names what a reference led to.
pub trait FromSetting {
    /// Records the source of the setting that held a reference to it.
    #[must_use]
    fn through_reference(self, source: Option<String>) -> Self;

    /// Sets [`NamedEndpoint::warnings`].
    #[must_use]
    fn with_warnings(self, warnings: Vec<String>) -> Self;

    /// The source of its setting, as it was before any reference was resolved.
    fn setting_source(&self) -> Option<&str>;
}

impl FromSetting for NamedEndpoint {
    fn through_reference(self, source: Option<String>) -> Self {
        Self {
            reference: source,
            ..self
        }
    }

    fn with_warnings(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }

    fn setting_source(&self) -> Option<&str> {
        self.reference.as_deref().or(self.source())
    }
}

impl fmt::Display for NamedEndpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name.as_str() {
            "" => write!(f, "endpoint {}", self.connection.endpoint())?,
            name => write!(f, "endpoint {name:?} at {}", self.connection.endpoint())?,
        }
        self.source
            .as_ref()
            .map_or(Ok(()), |source| write!(f, " (from {source})"))
    }
}

impl EndpointKind {
    /// `primary` or `secondary`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Primary => "primary",
            Self::Secondary => "secondary",
        }
    }
}

/// What a client can be made from: a connection string as text or parsed, or [`NamedEndpoint`]s.
pub trait IntoEndpoints {
    /// The endpoints, read as endpoints of `service`.
    ///
    /// # Errors
    ///
    /// If a connection string does not parse as one for `service`.
    fn into_endpoints(self, service: Service) -> Result<Vec<NamedEndpoint>, Error>;
}

impl IntoEndpoints for Vec<NamedEndpoint> {
    fn into_endpoints(self, service: Service) -> Result<Vec<NamedEndpoint>, Error> {
        self.into_iter()
            .map(|endpoint| endpoint.for_service(service))
            .collect()
    }
}

impl<const N: usize> IntoEndpoints for [NamedEndpoint; N] {
    fn into_endpoints(self, service: Service) -> Result<Vec<NamedEndpoint>, Error> {
        Vec::from(self).into_endpoints(service)
    }
}

impl IntoEndpoints for &str {
    fn into_endpoints(self, service: Service) -> Result<Vec<NamedEndpoint>, Error> {
        ConnectionString::parse_for(service, self)?.into_endpoints(service)
    }
}

macro_rules! forward {
    ($($from:ty => |$value:ident| $to:expr),+ $(,)?) => {$(
        impl IntoEndpoints for $from {
            fn into_endpoints(self, service: Service) -> Result<Vec<NamedEndpoint>, Error> {
                let $value = self;
                $to.into_endpoints(service)
            }
        }
    )+};
}

forward! {
    NamedEndpoint => |endpoint| vec![endpoint],
    ConnectionString => |connection| NamedEndpoint::new("", connection),
    &ConnectionString => |connection| connection.clone(),
    String => |text| Secret::from(text),
    &String => |text| text.as_str(),
    Secret => |text| text.expose_secret(),
    &Secret => |text| text.expose_secret(),
}
