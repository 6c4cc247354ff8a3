//! Takes the place of `messagepack.rs` without the feature `messagepack`.

use hubauth_hub::upstream::{Reply, UpstreamError, unsupported_type};

use super::invocation::Message;

pub(super) fn invocation(_: &[u8]) -> Result<Option<Message>, UpstreamError> {
    Err(unsupported())
}

pub(super) fn arguments<T>(_: &[u8]) -> Result<T, UpstreamError> {
    Err(unsupported())
}

pub(super) fn completion<T>(_: &str, _: Result<&T, &str>) -> Result<Reply, UpstreamError> {
    Err(unsupported())
}

fn unsupported() -> UpstreamError {
    unsupported_type("the client speaks MessagePack, which needs the feature `messagepack`")
}
