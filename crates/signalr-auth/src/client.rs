use crate::protocol::SignalR;
use crate::{Access, Algorithm, NegotiateReply};

hubauth_service::service_api!(SignalR);

impl Builder {
    /// Sets the application name, which keeps this app's hubs apart from others on one resource.
    pub fn application(mut self, name: impl Into<String>) -> Self {
        self.settings.application = Some(name.into());
        self
    }

    /// Sets the algorithm for connection tokens. REST tokens are always HS256.
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        self.settings.algorithm = algorithm;
        self
    }
}

impl Signer {
    /// The reply to a client's negotiate request. It fails on a bad hub or claim name, and on a token
    /// over [`MAX_TOKEN_LENGTH`](crate::MAX_TOKEN_LENGTH).
    #[inline]
    pub fn negotiate(&self, access: &Access<'_>) -> Result<NegotiateReply, Error> {
        self.member.protocol.negotiate_by_key(&self.member.link, access)
    }

    /// The URL and token for an app server's own connection to `hub`. Append `&cid=` and an id to
    /// the URL for each connection.
    pub fn server_connection(&self, hub: &str, server_id: &str) -> Result<NegotiateReply, Error> {
        self.member.protocol.server_connection_by_key(&self.member.link, hub, server_id)
    }
}

impl Client {
    /// Like [`Signer::negotiate`].
    pub async fn negotiate(&self, access: &Access<'_>) -> Result<NegotiateReply, Error> {
        let member = self.pool.only()?;
        member.protocol.negotiate_by_key(&member.link, access)
    }

    /// Like [`Signer::server_connection`].
    pub async fn server_connection(
        &self,
        hub: &str,
        server_id: &str,
    ) -> Result<NegotiateReply, Error> {
        let member = self.pool.only()?;
        member.protocol.server_connection_by_key(&member.link, hub, server_id)
    }
}
