use std::sync::Arc;

use hubauth_hub::HubEndpoints;
use hubauth_service::Setup;

use crate::protocol::WebPubSub;
use crate::{Client, Error, IntoEndpoints, Options, Signer};

/// Configures a [`Client`] or a [`Signer`] for Web PubSub.
#[derive(Debug)]
#[must_use]
pub struct Builder(Setup<WebPubSub>);

impl Builder {
    /// Starts from a connection string or from endpoints.
    pub fn new(endpoints: impl IntoEndpoints) -> Self {
        Self(Setup::new(endpoints))
    }

    /// Sets the clock and what else comes from the surroundings.
    pub fn options(mut self, options: Options) -> Self {
        self.0.options = options;
        self
    }

    /// Sends REST calls through a reverse proxy at `url`, as `ServerEndpoint` in the connection
    /// string does. Audiences and client URLs stay those of the endpoint. With several endpoints,
    /// give each its own `ServerEndpoint` instead.
    pub fn reverse_proxy(mut self, url: impl Into<String>) -> Self {
        self.0.settings.reverse_proxy = Some(url.into());
        self
    }

    /// Sets the scope that Entra tokens are asked for, in place of `https://webpubsub.azure.com/.default`.
    /// A user has reported that Azure China needs `https://webpubsub.azure.cn/.default`.
    ///
    /// Needs the feature `entra`.
    #[cfg(feature = "entra")]
    pub fn entra_scope(mut self, scope: &str) -> Self {
        let audience = scope.strip_suffix("/.default").unwrap_or(scope);
        self.0.settings.entra_audience = Some(audience.trim_end_matches('/').to_owned());
        self
    }

    /// Builds a client. Nothing is contacted yet.
    ///
    /// # Errors
    ///
    /// A connection string is refused, or selects Entra ID without the feature `entra`. Several
    /// endpoints need a primary among them, and the feature `http`.
    pub fn client(self) -> Result<Client, Error> {
        Ok(Client {
            endpoints: Arc::new(HubEndpoints::new(self.0)?),
        })
    }

    /// Builds a signer.
    ///
    /// # Errors
    ///
    /// The connection string is refused or needs Entra ID, or there is not exactly one.
    pub fn signer(self) -> Result<Signer, Error> {
        Ok(Signer {
            endpoint: Arc::new(self.0.into_offline_endpoint()?),
        })
    }
}
