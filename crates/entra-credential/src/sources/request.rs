//! Requests to a host's own endpoints, whose addresses and secrets come from its variables.

use hubauth_http::http::Method;
use hubauth_http::{Request, secret_request};

use crate::{Error, misconfigured};

type Header<'a> = (&'static str, &'a str);

pub(super) fn get(url: &str, headers: &[Header<'_>]) -> Result<Request, Error> {
    new(Method::GET, url, headers, Vec::new())
}

pub(super) fn new(
    method: Method,
    url: &str,
    headers: &[Header<'_>],
    body: Vec<u8>,
) -> Result<Request, Error> {
    secret_request(method, url, headers.iter().copied(), body).map_err(|_| {
        misconfigured(
            "the identity endpoint is not a URL, or its header has a character that HTTP forbids",
        )
    })
}

/// `endpoint` may have a query already.
pub(super) fn with_query(endpoint: &str, query: &str) -> String {
    let separator = if endpoint.contains('?') { '&' } else { '?' };
    format!("{endpoint}{separator}{query}")
}

pub(super) fn encoded_pair(name: &str, value: &str) -> String {
    form_urlencoded::Serializer::new(String::new())
        .append_pair(name, value)
        .finish()
}
