//! Reading an upstream call's headers and body, within limits.

use http::header::CONTENT_TYPE;
use http::{HeaderMap, Method, StatusCode};
use serde::de::DeserializeOwned;

use super::{UpstreamError, bad_request, too_large, unreadable};

/// The largest body of an upstream call that is read, in bytes. The services limit a client's message to 1 MB.
pub const MAX_BODY: usize = 2 * hubauth_text::MIB;

/// Far more claims, headers and parameters than a client's request can hold.
const MAX_ITEMS: usize = 10_000;

/// The body of a call that can be an event.
pub fn event_body(request: &http::Request<impl AsRef<[u8]>>) -> Result<&[u8], UpstreamError> {
    if request.method() != Method::POST {
        return Err(UpstreamError::new(
            StatusCode::METHOD_NOT_ALLOWED,
            "an event comes by POST",
        ));
    }
    let body = request.body().as_ref();
    if body.len() > MAX_BODY {
        return Err(too_large());
    }
    Ok(body)
}

/// A header's value, unless it is absent or empty. The services send names as raw UTF-8, with no
/// percent-encoding. A header that is given twice is refused, since others might read the other one.
pub fn header<'a>(headers: &'a HeaderMap, name: &str) -> Result<Option<&'a str>, UpstreamError> {
    let mut values = headers.get_all(name).iter();
    let Some(value) = values.next() else {
        return Ok(None);
    };
    if values.next().is_some() {
        return Err(bad_request(format!("the header {name} is given twice")));
    }
    let text = str::from_utf8(value.as_bytes())
        .map_err(|_| bad_request(format!("the header {name} is not UTF-8")))?;
    Ok(Some(text).filter(|text| !text.is_empty()))
}

/// Like [`header`], for one that every event has.
pub fn required_header<'a>(headers: &'a HeaderMap, name: &str) -> Result<&'a str, UpstreamError> {
    header(headers, name)?.ok_or_else(|| bad_request(format!("the header {name} is missing")))
}

/// The content type in lower case, without its parameters. It is empty if there is none.
pub fn media_type(headers: &HeaderMap) -> Result<String, UpstreamError> {
    let content_type = header(headers, CONTENT_TYPE.as_str())?.unwrap_or_default();
    let (media_type, _parameters) = content_type.split_once(';').unwrap_or((content_type, ""));
    Ok(media_type.trim().to_ascii_lowercase())
}

/// Parses a body that the service wrote, all of which is kept before the handler runs.
pub fn service_json<T: DeserializeOwned>(body: &[u8]) -> Result<T, UpstreamError> {
    hubauth_text::check_json_depth(body).map_err(|why| unreadable("the body", why))?;
    if hubauth_text::count_json_items(body) > MAX_ITEMS {
        return Err(bad_request(format!("the body has over {MAX_ITEMS} items")));
    }
    serde_json::from_slice(body).map_err(|why| unreadable("the body", why))
}

/// Parses JSON that is not nested too deeply. `what` names it in an error.
pub fn json<T: DeserializeOwned>(what: &str, bytes: &[u8]) -> Result<T, UpstreamError> {
    hubauth_text::check_json_depth(bytes).map_err(|why| unreadable(what, why))?;
    serde_json::from_slice(bytes).map_err(|why| unreadable(what, why))
}
