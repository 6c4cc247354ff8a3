use std::sync::Arc;

use hubauth_service::ServiceEndpoint;

use crate::protocol::SignalR;
use crate::{Access, Builder, Error, IntoEndpoints, NegotiateReply, Request, Secret, http};

/// Signs SignalR's tokens with a key in plain function calls, for code that has no runtime. Clones are cheap.
#[derive(Debug, Clone)]
pub struct Signer {
    pub(crate) endpoint: Arc<ServiceEndpoint<SignalR>>,
}

impl Signer {
    /// The reply to a client's negotiate request: where to connect, and a token for `access`.
    ///
    /// ```
    /// use signalr_auth::{Access, Signer};
    ///
    /// let signer = Signer::new("Endpoint=https://demo.service.signalr.net;AccessKey=made-up")?;
    /// let reply = signer.negotiate(&Access::hub("chat").user("alice"))?;
    /// assert_eq!(reply.url(), "https://demo.service.signalr.net/client/?hub=chat");
    /// # Ok::<(), signalr_auth::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a bad hub name, user id, claim name or lifetime, and
    /// [`TokenTooLong`](crate::ErrorKind::TokenTooLong) past [`MAX_TOKEN_LENGTH`](crate::MAX_TOKEN_LENGTH).
    #[inline]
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

    /// The URL and token for an app server's own connection to `hub`. Append `&cid=` and an id to
    /// the URL for each connection.
    ///
    /// # Errors
    ///
    /// The hub's name is bad, or the token would be too long.
    pub fn server_connection(&self, hub: &str, server_id: &str) -> Result<NegotiateReply, Error> {
        self.endpoint
            .protocol
            .server_connection_by_key(&self.endpoint.resource, hub, server_id)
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
