//! Lets Microsoft's client send through hubauth's, with its deadline, size cap and retries.

use azure_core::error::ErrorKind;
use azure_core::http::headers::Headers;
use azure_core::http::{AsyncRawResponse, Request};
use connstr_parse::Endpoint;
use hubauth_core::Clock;
use hubauth_http::{HttpClient, Repeat, http};

use crate::{Error, misconfigured};

#[derive(Debug)]
pub(super) struct ToVault {
    pub(super) vault: Endpoint,
    pub(super) http: HttpClient,
}

#[async_trait::async_trait]
impl azure_core::http::HttpClient for ToVault {
    async fn execute_request(&self, request: &Request) -> azure_core::Result<AsyncRawResponse> {
        self.get(request).await.map_err(|error| azure_core::Error::new(ErrorKind::Other, error))
    }
}

impl ToVault {
    /// Reading secrets takes no other method.
    async fn get(&self, request: &Request) -> Result<AsyncRawResponse, Error> {
        // A page's nextLink could name any host.
        if !request.url().as_str().starts_with(&format!("{}/", self.vault)) {
            return Err(misconfigured(format!(
                "the vault at {} pointed to another host",
                self.vault
            )));
        }
        let builder = http::Request::get(request.url().as_str());
        let builder = request
            .headers()
            .iter()
            .fold(builder, |builder, (name, value)| builder.header(name.as_str(), value.as_str()));
        let mut sent = builder.body(Vec::new()).map_err(|why| misconfigured(why.to_string()))?;
        sent.headers_mut().values_mut().for_each(|value| value.set_sensitive(true));

        let (reply, body) =
            self.http.send(sent, Repeat::Freely(&[]), &Clock::system()).await?.into_parts();
        let mut headers = Headers::new();
        for (name, value) in &reply.headers {
            headers.insert(name.as_str().to_owned(), value.to_str().unwrap_or_default().to_owned());
        }
        Ok(AsyncRawResponse::from_bytes(reply.status.as_u16().into(), headers, body))
    }
}
