use crate::protocol::WebPubSub;
use crate::{Access, NegotiateReply};

hubauth_service::service_api!(WebPubSub);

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
    /// Like [`Signer::negotiate`].
    pub async fn negotiate(&self, access: &Access<'_>) -> Result<NegotiateReply, Error> {
        let member = self.pool.only()?;
        member.protocol.negotiate_by_key(&member.link, access)
    }
}
