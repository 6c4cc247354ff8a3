//! Takes the place of `identity.rs` without the feature `entra`.

use http::HeaderMap;

use super::UpstreamError;

pub(super) const HOW_TO_SET_UP: &str = "Checking a managed identity needs the feature `entra`";

/// There is no value of this type.
#[derive(Debug, Clone)]
pub(super) enum Validator {}

/// There is no value of this type.
#[derive(Debug, Clone)]
pub enum Caller {}

pub(super) async fn verify(_: &HeaderMap, validator: &Validator) -> Result<Caller, UpstreamError> {
    match *validator {}
}
