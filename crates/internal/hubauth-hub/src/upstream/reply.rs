use std::fmt;

use http::header::CONTENT_TYPE;
use http::{HeaderValue, StatusCode};

use super::UpstreamError;

/// The answer to an upstream call. It converts into an `http::Response` with any body type that can be
/// made from bytes, and with `hubauth-axum` a handler can return it as it is.
#[must_use]
pub struct Reply(http::Response<Vec<u8>>);

impl Reply {
    /// 204, which acknowledges any event. It admits a client as its token says, and ends an
    /// invocation without a result.
    pub fn empty() -> Self {
        let mut response = http::Response::default();
        *response.status_mut() = StatusCode::NO_CONTENT;
        Self(response)
    }
}

/// A reply with a body.
pub fn reply(status: StatusCode, content_type: &'static str, body: Vec<u8>) -> Reply {
    let mut response = http::Response::new(body);
    *response.status_mut() = status;
    response
        .headers_mut()
        .insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    Reply(response)
}

impl From<http::Response<Vec<u8>>> for Reply {
    fn from(response: http::Response<Vec<u8>>) -> Self {
        Self(response)
    }
}

impl From<UpstreamError> for Reply {
    fn from(error: UpstreamError) -> Self {
        reply(
            error.status(),
            "text/plain; charset=utf-8",
            error.public_message().into(),
        )
    }
}

impl<B: From<Vec<u8>>> From<Reply> for http::Response<B> {
    fn from(reply: Reply) -> Self {
        reply.0.map(B::from)
    }
}

/// Its body and its connection state are the app's own data.
impl fmt::Debug for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reply")
            .field("status", &self.0.status())
            .finish_non_exhaustive()
    }
}

// Only the crate that owns a type can implement axum's trait for it.
#[cfg(feature = "axum")]
mod for_axum {
    use axum_core::response::{IntoResponse, Response};

    use super::{Reply, UpstreamError};

    impl IntoResponse for Reply {
        fn into_response(self) -> Response {
            self.into()
        }
    }

    impl IntoResponse for UpstreamError {
        fn into_response(self) -> Response {
            tracing::warn!(error = %self, status = self.status().as_u16(), "a handler failed");
            Reply::from(self).into()
        }
    }
}
