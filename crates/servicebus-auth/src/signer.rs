use std::sync::Arc;

use hubauth_service::ServiceEndpoint;

use crate::protocol::ServiceBus;
use crate::{
    Access, Builder, ConnectionString, Error, IntoEndpoints, Request, Secret, Token, TokenProvider,
    http,
};

/// Signs Service Bus's tokens with a key in plain function calls, for code that has no runtime. Clones are cheap.
#[derive(Debug, Clone)]
pub struct Signer {
    pub(crate) endpoint: Arc<ServiceEndpoint<ServiceBus>>,
}

impl Signer {
    /// A shared access signature for `access`. A ready-made signature in the connection string is
    /// returned as it is, if it is live and covers the path.
    ///
    /// ```
    /// use servicebus_auth::{Access, Signer};
    ///
    /// let signer = Signer::new("Endpoint=sb://demo.servicebus.windows.net/;SharedAccessKeyName=send;SharedAccessKey=made-up")?;
    /// let token = signer.token(&Access::entity("orders"))?;
    /// assert!(token.authorization().expose_secret().starts_with("SharedAccessSignature sr="));
    /// # Ok::<(), servicebus_auth::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a bad path or lifetime, or a path outside the
    /// connection string's `EntityPath`. [`Configuration`](crate::ErrorKind::Configuration) for a ready-made
    /// signature that will not do.
    #[inline]
    pub fn token(&self, access: &Access<'_>) -> Result<Token, Error> {
        self.endpoint
            .protocol
            .token_by_key(&self.endpoint.resource, access)
    }

    /// A signer for a connection string that has a key. [`Builder`] has more settings.
    ///
    /// # Errors
    ///
    /// As for [`Builder::signer`].
    pub fn new(connection_string: impl IntoEndpoints) -> Result<Self, Error> {
        Builder::new(connection_string).signer()
    }

    /// A connection string with an expiring signature in place of the key, for an AMQP client.
    ///
    /// For a subscription, its `EntityPath` is the topic, as Microsoft's clients expect. The signature
    /// still reaches only the subscription.
    ///
    /// # Errors
    ///
    /// The path is bad, or the signer has only a ready-made signature.
    pub fn connection_string(&self, access: &Access<'_>) -> Result<ConnectionString, Error> {
        self.endpoint
            .protocol
            .narrowed(&self.endpoint.resource, access)
    }

    /// A provider that keeps one token and renews it before it expires.
    pub fn provider(&self, access: Access<'static>) -> TokenProvider<Self> {
        TokenProvider::new(self.clone(), access)
    }

    /// Gives `request` its URL and token, for any HTTP client to send.
    ///
    /// # Errors
    ///
    /// The request has a bad name, or would expose the token over plain `http`.
    pub fn authorize(&self, request: &Request) -> Result<http::Request<Vec<u8>>, Error> {
        self.endpoint.authorize_by_key(request)
    }

    /// The `Authorization` header for a REST call to `url`.
    ///
    /// # Errors
    ///
    /// `url` is not on the endpoint, or would expose the token over plain `http`.
    pub fn authorization(&self, url: &str) -> Result<Secret, Error> {
        self.endpoint.authorization_by_key(url)
    }
}
