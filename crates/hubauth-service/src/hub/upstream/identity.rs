//! A managed identity's token as the proof. Without the feature `entra`, `identity_absent.rs` takes
//! this file's place.

pub(super) use entra_credential::{Caller, TokenValidator as Validator};
use http::{HeaderMap, StatusCode};
use hubauth_core::ErrorKind;

use super::verify::unauthorized;
use super::{UpstreamError, header};

pub(super) const HOW_TO_SET_UP: &str = "Check the resource's managed identity instead";

/// Who the call's Entra token stands for.
pub async fn verify(headers: &HeaderMap, validator: &Validator) -> Result<Caller, UpstreamError> {
    let mut value = header(headers, "authorization").map_err(unauthorized)?;
    if value.is_none() {
        // One page of Azure's docs names this header.
        value = header(headers, "authentication").map_err(unauthorized)?;
    }
    let Some(token) = value.and_then(|value| hubauth_text::strip_prefix_any_case(value, "Bearer "))
    else {
        return Err(unauthorized(
            "the call has no bearer token; in Azure, have the upstream use the resource's managed identity",
        ));
    };
    validator.validate(token.trim()).await.map_err(|error| {
        let status = match error.kind() {
            ErrorKind::Unauthorized => StatusCode::UNAUTHORIZED,
            ErrorKind::Forbidden => StatusCode::FORBIDDEN,
            _ => StatusCode::SERVICE_UNAVAILABLE,
        };
        UpstreamError::caused_by(status, error)
    })
}
