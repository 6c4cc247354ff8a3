use std::sync::Arc;

use hubauth_service::SingleEndpoint;

use crate::protocol::ServiceBus;
use crate::{
    Access, Builder, ConnectionString, Error, IntoEndpoints, NamedEndpoint, Request, Secret, Token,
    TokenProvider, http,
};

/// Gives tokens for one namespace and calls its REST API, by a rule's key or by Microsoft Entra ID.
///
/// Make one and clone it: clones are cheap and share all state. With a key, futures that send nothing
/// are ready at once, under any executor. All else needs a Tokio runtime.
#[derive(Debug, Clone)]
pub struct Client {
    pub(crate) endpoint: Arc<SingleEndpoint<ServiceBus>>,
}

impl Client {
    /// A token for `access`, for an `Authorization` header or an AMQP put-token message.
    ///
    /// With a key it is a shared access signature. With Entra ID it is a bearer token, whose reach is
    /// that of the identity's roles and whose life is Entra ID's choice.
    ///
    /// ```
    /// use servicebus_auth::{Access, Client};
    ///
    /// # pollster::block_on(async {
    /// let bus = Client::new("Endpoint=sb://demo.servicebus.windows.net/;SharedAccessKeyName=send;SharedAccessKey=made-up")?;
    /// let token = bus.token(&Access::entity("orders")).await?;
    /// assert_eq!(token.put_token().name, "sb://demo.servicebus.windows.net/orders");
    /// # Ok::<(), servicebus_auth::Error>(()) }).unwrap();
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Signer::token`](crate::Signer::token). With Entra ID also a refused credential, or a
    /// failure of the network.
    pub async fn token(&self, access: &Access<'_>) -> Result<Token, Error> {
        let endpoint = self.endpoint.pick();
        endpoint.protocol.token(&endpoint.resource, access).await
    }

    /// A client for a connection string or for endpoints. Nothing is contacted yet. [`Builder`] has
    /// more settings.
    ///
    /// # Errors
    ///
    /// As for [`Builder::client`].
    pub fn new(endpoints: impl IntoEndpoints) -> Result<Self, Error> {
        Builder::new(endpoints).client()
    }

    /// A client for the namespace at `endpoint`, such as `sb://demo.servicebus.windows.net/`, that signs in
    /// with your own credential.
    ///
    /// Needs the feature `entra`.
    ///
    /// # Errors
    ///
    /// `endpoint` is not a URL.
    #[cfg(feature = "entra")]
    pub fn with_credential(
        endpoint: &str,
        credential: Arc<dyn crate::TokenCredential>,
    ) -> Result<Self, Error> {
        let options = crate::Options::new().credential(credential);
        let connection = hubauth_service::Setup::<ServiceBus>::entra_connection(endpoint)?;
        Builder::new(connection).options(options).client()
    }

    /// Authorizes and sends `request` over HTTPS. A call that may have taken effect is never repeated.
    ///
    /// Needs the feature `http`.
    ///
    /// ```
    /// use servicebus_auth::{Client, Error, requests};
    ///
    /// async fn order(bus: &Client) -> Result<(), Error> {
    ///     bus.send(&requests::send("orders").json(&[1, 2, 3])).await?;
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// Any status but 2xx is an error that says why, except a 404 to `HEAD`. A missing right or role is
    /// [`Forbidden`](crate::ErrorKind::Forbidden), although Service Bus answers 401.
    #[cfg(feature = "http")]
    pub async fn send(&self, request: &Request) -> Result<http::Response<Vec<u8>>, Error> {
        self.endpoint.pick().call(request).await.into_result()
    }

    /// Like [`Signer::connection_string`](crate::Signer::connection_string).
    ///
    /// # Errors
    ///
    /// The path is bad, or the client has no key.
    pub fn connection_string(&self, access: &Access<'_>) -> Result<ConnectionString, Error> {
        let endpoint = self.endpoint.pick();
        endpoint.protocol.narrowed(&endpoint.resource, access)
    }

    /// A provider that keeps one token, and renews it before it expires or when the key is replaced.
    ///
    /// ```
    /// use servicebus_auth::{Access, Client};
    ///
    /// # pollster::block_on(async {
    /// let bus = Client::new("Endpoint=sb://demo.servicebus.windows.net/;SharedAccessKeyName=send;SharedAccessKey=made-up")?;
    /// let tokens = bus.provider(Access::entity("orders"));
    /// let token = tokens.token().await?; // Ask again at `renew_at`.
    /// assert!(token.renew_at() < token.valid_until());
    /// # Ok::<(), servicebus_auth::Error>(()) }).unwrap();
    /// ```
    pub fn provider(&self, access: Access<'static>) -> TokenProvider<Self> {
        TokenProvider::new(self.clone(), access)
    }

    /// Gives `request` its URL and token, for any HTTP client to send.
    ///
    /// # Errors
    ///
    /// The request has a bad name, or no token can be had for it.
    pub async fn authorize(&self, request: &Request) -> Result<http::Request<Vec<u8>>, Error> {
        self.endpoint.pick().authorize(request).await
    }

    /// The `Authorization` header for a REST call to `url`.
    ///
    /// # Errors
    ///
    /// `url` is not on the namespace or would expose the token, or no token can be had for it.
    pub async fn authorization(&self, url: &str) -> Result<Secret, Error> {
        self.endpoint.pick().authorization(url).await
    }

    /// The endpoint in use. There is always one.
    pub fn endpoints(&self) -> Vec<NamedEndpoint> {
        vec![self.endpoint.pick().named.clone()]
    }

    /// What is doubtful in the connection strings, such as an unknown key, another service's host, or two
    /// strings for one resource. With the feature `http`, these are also logged.
    pub fn warnings(&self) -> Vec<String> {
        self.endpoint.warnings()
    }

    /// Replaces the key or the namespace while requests run. If the connection string has not
    /// changed, the tokens are kept.
    ///
    /// # Errors
    ///
    /// As for [`Builder::client`]. The old endpoint then stays.
    pub fn replace(&self, endpoints: impl IntoEndpoints) -> Result<(), Error> {
        self.endpoint.replace(endpoints)
    }

    /// Checks the string, credential, identity, reachability and authorization, with calls that
    /// change nothing.
    ///
    /// Needs the feature `http`.
    #[cfg(feature = "http")]
    pub async fn doctor(&self) -> Vec<crate::Check> {
        hubauth_service::online::doctor(&self.endpoint.pick(), &self.endpoint.left_out())
            .await
            .into()
    }
}
