//! Where tokens come from. None of these caches.

mod app;
mod chain;
mod github;
mod managed;
mod pipelines;
mod request;
mod tool;

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use azure_core::credentials::AccessToken;

use crate::{Error, ErrorKind, Identity, Options, Token, TokenCredential, UnixTime};

/// It displays as the identity that it signs in as.
#[async_trait]
pub(crate) trait Source: fmt::Display + Send + Sync {
    async fn fetch(&self, scope: &str) -> Result<Token, Error>;
}

pub(crate) fn of_identity(identity: &Identity, options: &Options) -> Arc<dyn Source> {
    let options = options.clone();
    match identity.clone() {
        Identity::App {
            tenant_id,
            client_id,
            proof,
        } => Arc::new(app::App {
            tenant_id,
            client_id,
            proof,
            options,
        }),
        Identity::Managed(identity) => Arc::new(managed::Managed {
            identity,
            probes: false,
            options,
        }),
        Identity::Default => Arc::new(chain::Chain::new(options)),
        _ => Arc::new(Unsupported),
    }
}

/// A kind of identity that this crate does not know. Signing in as another would be worse than failing.
struct Unsupported;

#[async_trait]
impl Source for Unsupported {
    async fn fetch(&self, _scope: &str) -> Result<Token, Error> {
        Err(crate::misconfigured(
            "this kind of identity is not supported",
        ))
    }
}

impl fmt::Display for Unsupported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an unknown kind of identity")
    }
}

/// A credential that the caller brings.
pub(crate) struct Foreign(pub(crate) Arc<dyn TokenCredential>);

#[async_trait]
impl Source for Foreign {
    async fn fetch(&self, scope: &str) -> Result<Token, Error> {
        match self.0.get_token(&[scope], None).await {
            Ok(token) => Ok(from_azure(token)),
            Err(error) => Err(from_azure_error(&error)),
        }
    }
}

fn from_azure_error(error: &azure_core::Error) -> Error {
    if let Some(ours) = error.downcast_ref::<Error>() {
        return ours.clone();
    }
    // azure_identity reports every failure alike, and keeps the real one among its causes.
    let mut causes = std::iter::successors(Some(error as &dyn std::error::Error), |cause| {
        cause.source()
    });
    let kind = causes.find_map(|cause| kind_of_failure(cause.downcast_ref()?));
    let message = hubauth_http::excerpt(&error.to_string(), &[]);
    Error::new(kind.unwrap_or(ErrorKind::CredentialRejected), message)
}

fn kind_of_failure(error: &azure_core::Error) -> Option<ErrorKind> {
    use azure_core::error::ErrorKind::{Connection, Io};
    if matches!(error.kind(), Connection | Io) {
        return Some(ErrorKind::Unreachable);
    }
    let status = error.http_status()?.into();
    Some(hubauth_http::failure_kind(
        status,
        ErrorKind::CredentialRejected,
    ))
}

impl fmt::Display for Foreign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the caller's credential")
    }
}

fn from_azure(token: AccessToken) -> Token {
    let valid_until =
        UnixTime::from_secs(token.expires_on.unix_timestamp().try_into().unwrap_or(0));
    Token {
        token: token.token.secret().into(),
        valid_until,
    }
}
