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

/// One source that the chain may try.
struct Step {
    /// Its name in Microsoft's SDKs.
    name: &'static str,
    /// Its set in `AZURE_TOKEN_CREDENTIALS`. Without one it is tried only when it is named.
    set: Option<&'static str>,
    make: Make,
}

/// Makes a step's source. With `probes`, a managed identity gives up quickly if IMDS is not there.
type Make = fn(options: &Options, probes: bool) -> Result<Box<dyn Source>, Error>;

const STEPS: [Step; 7] = [
    Step {
        name: "EnvironmentCredential",
        set: Some("prod"),
        make: |options, _| Ok(Box::new(from_environment(options)?)),
    },
    Step {
        name: "WorkloadIdentityCredential",
        set: Some("prod"),
        make: |options, _| {
            let app = managed::workload(&ManagedIdentity::SystemAssigned, options)?;
            Ok(Box::new(app))
        },
    },
    Step {
        name: "ManagedIdentityCredential",
        set: Some("prod"),
        make: |options, probes| {
            let identity = match options.environment.get("AZURE_CLIENT_ID") {
                Some(id) => ManagedIdentity::ClientId(id.to_owned()),
                None => ManagedIdentity::SystemAssigned,
            };
            Ok(Box::new(Managed {
                identity,
                probes,
                options: options.clone(),
            }))
        },
    },
    Step {
        name: "AzureCliCredential",
        set: Some("dev"),
        make: |options, _| Ok(Box::new(Tool::Az(options.clone()))),
    },
    Step {
        name: "AzureDeveloperCliCredential",
        set: Some("dev"),
        make: |options, _| Ok(Box::new(Tool::Azd(options.clone()))),
    },
    // A CI job has its variables whatever they are meant for, so they do not show which identity is wanted.
    Step {
        name: "GitHubActionsCredential",
        set: None,
        make: |options, _| Ok(Box::new(GitHubActions::new(options)?)),
    },
    Step {
        name: "AzurePipelinesCredential",
        set: None,
        make: |options, _| Ok(Box::new(AzurePipelines::new(options)?)),
    },
];

impl Step {
    fn is_selected(&self, selection: Option<&str>) -> bool {
        let Some(wanted) = selection else {
            return self.set.is_some();
        };
        let is_wanted = |name| wanted.eq_ignore_ascii_case(name);
        is_wanted(self.name) || self.set.is_some_and(is_wanted)
    }

    async fn fetch(&self, options: &Options, probes: bool, scope: &str) -> Result<Token, Error> {
        let source = (self.make)(options, probes)?;
        match source.fetch(scope).await {
            Err(error) if error.kind() != ErrorKind::CredentialUnavailable => {
                Err(error.context(source))
            }
            outcome => outcome,
        }
    }
}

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
        let steps: Vec<_> = STEPS
            .iter()
            .filter(|step| step.is_selected(selection))
            .collect();
        if steps.is_empty() {
            let names = STEPS.map(|step| step.name).join(", ");
            return Err(misconfigured(format!(
                "AZURE_TOKEN_CREDENTIALS must be prod, dev or one of {names}"
            )));
        }
        // A step that was asked for alone keeps no other waiting, so it may take its time.
        let probes = steps.len() > 1;
        let mut attempts = Vec::new();
        for step in steps {
            let name = step.name;
            match step.fetch(&self.options, probes, scope).await {
                Ok(token) => {
                    // Made anew, so that it no longer probes.
                    let source = (step.make)(&self.options, false)?;
                    let _ = self.chosen.set(source);
                    return Ok(token);
                }
                Err(error) if error.kind() == ErrorKind::CredentialUnavailable => {
                    attempts.push(format!("{name}: {error}"))
                }
                // Going on would sign in as somebody else.
                Err(error) => return Err(error.context(format_args!("it stopped at {name}"))),
            }
        }

        Err(unavailable(format!(
            "no source is available. {}",
            attempts.join(". ")
        )))
    }
}

fn from_environment(options: &Options) -> Result<App, Error> {
    let variable = |name| options.environment.get(name).map(str::to_owned);
    let proof = if let Some(secret) = variable("AZURE_CLIENT_SECRET") {
        AppProof::Secret(secret.into())
    } else if let Some(path) = variable("AZURE_CLIENT_CERTIFICATE_PATH") {
        AppProof::Certificate(path)
    } else {
        return Err(unavailable(
            "neither AZURE_CLIENT_SECRET nor AZURE_CLIENT_CERTIFICATE_PATH is set",
        ));
    };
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
