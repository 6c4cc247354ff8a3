//! A developer's sign-in to `az` or `azd`, through azure_identity.

use std::ffi::OsStr;
use std::process::{Output, Stdio};
use std::sync::{Arc, OnceLock};
use std::{fmt, io};

use async_trait::async_trait;
use azure_identity::{
    AzureCliCredential, AzureCliCredentialOptions, AzureDeveloperCliCredential,
    AzureDeveloperCliCredentialOptions, Executor,
};

use super::{Source, from_azure};
use crate::{Error, Options, Token, TokenCredential, unavailable};

pub(super) enum Tool {
    Az(Options),
    Azd(Options),
}

#[async_trait]
impl Source for Tool {
    async fn fetch(&self, scope: &str) -> Result<Token, Error> {
        let (Self::Az(options) | Self::Azd(options)) = self;
        // The shell would fall back on a path of its own, outside the environment that was given.
        if options.environment.get("PATH").is_none() {
            return Err(unavailable("PATH is not set"));
        }
        let runner = Arc::new(Runner { options: options.clone(), failure: OnceLock::new() });
        let (executor, tenant_id) = (
            Some(Arc::clone(&runner) as _),
            options.environment.get("AZURE_TENANT_ID").map(str::to_owned),
        );
        let credential: azure_core::Result<Arc<dyn TokenCredential>> = match self {
            Self::Az(_) => AzureCliCredential::new(Some(AzureCliCredentialOptions {
                executor,
                tenant_id,
                subscription: None,
            }))
            .map(|c| c as _),
            Self::Azd(_) => {
                AzureDeveloperCliCredential::new(Some(AzureDeveloperCliCredentialOptions {
                    executor,
                    tenant_id,
                }))
                .map(|c| c as _)
            }
        };
        let credential = credential
            .map_err(|_| crate::misconfigured("AZURE_TENANT_ID must be a GUID or a domain name"))?;
        // azure_identity's own message may quote the tool's output, and so the token.
        let failed = |_| {
            unavailable(
                runner
                    .failure
                    .get()
                    .map_or("its output is not a token with an expiry; update it", String::as_str),
            )
        };
        credential.get_token(&[scope], None).await.map(from_azure).map_err(failed)
    }
}

/// Runs the tool in the given environment, with a deadline.
#[derive(Debug)]
struct Runner {
    options: Options,
    failure: OnceLock<String>,
}

#[async_trait]
impl Executor for Runner {
    async fn run(&self, program: &OsStr, arguments: &[&OsStr]) -> io::Result<Output> {
        let variables =
            self.options.environment.iter().map(|(name, value)| (name, value.expose_secret()));
        let mut command = tokio::process::Command::new(program);
        command.args(arguments).env_clear().envs(variables).stdin(Stdio::null()).kill_on_drop(true);
        let timeout = self.options.http.timeout();
        let failure = match tokio::time::timeout(timeout, command.output()).await {
            Ok(Ok(output)) if output.status.success() => return Ok(output),
            Ok(Ok(output)) if output.status.code() == Some(127) => "it is not installed".to_owned(),
            Ok(Ok(output)) => format!(
                "it failed; sign in first: {}",
                hubauth_http::excerpt(&String::from_utf8_lossy(&output.stderr), &[])
            ),
            Ok(Err(why)) => format!("it cannot be started: {why}"),
            Err(_) => format!("it did not answer within {timeout:?}"),
        };
        Err(io::Error::other(self.failure.get_or_init(|| failure).clone()))
    }
}

impl fmt::Display for Tool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the user who is signed in to {}",
            if matches!(self, Self::Az(_)) { "az" } else { "azd" }
        )
    }
}
