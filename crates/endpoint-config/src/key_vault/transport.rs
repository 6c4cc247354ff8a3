//! Lets Microsoft's client send through hubauth's, with its deadline, size cap and retries.

use std::sync::atomic::{AtomicUsize, Ordering};

use azure_core::error::ErrorKind::Other;
use azure_core::http::headers::Headers;
use azure_core::http::{AsyncRawResponse, Request};
use connstr_parse::Endpoint;
use hubauth_core::Clock;
use hubauth_core::internal::Annotate;
use hubauth_http::{HttpClient, Repeat, failure_kind, http, retry_after};

use crate::{Error, ErrorKind, misconfigured};

/// A page has up to 25 secrets, and may have none.
const MAX_PAGES: usize = 500;

#[derive(Debug)]
pub(super) struct ToVault {
    pub(super) vault: Endpoint,
    pub(super) http: HttpClient,
    /// Microsoft's client follows links to further pages for as long as they come.
    pub(super) pages: AtomicUsize,
}

#[async_trait::async_trait]
impl azure_core::http::HttpClient for ToVault {
    async fn execute_request(&self, request: &Request) -> azure_core::Result<AsyncRawResponse> {
        self.get(request)
            .await
            .map_err(|error| azure_core::Error::new(Other, error))
    }
}

impl ToVault {
    /// Reading secrets takes no other method.
    async fn get(&self, request: &Request) -> Result<AsyncRawResponse, Error> {
        // A page's nextLink could name any host.
        if !request
            .url()
            .as_str()
            .starts_with(&format!("{}/", self.vault))
        {
            return Err(misconfigured(format!(
                "the vault at {} pointed to another host",
                self.vault
            )));
        }
        let is_secret = request
            .url()
            .path()
            .strip_prefix("/secrets/")
            .is_some_and(|name| !name.is_empty());
        if !is_secret && self.pages.fetch_add(1, Ordering::Relaxed) > MAX_PAGES {
            return Err(misconfigured(format!(
                "its list is past the limit of {MAX_PAGES} pages"
            )));
        }
        let builder = http::Request::get(request.url().as_str());
        let builder = request
            .headers()
            .iter()
            .fold(builder, |builder, (name, value)| {
                builder.header(name.as_str(), value.as_str())
            });
        let mut sent = builder
            .body(Vec::new())
            .map_err(|why| misconfigured(why.to_string()))?;
        sent.headers_mut()
            .values_mut()
            .for_each(|value| value.set_sensitive(true));

        let response = self
            .http
            .send(sent, Repeat::Freely(&[]), &Clock::system())
            .await?;
        let status = response.status().as_u16();
        // Microsoft's client has no use for such a reply, and would lose how long to wait.
        if let kind @ ErrorKind::ServiceFailure = failure_kind(status, ErrorKind::Rejected) {
            let error = Error::new(kind, format!("Key Vault answered {status}"));
            return Err(error
                .with_status(status)
                .with_retry_after(retry_after(&response)));
        }
        let (reply, body) = response.into_parts();
        let mut headers = Headers::new();
        for (name, value) in &reply.headers {
            headers.insert(
                name.as_str().to_owned(),
                value.to_str().unwrap_or_default().to_owned(),
            );
        }
        Ok(AsyncRawResponse::from_bytes(status.into(), headers, body))
    }
}
