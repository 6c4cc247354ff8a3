use std::fmt;
use std::sync::Arc;

use hubauth_core::{Error, NamedEndpoint};

use crate::{AzureResource, Options, Protocol, misconfigured};

/// One endpoint of one service, ready for use.
pub struct ServiceEndpoint<P> {
    /// The endpoint as it was configured.
    pub named: NamedEndpoint,
    /// The part that all services share. It holds the Entra tokens.
    pub resource: Arc<AzureResource>,
    /// The service's own part. It holds SignalR's temporary key.
    pub protocol: Arc<P>,
}

impl<P: Protocol> ServiceEndpoint<P> {
    pub(crate) fn new(
        named: NamedEndpoint,
        options: &Options,
        settings: &P::Settings,
    ) -> Result<Self, Error> {
        let mut connection = named.connection().clone();
        if let Some(url) = P::server_endpoint(settings) {
            connection = connection.to_builder().server_endpoint(url).build()?;
        }
        let resource = AzureResource::new(connection, P::entra_audience(settings), options);
        let needs_entra = match &resource {
            Ok(resource) => resource.is_entra(),
            Err(_) => named.connection().auth().identity().is_some(),
        };
        if needs_entra && let Some(service_crate) = P::BUILT_WITHOUT_ENTRA {
            return Err(misconfigured(format!(
                "the feature `entra` is off, and the connection string needs Microsoft Entra ID; turn it \
                 on for {service_crate}, or for hubauth if you use that"
            )));
        }
        let resource = Arc::new(resource?);
        let protocol = Arc::new(P::new(&resource, settings)?);
        Ok(Self {
            named,
            resource,
            protocol,
        })
    }

    /// An endpoint of a client. An error says which endpoint it is about, if that has a name or
    /// a source.
    pub fn new_for_client(
        named: NamedEndpoint,
        options: &Options,
        settings: &P::Settings,
    ) -> Result<Self, Error> {
        if named.name().is_empty() && named.source().is_none() {
            return Self::new(named, options, settings);
        }
        let description = named.to_string();
        Self::new(named, options, settings).map_err(|error| error.context(description))
    }

    /// This endpoint with its tokens and keys, under a new name, kind or source. `None` if `named`
    /// has another connection string.
    pub fn relabelled(&self, named: &NamedEndpoint) -> Option<Self> {
        (self.named.connection() == named.connection()).then(|| Self {
            named: named.clone(),
            resource: Arc::clone(&self.resource),
            protocol: Arc::clone(&self.protocol),
        })
    }
}

impl<P> fmt::Debug for ServiceEndpoint<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.resource.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use connstr_parse::Service;
    use hubauth_core::Secret;

    use super::*;
    use crate::Target;

    /// A service crate without its feature `entra`, whether or not this crate has that.
    #[derive(Debug)]
    struct KeyOnly;

    impl Protocol for KeyOnly {
        const SERVICE: Service = Service::SignalR;
        const HEALTH_ROUTE: Option<&str> = None;
        const BUILT_WITHOUT_ENTRA: Option<&str> = Some("signalr-auth");
        type Settings = ();

        fn new(_: &Arc<AzureResource>, (): &()) -> Result<Self, Error> {
            Ok(Self)
        }

        fn key_authorization(
            &self,
            _: &AzureResource,
            _: &str,
            _: Target<'_>,
        ) -> Result<Secret, Error> {
            Err(misconfigured("it signs nothing"))
        }
    }

    #[test]
    fn a_crate_without_the_feature_builds_no_client_for_entra() {
        let build = |auth: &str| {
            let connection = format!("Endpoint=https://demo.example;{auth}")
                .parse()
                .unwrap();
            ServiceEndpoint::<KeyOnly>::new(
                NamedEndpoint::new("", connection),
                &Options::new(),
                &(),
            )
        };
        build("AccessKey=k").unwrap();
        let message = build("AuthType=azure.msi").unwrap_err().to_string();
        assert!(
            message.starts_with("the feature `entra` is off"),
            "{message}"
        );
        assert!(message.contains("signalr-auth"), "{message}");
    }
}
