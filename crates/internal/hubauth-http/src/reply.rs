//! Reading replies without showing what they may hold.

use hubauth_core::internal::Annotate;
use hubauth_core::{Error, ErrorKind};
use serde_json::{Map, Value};

use crate::Response;

/// The body as a JSON object. The error never quotes it, since it may hold a token.
///
/// # Errors
///
/// [`ErrorKind::BadReply`] if it is something else, or nests too deeply.
pub fn json_object(response: &Response) -> Result<Map<String, Value>, Error> {
    let body = response
        .body()
        .strip_prefix(b"\xef\xbb\xbf")
        .unwrap_or(response.body());
    hubauth_text::check_json_depth(body).map_err(|why| bad_reply(format!("the reply: {why}")))?;
    serde_json::from_slice(body).map_err(|why| {
        let found = if body.trim_ascii_start().starts_with(b"<") {
            "HTML or XML; is a proxy in the way?"
        } else {
            "something else"
        };
        let message = format!(
            "expected a JSON object in the reply's {} bytes, found {found}",
            body.len()
        );
        // A reply without a length may have been cut off unnoticed.
        if why.is_eof() {
            Error::new(ErrorKind::BadReply, message)
        } else {
            bad_reply(message)
        }
    })
}

/// The error for a whole reply of the wrong form. Another try would get it again, so it is not retryable.
pub fn bad_reply(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::BadReply, message).lasting()
}

/// [`ErrorKind::ServiceFailure`] for a status that may pass, and otherwise `refused`.
pub fn failure_kind(status: u16, refused: ErrorKind) -> ErrorKind {
    if matches!(status, 408 | 429 | 500 | 502..) {
        ErrorKind::ServiceFailure
    } else {
        refused
    }
}

/// The start of a server's words, fit for an error. A server may echo what it was sent, so each word
/// that has a piece of a secret in `sent`, or looks like one, is withheld.
pub fn excerpt(text: &str, sent: &[&str]) -> String {
    let words = text
        .split_whitespace()
        .take(60)
        .map(|word| hubauth_text::shown_word(word, sent));
    words
        .collect::<Vec<_>>()
        .join(" ")
        .chars()
        .take(400)
        .collect()
}
