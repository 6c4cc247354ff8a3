use hubauth_core::{Error, ErrorKind};
use hubauth_hosts::secret_header;

use crate::Request;

/// A request whose headers are all treated as secrets: `Debug` hides them, and they are wiped.
///
/// # Errors
///
/// [`ErrorKind::InvalidInput`], which quotes neither, if `url` is not absolute or a header cannot be sent.
pub fn secret_request<'a>(
    method: http::Method,
    url: &str,
    headers: impl IntoIterator<Item = (&'a str, &'a str)>,
    body: Vec<u8>,
) -> Result<Request, Error> {
    let unsendable = || {
        let message = "the URL is not absolute, or a header has a character that HTTP forbids";
        Error::new(ErrorKind::InvalidInput, message)
    };
    let mut builder = http::Request::builder().method(method).uri(url);
    for (name, value) in headers {
        builder = builder.header(name, secret_header(value).map_err(|_| unsendable())?);
    }
    let request = builder.body(body).map_err(|_| unsendable())?;
    if request.uri().scheme().is_none() {
        return Err(unsendable());
    }
    Ok(request)
}
