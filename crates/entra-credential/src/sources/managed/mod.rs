//! The host's managed identity. This file tells the hosts apart, and each has a file of its own.

mod app_service;
mod arc;
mod cloud_shell;
mod imds;
mod machine_learning;
mod service_fabric;

use std::fmt;

use async_trait::async_trait;
use hubauth_core::internal::Annotate;
use hubauth_http::{HttpClient, Repeat, Request, Response};

use super::Source;
use super::app::App;
use crate::{
    AppProof, Error, ErrorKind, ManagedIdentity, Options, Token, misconfigured, reply, unavailable,
};

/// What a host's query calls each kind of id.
struct IdParameters {
    client: &'static str,
    object: &'static str,
    resource: &'static str,
}

/// Those of IMDS and Arc.
const ID_PARAMETERS: IdParameters = IdParameters {
    client: "client_id",
    object: "object_id",
    resource: "msi_res_id",
};
const METADATA: (&str, &str) = ("metadata", "true");

pub(super) struct Managed {
    pub(super) identity: ManagedIdentity,
    /// Whether to find out quickly if IMDS is there at all, as the chain must.
    pub(super) probes: bool,
    pub(super) options: Options,
}

#[async_trait]
impl Source for Managed {
    async fn fetch(&self, scope: &str) -> Result<Token, Error> {
        self.check_kind_is_known()?;
        let variable = |name| self.options.environment.get(name);
        let resource = scope.strip_suffix("/.default").unwrap_or(scope);

        // A host may set another's variables too, so the order matters.
        let identity_endpoint = variable("IDENTITY_ENDPOINT");
        if let Some(endpoint) = identity_endpoint {
            if let Some(header) = variable("IDENTITY_HEADER") {
                let Some(thumbprint) = variable("IDENTITY_SERVER_THUMBPRINT") else {
                    return self.app_service(endpoint, header, resource).await;
                };
                let outcome = self
                    .service_fabric(endpoint, header, thumbprint, resource)
                    .await;
                return outcome.map_err(|error| error.context("Service Fabric"));
            }
            if variable("IMDS_ENDPOINT").is_some() {
                let outcome = self.arc(endpoint, resource).await;
                return outcome.map_err(|error| error.context("Azure Arc"));
            }
        }
        if let Some(endpoint) = variable("MSI_ENDPOINT") {
            if let Some(secret) = variable("MSI_SECRET") {
                let outcome = self.machine_learning(endpoint, secret, resource).await;
                return outcome.map_err(|error| error.context("Azure Machine Learning"));
            }
            let outcome = self.cloud_shell(endpoint, resource).await;
            return outcome.map_err(|error| error.context("Cloud Shell"));
        }
        if identity_endpoint.is_some() {
            return Err(misconfigured(
                "IDENTITY_ENDPOINT is set, but IDENTITY_HEADER is not",
            ));
        }
        if variable("AZURE_FEDERATED_TOKEN_FILE").is_some() {
            return workload(&self.identity, &self.options)?.fetch(scope).await;
        }
        self.imds(resource).await
    }
}

impl Managed {
    /// Past this check, an identity without an id is the system-assigned one.
    fn check_kind_is_known(&self) -> Result<(), Error> {
        if self.id().is_none() && self.identity != ManagedIdentity::SystemAssigned {
            return Err(misconfigured("this kind of identity is not supported"));
        }
        Ok(())
    }

    /// Sends a host its request for a token. An error never quotes `secret`.
    async fn ask(
        &self,
        http: &HttpClient,
        request: Request,
        secret: Option<&str>,
    ) -> Result<Token, Error> {
        let clock = &self.options.clock;
        let asked_at = clock.now();
        let response = http.send(request, Repeat::Freely(&[]), clock).await?;
        let mut sent = self.doubtful_id();
        sent.extend(secret);
        reply::token(response, asked_at, &sent)
    }

    /// For a host with one identity, whose token would pass for that of the one which was named.
    fn refuse_a_choice(&self) -> Result<(), Error> {
        match self.id() {
            Some(_) => Err(misconfigured(
                "this host does not let a program choose its identity; leave out the id, also in \
                 AZURE_CLIENT_ID",
            )),
            None => Ok(()),
        }
    }

    /// The id of a user-assigned identity.
    fn id(&self) -> Option<&str> {
        match &self.identity {
            ManagedIdentity::ClientId(id)
            | ManagedIdentity::ObjectId(id)
            | ManagedIdentity::ResourceId(id) => Some(id),
            _ => None,
        }
    }

    /// The id, if it may be a secret that was pasted in its place.
    fn doubtful_id(&self) -> Vec<&str> {
        reply::doubtful_ids(self.id().as_slice())
    }

    fn query(&self, version: &str, resource: &str, names: IdParameters) -> String {
        let named = match &self.identity {
            ManagedIdentity::ClientId(id) => Some((names.client, id.as_str())),
            ManagedIdentity::ObjectId(id) => Some((names.object, id.as_str())),
            ManagedIdentity::ResourceId(id) => Some((names.resource, id.as_str())),
            _ => None,
        };
        let mut query = form_urlencoded::Serializer::new(String::new());
        query
            .extend_pairs([("api-version", version), ("resource", resource)])
            .extend_pairs(named)
            .finish()
    }
}

/// Kubernetes gives a pod a token that its identity trusts as a federated credential.
pub(super) fn workload(identity: &ManagedIdentity, options: &Options) -> Result<App, Error> {
    let variable = |name| options.environment.get(name).map(str::to_owned);
    let client_id = match identity {
        ManagedIdentity::ClientId(id) => Some(id.clone()),
        ManagedIdentity::SystemAssigned => variable("AZURE_CLIENT_ID"),
        _ => {
            return Err(misconfigured(
                "workload identity takes a client id, not an object or resource id",
            ));
        }
    };
    match (
        variable("AZURE_FEDERATED_TOKEN_FILE"),
        variable("AZURE_TENANT_ID"),
        client_id,
    ) {
        (Some(path), Some(tenant_id), Some(client_id)) => Ok(App {
            tenant_id,
            client_id,
            proof: AppProof::TokenFile(path),
            options: options.clone(),
        }),
        (Some(_), ..) => Err(misconfigured(
            "AZURE_FEDERATED_TOKEN_FILE is set, but AZURE_TENANT_ID or AZURE_CLIENT_ID is not",
        )),
        (None, ..) => Err(unavailable("AZURE_FEDERATED_TOKEN_FILE is not set")),
    }
}

fn mentions(response: &Response, lower_case_words: &str) -> bool {
    !response.status().is_success()
        && String::from_utf8_lossy(response.body())
            .to_lowercase()
            .contains(lower_case_words)
}

/// A host's 400, with what to do about it.
fn rejected(error: Error, advice: &str) -> Error {
    let message = format!("{}. {advice}", error.to_string().trim_end_matches('.'));
    error.reworded(ErrorKind::CredentialRejected, message)
}

impl fmt::Display for Managed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.identity.fmt(f)
    }
}
