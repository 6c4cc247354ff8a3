use bytes::Bytes;
use http::HeaderValue;
use http::header::InvalidHeaderValue;
use zeroize::Zeroizing;

/// A header value that `Debug` hides, and that is wiped when its last copy is dropped.
///
/// # Errors
///
/// `text` has a character that HTTP forbids. The error does not quote it.
pub fn secret_header(text: &str) -> Result<HeaderValue, InvalidHeaderValue> {
    let wiped_on_drop = Zeroizing::new(text.as_bytes().to_vec());
    let mut value = HeaderValue::from_maybe_shared(Bytes::from_owner(wiped_on_drop))?;
    value.set_sensitive(true);
    Ok(value)
}
