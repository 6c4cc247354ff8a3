//! Lets a client of Microsoft's send through hubauth's, with its deadline, size cap and retries.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use azure_core::http::headers::Headers;
use azure_core::http::{AsyncRawResponse, ClientOptions, RetryOptions, Transport};
use hubauth_http::{Request, Response, http, secret_request};

use crate::{Error, misconfigured};

/// Options under which a client of Microsoft's hands each request to `send`, and repeats none itself.
/// An error of `send` becomes the cause of that client's.
pub fn sending_through<F>(send: impl Fn(Request) -> F + Send + Sync + 'static) -> ClientOptions
where
    F: Future<Output = Result<Response, Error>> + Send,
{
    ClientOptions {
        transport: Some(Transport::new(Arc::new(Through(send)))),
        retry: RetryOptions::none(),
        ..ClientOptions::default()
    }
}

struct Through<S>(S);

#[async_trait]
impl<S, F> azure_core::http::HttpClient for Through<S>
where
    S: Fn(Request) -> F + Send + Sync,
    F: Future<Output = Result<Response, Error>> + Send,
{
    async fn execute_request(
        &self,
        request: &azure_core::http::Request,
    ) -> azure_core::Result<AsyncRawResponse> {
        let wrap = |error| azure_core::Error::new(azure_core::error::ErrorKind::Other, error);
        let request = from_azure(request).map_err(wrap)?;
        let response = (self.0)(request).await.map_err(wrap)?;
        Ok(to_azure(response))
    }
}

fn from_azure(request: &azure_core::http::Request) -> Result<Request, Error> {
    let method = http::Method::from_bytes(request.method().as_str().as_bytes());
    let method = method.map_err(|why| misconfigured(why.to_string()))?;
    let headers = request
        .headers()
        .iter()
        .map(|(name, value)| (name.as_str(), value.as_str()));
    let body = azure_core::Bytes::from(request.body()).to_vec();
    // Such a client takes its URL and its headers from settings.
    secret_request(method, request.url().as_str(), headers, body)
        .map_err(|why| misconfigured(why.to_string()))
}

fn to_azure(response: Response) -> AsyncRawResponse {
    let (reply, body) = response.into_parts();
    let mut headers = Headers::new();
    for (name, value) in &reply.headers {
        let value = value.to_str().unwrap_or_default();
        headers.insert(name.as_str().to_owned(), value.to_owned());
    }
    AsyncRawResponse::from_bytes(reply.status.as_u16().into(), headers, body)
}

impl<S> fmt::Debug for Through<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("hubauth's HTTP client")
    }
}
