//! The error of every handler.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use hubauth_axum::webpubsub::{self, upstream::UpstreamError};

#[derive(Debug, thiserror::Error)]
pub(crate) enum AppError {
    #[error("a name has 1 to 30 letters or digits")]
    BadName,
    #[error("wrong name or password")]
    WrongPassword,
    #[error("sign in first")]
    NotSignedIn,
    #[error("the request does not come from PAGE_ORIGIN")]
    ForeignOrigin,
    #[error("the system gave no random bytes")]
    NoRandomness,
    #[error("a call to Web PubSub failed")]
    PubSub(#[from] webpubsub::Error),
}

impl IntoResponse for AppError {
    fn into_response(self) -> Response {
        let status = match self {
            Self::BadName => StatusCode::BAD_REQUEST,
            Self::WrongPassword | Self::NotSignedIn => StatusCode::UNAUTHORIZED,
            Self::ForeignOrigin => StatusCode::FORBIDDEN,
            // This logs the cause, and tells the caller only a status.
            Self::NoRandomness | Self::PubSub(_) => {
                return UpstreamError::from_error(&self).into_response();
            }
        };
        tracing::info!(reason = %self, "a request was refused");
        (status, self.to_string()).into_response()
    }
}
