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
        _ => Arc::new(chain::Chain::new(options)),
    }
}

/// A credential that the caller brings.
pub(crate) struct Foreign(pub(crate) Arc<dyn TokenCredential>);

#[async_trait]
impl Source for Foreign {
    async fn fetch(&self, scope: &str) -> Result<Token, Error> {
        self.0
            .get_token(&[scope], None)
            .await
            .map(from_azure)
            .map_err(|error| {
                let causes = || {
                    std::iter::successors(Some(&error as &dyn std::error::Error), |error| {
                        error.source()
                    })
                };
                let own = error.downcast_ref::<Error>().cloned();
                // azure_identity reports every failure alike, and keeps the real one among its causes.
                let kind = causes()
                    .filter_map(|cause| cause.downcast_ref::<azure_core::Error>())
                    .find_map(|cause| match cause.kind() {
                        azure_core::error::ErrorKind::Connection
                        | azure_core::error::ErrorKind::Io => Some(ErrorKind::Unreachable),
                        _ => Some(hubauth_http::failure_kind(
                            cause.http_status()?.into(),
                            ErrorKind::CredentialRejected,
                        )),
                    });
                own.unwrap_or_else(|| {
                    Error::new(
                        kind.unwrap_or(ErrorKind::CredentialRejected),
                        hubauth_http::excerpt(&error.to_string(), &[]),
                    )
                })
            })
    }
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
