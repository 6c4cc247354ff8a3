//! The default chain. It passes over only what is not configured, and keeps the source that worked.

use std::fmt;
use std::sync::OnceLock;

use async_trait::async_trait;

use super::Source;
use super::app::App;
use super::github::GitHubActions;
use super::managed::{self, Managed};
use super::pipelines::AzurePipelines;
use super::tool::Tool;
use crate::{
    AppProof, Error, ErrorKind, ManagedIdentity, Options, Token, misconfigured, unavailable,
};

type Make = fn(&Options, bool) -> Result<Box<dyn Source>, Error>;

/// Each step's name in Microsoft's SDKs, its set in `AZURE_TOKEN_CREDENTIALS`, and how to make it.
const STEPS: [(&str, &str, Make); 7] = [
    ("EnvironmentCredential", "prod", |options, _| {
        Ok(Box::new(from_environment(options)?))
    }),
    ("WorkloadIdentityCredential", "prod", |options, _| {
        Ok(Box::new(managed::workload(
            &ManagedIdentity::SystemAssigned,
            options,
        )?))
    }),
    ("ManagedIdentityCredential", "prod", |options, probes| {
        let client_id = options
            .environment
            .get("AZURE_CLIENT_ID")
            .map(str::to_owned);
        let identity = client_id.map_or(ManagedIdentity::SystemAssigned, ManagedIdentity::ClientId);
        Ok(Box::new(Managed {
            identity,
            probes,
            options: options.clone(),
        }))
    }),
    ("AzureCliCredential", "dev", |options, _| {
        Ok(Box::new(Tool::Az(options.clone())))
    }),
    ("AzureDeveloperCliCredential", "dev", |options, _| {
        Ok(Box::new(Tool::Azd(options.clone())))
    }),
    ("GitHubActionsCredential", BY_NAME_ONLY, |options, _| {
        Ok(Box::new(GitHubActions::new(options)?))
    }),
    ("AzurePipelinesCredential", BY_NAME_ONLY, |options, _| {
        Ok(Box::new(AzurePipelines::new(options)?))
    }),
];

/// A CI job has its variables whatever they are meant for, so they do not show which identity is wanted.
const BY_NAME_ONLY: &str = "";

pub(super) struct Chain {
    options: Options,
    chosen: OnceLock<Box<dyn Source>>,
}

impl Chain {
    pub(super) fn new(options: Options) -> Self {
        Self {
            options,
            chosen: OnceLock::new(),
        }
    }
}

#[async_trait]
impl Source for Chain {
    async fn fetch(&self, scope: &str) -> Result<Token, Error> {
        if let Some(chosen) = self.chosen.get() {
            return chosen.fetch(scope).await;
        }
        let selection = self.options.environment.get("AZURE_TOKEN_CREDENTIALS");
        let is_selected = |(name, set, _): &&(&str, &str, Make)| match selection {
            Some(wanted) => wanted.eq_ignore_ascii_case(name) || wanted.eq_ignore_ascii_case(set),
            None => *set != BY_NAME_ONLY,
        };
        let steps: Vec<_> = STEPS.iter().filter(is_selected).collect();
        let mut attempts = Vec::new();
        for (name, _, make) in &steps {
            let outcome = match make(&self.options, steps.len() > 1) {
                Ok(source) => source
                    .fetch(scope)
                    .await
                    .map_err(|error| match error.kind() {
                        ErrorKind::CredentialUnavailable => error,
                        _ => error.context(source),
                    }),
                Err(error) => Err(error),
            };
            match outcome {
                Ok(token) => {
                    // Made anew, so that it no longer probes.
                    let _ = self.chosen.set(make(&self.options, false)?);
                    return Ok(token);
                }
                Err(error) if error.kind() == ErrorKind::CredentialUnavailable => {
                    attempts.push(format!("{name}: {error}"))
                }
                Err(error) => return Err(error.context(format_args!("it stopped at {name}"))),
            }
        }
        if attempts.is_empty() {
            let names = STEPS.map(|(name, ..)| name).join(", ");
            return Err(misconfigured(format!(
                "AZURE_TOKEN_CREDENTIALS must be prod, dev or one of {names}"
            )));
        }
        Err(unavailable(format!(
            "no source is available. {}",
            attempts.join(". ")
        )))
    }
}

fn from_environment(options: &Options) -> Result<App, Error> {
    let variable = |name| options.environment.get(name).map(str::to_owned);
    let proof = (variable("AZURE_CLIENT_SECRET").map(|secret| AppProof::Secret(secret.into())))
        .or_else(|| variable("AZURE_CLIENT_CERTIFICATE_PATH").map(AppProof::Certificate))
        .ok_or_else(|| {
            unavailable("neither AZURE_CLIENT_SECRET nor AZURE_CLIENT_CERTIFICATE_PATH is set")
        })?;
    // Someone meant to sign in as an app, so going on would change the identity silently.
    let (Some(tenant_id), Some(client_id)) =
        (variable("AZURE_TENANT_ID"), variable("AZURE_CLIENT_ID"))
    else {
        return Err(misconfigured(
            "a secret or a certificate is set, but AZURE_TENANT_ID or AZURE_CLIENT_ID is not",
        ));
    };
    Ok(App {
        tenant_id,
        client_id,
        proof,
        options: options.clone(),
    })
}

impl fmt::Display for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.chosen.get() {
            Some(chosen) => write!(f, "{chosen} (chosen by the default chain)"),
            None => f.write_str("the default chain"),
        }
    }
}
