//! From what a builder collects to the endpoints in use.

use std::fmt;

use connstr_parse::{Auth, ConnectionString, Identity, Service};
use hubauth_core::{Error, IntoEndpoints, NamedEndpoint};

use crate::resource::no_key;
use crate::{Options, Protocol, ServiceEndpoint, misconfigured};

/// What a service's `Builder` holds.
pub struct Setup<P: Protocol> {
    /// The endpoints, or why they cannot be read.
    pub endpoints: Result<Vec<NamedEndpoint>, Error>,
    /// What the client takes from its surroundings.
    pub options: Options,
    /// The service's own settings.
    pub settings: P::Settings,
}

impl<P: Protocol> Setup<P> {
    /// Reads `endpoints`. A fault is reported when the client or the signer is built.
    pub fn new(endpoints: impl IntoEndpoints) -> Self {
        Self {
            endpoints: endpoints.into_endpoints(P::SERVICE),
            options: Options::new(),
            settings: P::Settings::default(),
        }
    }

    /// The connection string for the resource at `url` by Microsoft Entra ID.
    pub fn entra_connection(url: &str) -> Result<ConnectionString, Error> {
        let builder = ConnectionString::builder(url).service(P::SERVICE);
        Ok(builder.auth(Auth::Entra(Identity::Default)).build()?)
    }

    /// The one endpoint of a `Signer`, which must work without the network.
    pub fn into_offline_endpoint(self) -> Result<ServiceEndpoint<P>, Error> {
        let [named] = self.endpoints?.try_into().map_err(|all: Vec<_>| {
            misconfigured(format!(
                "a Signer takes one endpoint, found {}; use a Client",
                all.len()
            ))
        })?;
        if let Auth::Entra(_) = named.connection().auth() {
            return Err(no_key(named.connection()));
        }
        let endpoint = ServiceEndpoint::new(named, &self.options, &self.settings)?;
        if !endpoint.resource.works_offline() {
            return Err(no_key(endpoint.resource.connection()));
        }
        Ok(endpoint)
    }
}

impl<P: Protocol> fmt::Debug for Setup<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.endpoints {
            Ok(endpoints) => f
                .debug_list()
                .entries(endpoints.iter().map(ToString::to_string))
                .finish(),
            Err(error) => error.fmt(f),
        }
    }
}

/// A client's endpoints, one for each Azure resource.
#[derive(Debug)]
pub struct Distinct {
    /// Primaries first. It is never empty.
    pub endpoints: Vec<NamedEndpoint>,
    /// One for each connection string that was left out.
    pub left_out: Vec<String>,
}

/// All that a client has to say of its configuration: what was left out, and what the settings
/// and the parser doubted.
pub fn warnings<'a>(
    endpoints: impl ExactSizeIterator<Item = &'a NamedEndpoint>,
    left_out: &[String],
) -> Vec<String> {
    let is_one = endpoints.len() == 1;
    let mut warnings = left_out.to_vec();
    for endpoint in endpoints {
        // These name their sources, and several endpoints may have the same.
        for warning in endpoint.warnings() {
            if !warnings.contains(warning) {
                warnings.push(warning.clone());
            }
        }
        for warning in endpoint.connection().warnings() {
            let text = if is_one {
                warning.to_string()
            } else {
                format!("{endpoint}: {warning}")
            };
            warnings.push(hubauth_text::printable(&text).into_owned());
        }
    }
    warnings
}

impl Distinct {
    /// Where a resource is given twice, the first primary counts, as in Microsoft's SDK.
    pub fn of(mut given: Vec<NamedEndpoint>, service: Service) -> Result<Self, Error> {
        if given.is_empty() {
            return Err(misconfigured(format!(
                "no endpoint for {service} is configured"
            )));
        }
        given.sort_by_key(NamedEndpoint::kind);
        let mut endpoints: Vec<NamedEndpoint> = Vec::new();
        let mut left_out = Vec::new();
        for endpoint in given {
            let address = endpoint.connection().endpoint();
            match endpoints
                .iter()
                .find(|kept| kept.connection().endpoint() == address)
            {
                None => endpoints.push(endpoint),
                Some(kept) if kept.connection() == endpoint.connection() => {}
                Some(kept) => left_out.push(given_twice(kept, &endpoint)),
            }
        }
        // Builds without the network have no logger; `Client::warnings` has these in any build.
        #[cfg(feature = "http")]
        for warning in warnings(endpoints.iter(), &left_out) {
            tracing::warn!("{warning}");
        }
        Ok(Self {
            endpoints,
            left_out,
        })
    }
}

fn given_twice(kept: &NamedEndpoint, dropped: &NamedEndpoint) -> String {
    let warning = format!(
        "two connection strings are for one resource: {} is used, and {} is left out; give each its \
         own client",
        described(kept),
        described(dropped),
    );
    hubauth_text::printable(&warning).into_owned()
}

fn described(endpoint: &NamedEndpoint) -> String {
    let connection = endpoint.connection();
    let mut text = match connection.auth().key_name() {
        Some(rule) => format!("{endpoint} with the rule {}", hubauth_text::shown(rule)),
        None => format!("{endpoint} by {}", connection.auth().kind()),
    };
    if let Some(entity) = connection.entity_path() {
        text += &format!(" for {entity}");
    }
    text
}
