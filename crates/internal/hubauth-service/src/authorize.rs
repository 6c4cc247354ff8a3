//! Step 2 of a call: give the request its URL and its token.

use connstr_parse::Service;
use hubauth_core::{Error, Secret};

use crate::{Protocol, Request, RequestExt, ServiceEndpoint, invalid_input};

impl<P: Protocol> ServiceEndpoint<P> {
    /// `request` with its URL, and a token from Entra ID or from the key.
    pub async fn authorize(&self, request: &Request) -> Result<http::Request<Vec<u8>>, Error> {
        let url = self.url(request)?;
        let header = self.authorization(&url).await?;
        request.to_http(&url, header)
    }

    /// `request` with its URL, and a token from the key.
    pub fn authorize_by_key(&self, request: &Request) -> Result<http::Request<Vec<u8>>, Error> {
        let url = self.url(request)?;
        let header = self.authorization_by_key(&url)?;
        request.to_http(&url, header)
    }

    /// The `Authorization` header for `url`, from Entra ID or from the key.
    pub async fn authorization(&self, url: &str) -> Result<Secret, Error> {
        if self.resource.is_entra() {
            self.resource.entra_authorization(url).await
        } else {
            self.authorization_by_key(url)
        }
    }

    /// The `Authorization` header for `url`, from the key.
    pub fn authorization_by_key(&self, url: &str) -> Result<Secret, Error> {
        let target = self.resource.check_url(url)?;
        self.protocol.key_authorization(&self.resource, url, target)
    }

    fn url(&self, request: &Request) -> Result<String, Error> {
        // Service Bus would ignore it, and so do more than was meant.
        if P::SERVICE == Service::ServiceBus && request.has_hub_option() {
            return Err(invalid_input(
                "Service Bus has no `filter` or `excluding`, and `time_to_live` only on requests::send",
            ));
        }
        let defaults = self.protocol.default_query(request.path());
        request.url(self.resource.base_url(), &defaults)
    }
}
