use crate::protocol::WebPubSub;
use crate::{Access, NegotiateReply};

hubauth_service::service_api!(WebPubSub);
hubauth_service::hub_api!();

impl Builder {
    /// Sends REST calls through a reverse proxy at `url`, as `ServerEndpoint` in the connection
    /// string does. Audiences and client URLs stay those of the endpoint. With several endpoints,
    /// give each its own `ServerEndpoint` instead.
    pub fn reverse_proxy(mut self, url: impl Into<String>) -> Self {
        self.settings.reverse_proxy = Some(url.into());
        self
    }
}

impl Signer {
    /// The URL that a client connects with. It fails on a bad hub or group name.
    pub fn negotiate(&self, access: &Access<'_>) -> Result<NegotiateReply, Error> {
        self.member.protocol.negotiate_by_key(&self.member.link, access)
    }
}

impl Client {
    /// Like [`Signer::negotiate`]. With Entra ID the service signs the token (`:generateToken`), which
    /// costs a call, and rounds its lifetime down to whole minutes, but not below one. Of several
    /// endpoints, a healthy one is chosen.
    pub async fn negotiate(&self, access: &Access<'_>) -> Result<NegotiateReply, Error> {
        let mut route = self.pool.route(&access.hub, access.user.as_deref()).await;
        loop {
            let Member { link, protocol, .. } = route.next_member()?;
            let outcome = match link.is_entra() {
                #[cfg(feature = "entra")]
                true => Box::pin(protocol.negotiate_by_entra(link, access)).await,
                _ => protocol.negotiate_by_key(link, access),
            };
            match outcome {
                Ok(reply) => return Ok(reply),
                Err(error) => route.failed(error)?,
            }
        }
    }
}
