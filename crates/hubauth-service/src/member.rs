use std::fmt::Debug;
use std::sync::Arc;

use connstr_parse::Service;
use hubauth_core::{Error, ErrorKind, NamedEndpoint, Secret};

use crate::{Link, Options, Request, Target};

/// What a service crate adds to an endpoint: its URLs, audiences and keys.
pub trait Protocol: Sized + Debug + Send + Sync + 'static {
    /// The service.
    const SERVICE: Service;
    /// What the service's builder collects.
    type Settings: Debug + Default + Send + Sync;

    /// Prepares for one endpoint.
    fn new(link: &Arc<Link>, settings: &Self::Settings) -> Result<Self, Error>;

    /// A gateway for the backend's own calls, where the builder names one.
    fn server_endpoint(_settings: &Self::Settings) -> Option<&str> {
        None
    }

    /// The audience of its Entra tokens.
    fn entra_resource(_settings: &Self::Settings) -> &'static str {
        crate::entra_resource(Self::SERVICE)
    }

    /// Harmless calls that need authorization, each with what its success shows.
    fn probes(&self, link: &Link) -> Vec<(Request, &'static str)>;

    /// Query parameters that every REST call needs.
    fn default_query(&self) -> Vec<(&str, &str)>;

    /// The `Authorization` header for `url`, made without Microsoft Entra ID.
    fn key_authorization(
        &self,
        link: &Link,
        url: &str,
        target: Target<'_>,
    ) -> Result<Secret, Error>;
}

/// One endpoint of one service.
#[derive(Debug)]
pub struct Member<P> {
    /// The part that all services share.
    pub link: Arc<Link>,
    /// The service's own part.
    pub protocol: P,
    #[cfg(feature = "http")]
    pub(crate) health: crate::routing::Health,
}

impl<P: Protocol> Member<P> {
    pub(crate) fn new(
        endpoint: NamedEndpoint,
        options: &Options,
        settings: &P::Settings,
    ) -> Result<Self, Error> {
        let link = Arc::new(Link::new(
            endpoint,
            P::server_endpoint(settings),
            P::entra_resource(settings),
            options,
        )?);
        if !link.is_offline() && !link.is_entra() {
            return Err(link.no_key());
        }
        Ok(Self {
            protocol: P::new(&link, settings)?,
            #[cfg(feature = "http")]
            health: crate::routing::Health::new(&link, options),
            link,
        })
    }

    /// The one endpoint of a signer, which must work without the network.
    pub fn offline(
        endpoints: Vec<NamedEndpoint>,
        options: &Options,
        settings: &P::Settings,
    ) -> Result<Self, Error> {
        let [endpoint] = endpoints.try_into().map_err(|all: Vec<_>| {
            let message = format!("a Signer takes one endpoint, found {}; use a Client", all.len());
            Error::new(ErrorKind::Configuration, message)
        })?;
        let member = Self::new(endpoint, options, settings)?;
        if member.link.is_offline() { Ok(member) } else { Err(member.link.no_key()) }
    }

    /// The `Authorization` header for `url`, from the key.
    pub fn key_authorization(&self, url: &str) -> Result<Secret, Error> {
        self.protocol.key_authorization(&self.link, url, self.link.check_url(url)?)
    }

    /// The `Authorization` header for `url`.
    pub async fn authorization(&self, url: &str) -> Result<Secret, Error> {
        #[cfg(feature = "entra")]
        if self.link.is_entra() {
            return self.link.bearer_for(url).await;
        }
        self.key_authorization(url)
    }

    /// `request` with its URL and a token from the key.
    pub fn authorize_by_key(&self, request: &Request) -> Result<http::Request<Vec<u8>>, Error> {
        let url = self.url(request)?;
        request.to_http(&url, self.key_authorization(&url)?)
    }

    /// `request` with its URL and a token.
    pub async fn authorize(&self, request: &Request) -> Result<http::Request<Vec<u8>>, Error> {
        let url = self.url(request)?;
        request.to_http(&url, self.authorization(&url).await?)
    }

    /// Authorizes and sends `request`, and explains a refusal.
    #[cfg(feature = "http")]
    pub async fn send(&self, request: &Request) -> Result<http::Response<Vec<u8>>, Error> {
        let authorized = self.authorize(request).await?;
        let is_harmless = matches!(*authorized.method(), http::Method::GET | http::Method::HEAD);
        self.link.execute(authorized, is_harmless).await
    }

    fn url(&self, request: &Request) -> Result<String, Error> {
        request.url(self.link.base_url(), &self.protocol.default_query())
    }
}
