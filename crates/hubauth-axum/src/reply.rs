//! Replies, and reading credentials from requests.

use axum::Json;
use axum::http::header::{CACHE_CONTROL, WWW_AUTHENTICATE};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use entra_credential::{Caller, TokenValidator};
use signalr_auth::{Error, ErrorKind};

/// A cache that kept a token would give it to the next user.
pub(crate) fn uncacheable(reply: impl IntoResponse) -> Response {
    let mut response = reply.into_response();
    response
        .headers_mut()
        .insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

/// The caller learns only the status. Causes name identities and roles, so they go to the log.
pub(crate) fn refusal(status: StatusCode) -> Response {
    let mut response = uncacheable((
        status,
        Json(serde_json::json!({ "error": status.canonical_reason() })),
    ));
    if status == StatusCode::UNAUTHORIZED {
        response
            .headers_mut()
            .insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    response
}

/// The status for a token that this backend could not make.
pub(crate) fn cannot_issue(error: Error) -> StatusCode {
    tracing::error!(%error, "no token could be issued");
    match error.kind() {
        ErrorKind::InvalidInput => StatusCode::BAD_REQUEST,
        ErrorKind::TokenTooLong => StatusCode::PAYLOAD_TOO_LARGE,
        _ if error.is_retryable() => StatusCode::SERVICE_UNAVAILABLE,
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

/// A header that is given twice counts as absent, since the app might read the other one.
pub(crate) fn single_header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let mut values = headers.get_all(name).iter();
    let first = values.next()?;
    if values.next().is_some() {
        return None;
    }
    first.to_str().ok()
}

pub(crate) async fn entra_caller(
    validator: &TokenValidator,
    header: Option<&str>,
) -> Result<Caller, StatusCode> {
    let token = header.and_then(|header| hubauth_text::strip_prefix_any_case(header, "Bearer "));
    let token = token.ok_or(StatusCode::UNAUTHORIZED)?;
    validator.validate(token.trim()).await.map_err(|error| {
        tracing::warn!(%error, "an Entra token was not accepted");
        match error.kind() {
            ErrorKind::Unauthorized => StatusCode::UNAUTHORIZED,
            ErrorKind::Forbidden => StatusCode::FORBIDDEN,
            _ => StatusCode::SERVICE_UNAVAILABLE,
        }
    })
}
