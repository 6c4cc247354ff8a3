use std::sync::Arc;

use hubauth_service::{Setup, SingleEndpoint};

use crate::protocol::ServiceBus;
use crate::{Client, Error, IntoEndpoints, Options, Product, Signer};

/// Configures a [`Client`] or a [`Signer`] for Service Bus.
#[derive(Debug)]
#[must_use]
pub struct Builder(Setup<ServiceBus>);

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

    /// Says that the namespace is for Event Hubs or Relay. It matters only for Entra ID.
    pub fn product(mut self, product: Product) -> Self {
        self.0.settings = product;
        self
    }

    /// Builds a client. Nothing is contacted yet.
    ///
    /// # Errors
    ///
    /// The connection string is refused, or selects Entra ID without the feature `entra`, or the
    /// endpoints are of more than one namespace.
    pub fn client(self) -> Result<Client, Error> {
        Ok(Client {
            endpoint: Arc::new(SingleEndpoint::new(self.0)?),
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
