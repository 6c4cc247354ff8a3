use std::sync::Arc;

use hubauth_service::ServiceEndpoint;

use crate::protocol::WebPubSub;
use crate::{Access, Builder, Error, IntoEndpoints, NegotiateReply, Request, Secret, http};

/// Signs Web PubSub's tokens with a key in plain function calls, for code that has no runtime. Clones are cheap.
#[derive(Debug, Clone)]
pub struct Signer {
    pub(crate) endpoint: Arc<ServiceEndpoint<WebPubSub>>,
}

impl Signer {
    /// The URL that a client connects with, holding a token for `access`.
    ///
    /// ```
    /// use webpubsub_auth::{Access, Signer};
    ///
    /// let signer = Signer::new("Endpoint=https://demo.webpubsub.azure.com;AccessKey=made-up")?;
    /// let reply = signer.negotiate(&Access::hub("chat").user("alice").group("lobby"))?;
    /// assert_eq!(reply.base_url(), "wss://demo.webpubsub.azure.com/client/hubs/chat");
    /// # Ok::<(), webpubsub_auth::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a bad hub name, group name or lifetime, and for
    /// more roles than the service keeps.
    pub fn negotiate(&self, access: &Access<'_>) -> Result<NegotiateReply, Error> {
        self.endpoint
            .protocol
            .negotiate_by_key(&self.endpoint.resource, access)
    }

    /// A signer for a connection string that has a key. [`Builder`] has more settings.
    ///
    /// # Errors
    ///
    /// As for [`Builder::signer`].
    pub fn new(connection_string: impl IntoEndpoints) -> Result<Self, Error> {
        Builder::new(connection_string).signer()
    }

    /// Gives `request` its URL and token, for any HTTP client to send.
    ///
    /// # Errors
    ///
    /// The request has a bad name, or would expose the token over plain `http`.
    pub fn authorize(&self, request: &Request) -> Result<http::Request<Vec<u8>>, Error> {
        self.endpoint.authorize_by_key(request)
    }

    /// The `Authorization` header for a REST call to `url`. The token is for exactly that URL, query included.
    ///
    /// # Errors
    ///
    /// `url` is not on the endpoint, or would expose the token over plain `http`.
    pub fn authorization(&self, url: &str) -> Result<Secret, Error> {
        self.endpoint.authorization_by_key(url)
    }
}
