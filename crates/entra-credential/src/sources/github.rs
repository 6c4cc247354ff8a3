//! A GitHub Actions job, whose OIDC token an app trusts as its federated credential.

use std::fmt;

use async_trait::async_trait;
use hubauth_core::internal::Annotate;
use hubauth_http::bad_reply;
use hubauth_http::{Repeat, failure_kind, json_object, retry_after};
use serde_json::Value;

use super::Source;
use super::app;
use super::request::{encoded_pair, get, with_query};
use crate::options::check_private;
use crate::{Error, ErrorKind, Options, Secret, Token, misconfigured};

const URL: &str = "ACTIONS_ID_TOKEN_REQUEST_URL";
const REQUEST_TOKEN: &str = "ACTIONS_ID_TOKEN_REQUEST_TOKEN";

pub(super) struct GitHubActions {
    tenant_id: String,
    client_id: String,
    options: Options,
}

impl GitHubActions {
    pub(super) fn new(options: &Options) -> Result<Self, Error> {
        Ok(Self {
            tenant_id: options.required(&["AZURE_TENANT_ID"])?.to_owned(),
            client_id: options.required(&["AZURE_CLIENT_ID"])?.to_owned(),
            options: options.clone(),
        })
    }

    /// It lasts only minutes, so each renewal asks for a new one.
    async fn job_token(&self) -> Result<Secret, Error> {
        let Options {
            environment,
            http,
            clock,
            ..
        } = &self.options;
        let (Some(url), Some(token)) = (environment.get(URL), environment.get(REQUEST_TOKEN))
        else {
            return Err(misconfigured(format!(
                "{URL} or {REQUEST_TOKEN} is not set; give the job the permission `id-token: write`"
            )));
        };
        check_private(URL, url)?;
        let (_, cloud) = self.options.resolve_authority()?;
        let scope = crate::cloud::hosts(cloud).exchange_scope;
        let audience = encoded_pair("audience", scope.trim_end_matches("/.default"));
        let authorization = Secret::concat(&["Bearer ", token]);
        let headers = [("authorization", authorization.expose_secret())];
        let request = get(&with_query(url, &audience), &headers)?;

        let response = http.send(request, Repeat::Freely(&[]), clock).await?;
        let status = response.status().as_u16();
        if status != 200 {
            let kind = failure_kind(status, ErrorKind::CredentialRejected);
            let message = format!("GitHub answered {status} to the request for the job's token");
            let error = Error::new(kind, message).with_status(status);
            return Err(error.with_retry_after(retry_after(&response)));
        }
        match json_object(&response)?.remove("value") {
            Some(Value::String(token)) if !token.is_empty() => Ok(token.into()),
            _ => Err(bad_reply("GitHub's reply lacks the job's token")),
        }
    }
}

#[async_trait]
impl Source for GitHubActions {
    async fn fetch(&self, scope: &str) -> Result<Token, Error> {
        let client = app::Client {
            tenant_id: &self.tenant_id,
            client_id: &self.client_id,
            options: &self.options,
        };
        client
            .exchange(app::Proof::Assertion(self.job_token().await?), scope)
            .await
    }
}

impl fmt::Display for GitHubActions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "app {}, as a GitHub Actions job",
            hubauth_text::shown_id(&self.client_id)
        )
    }
}
