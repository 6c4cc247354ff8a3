//! Requests to a host's own endpoints, whose addresses and secrets come from its variables.

use hubauth_http::Request;
use hubauth_http::http::{self, HeaderValue, Method};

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
    let invalid = || {
        misconfigured(
            "the identity endpoint is not a URL, or its header has a character that HTTP forbids",
        )
    };
    let builder = http::Request::builder().method(method).uri(url);
    let mut request = builder.body(body).map_err(|_| invalid())?;
    if request.uri().scheme().is_none() {
        return Err(invalid());
    }
    for &(name, value) in headers {
        let mut value = HeaderValue::try_from(value).map_err(|_| invalid())?;
        value.set_sensitive(true);
        request.headers_mut().insert(name, value);
    }
    Ok(request)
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
