use crate::protocol::SignalR;
use crate::{Access, Algorithm, NegotiateReply};

hubauth_service::service_api!(SignalR);
hubauth_service::hub_api!();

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

    /// With Entra ID, has the service sign each client token (`:generateToken`) instead of fetching a
    /// temporary key. The role SignalR REST API Owner allows only this way. It costs a call for each
    /// token, carries no claims, and rounds lifetimes down to whole minutes, but not below one.
    #[cfg(feature = "entra")]
    pub fn generate_token(mut self, generate_token: bool) -> Self {
        self.settings.generate_token = generate_token;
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
    /// Like [`Signer::negotiate`]. With Entra ID the first call waits for a temporary key, and no
    /// later one does while that key is valid. Of several endpoints, a healthy one is chosen.
    pub async fn negotiate(&self, access: &Access<'_>) -> Result<NegotiateReply, Error> {
        let mut route = self.pool.route(&access.hub, access.user.as_deref()).await;
        loop {
            let Member { link, protocol, .. } = route.next_member()?;
            let outcome = match link.is_entra() {
                #[cfg(feature = "entra")]
                true => protocol.negotiate_by_entra(link, access).await,
                _ => protocol.negotiate_by_key(link, access),
            };
            match outcome {
                Ok(reply) => return Ok(reply),
                Err(error) => route.failed(error)?,
            }
        }
    }

    /// Like [`Signer::server_connection`], for a client with one endpoint. With Entra ID, the token is
    /// the Entra token itself.
    pub async fn server_connection(
        &self,
        hub: &str,
        server_id: &str,
    ) -> Result<NegotiateReply, Error> {
        let Member { link, protocol, .. } = &*self.pool.only()?;
        #[cfg(feature = "entra")]
        if link.is_entra() {
            let url = protocol.server_url(hub)?;
            let (token, valid_until) = link.entra_token(link.base_url()).await?;
            return Ok(NegotiateReply { url, token, valid_until });
        }
        protocol.server_connection_by_key(link, hub, server_id)
    }
}
