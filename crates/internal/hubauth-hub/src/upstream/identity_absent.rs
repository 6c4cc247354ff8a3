//! Takes the place of `identity.rs` without the feature `entra`.

use http::HeaderMap;
use hubauth_core::Error;

use super::UpstreamError;
use hubauth_service::Options;

pub(super) const HOW_TO_SET_UP: &str = "Checking a managed identity needs the feature `entra`";

/// There is no value of this type.
#[derive(Debug, Clone)]
pub(super) enum Validator {}

/// There is no value of this type.
#[derive(Debug, Clone)]
pub enum Caller {}

pub(super) fn from_environment(_: &Options, _host: &str) -> Result<Option<Validator>, Error> {
    Ok(None)
}

pub(super) async fn verify(_: &HeaderMap, validator: &Validator) -> Result<Caller, UpstreamError> {
    match *validator {}
}

pub(super) fn warn_that_only_the_key_admits(_: &UpstreamError) {}
