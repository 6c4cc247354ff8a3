//! The two ways into a store, and what its refusals mean.

use std::sync::Arc;

use connstr_parse::Endpoint;
use entra_credential::internal::hosts;
use entra_credential::{Cloud, TokenCredential};
use hubauth_core::ErrorKind::{Firewall, Forbidden, Rejected, ServiceFailure, Unauthorized};
use hubauth_core::internal::Annotate;
use hubauth_core::{Clock, Error, Secret};
use hubauth_http::reqwest::Url;
use hubauth_http::{Response, failure_kind, retry_after};
use token_signing::app_configuration::{AccessKey, content_hash};

use crate::error::{misconfigured, no_token};

#[derive(Clone)]
pub(super) enum Access {
    Key { id: Secret, key: Box<AccessKey> },
    Entra(Arc<dyn TokenCredential>),
}

/// A connection string's endpoint and key.
pub(super) fn parse(text: &str) -> Result<(&str, Access), Error> {
    let pairs = text
        .trim()
        .trim_matches(['"', '\''])
        .split(';')
        .filter_map(|pair| pair.split_once('='));
    let field = |name: &str| {
        let mut named = pairs
            .clone()
            .filter(|(written, _)| written.trim().eq_ignore_ascii_case(name));
        match (named.next(), named.next()) {
            (Some((_, value)), None) if !value.trim().is_empty() => Ok(value.trim()),
            _ => Err(misconfigured(format!(
                "{name} must be given once, as in Endpoint=https://NAME.azconfig.io;Id=...;Secret=..."
            ))),
        }
    };
    let (url, id) = (field("Endpoint")?, field("Id")?);
    if !id
        .chars()
        .all(|c| c.is_ascii_graphic() && !"&,".contains(c))
    {
        return Err(misconfigured("Id has a character that no id has"));
    }
    let key =
        AccessKey::new(field("Secret")?).ok_or_else(|| misconfigured("Secret is not base64"))?;
    Ok((
        url,
        Access::Key {
            id: id.into(),
            key: Box::new(key),
        },
    ))
}

impl Access {
    /// The headers that authorize a GET.
    pub(super) async fn headers(
        &self,
        store: &Endpoint,
        url: &Url,
        clock: &Clock,
    ) -> Result<Vec<(&'static str, Secret)>, Error> {
        match self {
            Self::Key { id, key } => {
                let date = httpdate::fmt_http_date(clock.now().into());
                let hash = content_hash(b"");
                let target = format!("{}?{}", url.path(), url.query().unwrap_or_default());
                let signature = key.sign("GET", &target, &[&date, store.authority(), &hash]);
                let authorization = Secret::concat(&[
                    "HMAC-SHA256 Credential=",
                    id.expose_secret(),
                    "&SignedHeaders=x-ms-date;host;x-ms-content-sha256&Signature=",
                    &signature,
                ]);
                Ok(vec![
                    ("x-ms-date", date.into()),
                    ("x-ms-content-sha256", hash.into()),
                    ("authorization", authorization),
                ])
            }
            Self::Entra(credential) => {
                let scope = hosts(Cloud::of_host(store.host())).app_configuration_scope;
                let outcome = credential.get_token(&[scope], None).await;
                let token = outcome.map_err(|error| {
                    error
                        .downcast_ref::<Error>()
                        .cloned()
                        .unwrap_or_else(no_token)
                })?;
                Ok(vec![(
                    "authorization",
                    Secret::concat(&["Bearer ", token.token.secret()]),
                )])
            }
        }
    }

    /// The store's own words are not quoted, as a refusal may echo the request.
    pub(super) fn refusal(&self, response: &Response) -> Error {
        let status = response.status().as_u16();
        let challenges = response.headers().get_all("www-authenticate").iter();
        let reason =
            String::from_iter(challenges.filter_map(|value| value.to_str().ok())).to_lowercase();
        let body = String::from_utf8_lossy(response.body()).to_lowercase();
        let is_kept_out = ["ip-address-rejected", "nsp-rejected"]
            .iter()
            .any(|code| body.contains(code));
        let (kind, advice) = match (status, self) {
            (401, Self::Entra(_)) => (Unauthorized, "; the token must be from the store's tenant"),
            (401, _) if reason.contains("expired") || reason.contains("token date") => (
                Unauthorized,
                "; this machine's clock must be right within 15 minutes",
            ),
            (401, _) => (
                Unauthorized,
                "; copy the connection string again, and check that the store's access keys are on",
            ),
            (403, _) if is_kept_out => (Firewall, "; its network rules do not admit this address"),
            (403, Self::Entra(_)) => (
                Forbidden,
                "; give the identity the role App Configuration Data Reader, which may take 15 \
                 minutes to apply, and check the store's network rules",
            ),
            (403, _) => (
                Forbidden,
                "; any key may read, so check the store's network rules",
            ),
            (429, _) => (
                ServiceFailure,
                "; it is throttling, or its quota of requests is used up",
            ),
            _ => (failure_kind(status, Rejected), ""),
        };
        let error = Error::new(kind, format!("it answered {status}{advice}")).with_status(status);
        error.with_retry_after(retry_after(response))
    }
}
