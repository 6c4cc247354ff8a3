//! The host's managed identity: App Service, workload identity on AKS, or the metadata service (IMDS).

use std::fmt;
use std::time::Duration;

use async_trait::async_trait;
use hubauth_http::{Repeat, Request, http};

use super::Source;
use super::app::{App, shown_id};
use crate::{
    AppProof, Error, ErrorKind, ManagedIdentity, Options, Token, misconfigured, reply, unavailable,
};

const IMDS: &str = "http://169.254.169.254";
const PROBE_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) struct Managed {
    pub(super) identity: ManagedIdentity,
    /// Whether to find out quickly if IMDS is there at all, as the chain must.
    pub(super) probes: bool,
    pub(super) options: Options,
}

#[async_trait]
impl Source for Managed {
    async fn fetch(&self, scope: &str) -> Result<Token, Error> {
        let variable = |name| self.options.environment.get(name);
        let resource = scope.strip_suffix("/.default").unwrap_or(scope);
        let unsupported = match (variable("IDENTITY_ENDPOINT"), variable("IDENTITY_HEADER")) {
            (Some(_), Some(_)) if variable("IDENTITY_SERVER_THUMBPRINT").is_some() => {
                "Service Fabric"
            }
            (Some(endpoint), Some(header)) => {
                return self.app_service(endpoint, header, resource).await;
            }
            (Some(_), None) if variable("IMDS_ENDPOINT").is_some() => "Azure Arc",
            _ if variable("MSI_ENDPOINT").is_some() => "Cloud Shell or Azure Machine Learning",
            (Some(_), None) => {
                return Err(misconfigured("IDENTITY_ENDPOINT is set, but IDENTITY_HEADER is not"));
            }
            _ if variable("AZURE_FEDERATED_TOKEN_FILE").is_some() => {
                return workload(&self.identity, &self.options)?.fetch(scope).await;
            }
            _ => return self.imds(resource).await,
        };
        Err(misconfigured(format!(
            "managed identity on {unsupported} is not supported; use AuthType=azure.app, pass your own \
             credential, or set AZURE_TOKEN_CREDENTIALS=dev with AuthType=azure"
        )))
    }
}

impl Managed {
    async fn app_service(
        &self,
        endpoint: &str,
        header: &str,
        resource: &str,
    ) -> Result<Token, Error> {
        let query = self.query("2019-08-01", resource, ["principal_id", "mi_res_id"]);
        let url = format!("{endpoint}{}{query}", if endpoint.contains('?') { '&' } else { '?' });
        self.ask(get(&url, Some(("x-identity-header", header)))?, &[], &[header]).await
    }

    async fn imds(&self, resource: &str) -> Result<Token, Error> {
        let Options { environment, http, clock, .. } = &self.options;
        let origin = environment
            .get("AZURE_POD_IDENTITY_AUTHORITY_HOST")
            .unwrap_or(IMDS)
            .trim_end_matches('/');
        let url = format!(
            "{origin}/metadata/identity/oauth2/token?{}",
            self.query("2018-02-01", resource, ["object_id", "msi_res_id"])
        );
        if self.probes {
            // Without its header, IMDS refuses at once. Docker Desktop answers for the address itself.
            let answer = http
                .clone()
                .with_timeout(PROBE_TIMEOUT)
                .send(get(&url, None)?, Repeat::Never, clock)
                .await;
            if !answer.is_ok_and(|reply| {
                reply.status() != 403
                    || !String::from_utf8_lossy(reply.body()).contains("unreachable")
            }) {
                return Err(unavailable(
                    "no identity endpoint is set, and the metadata service did not answer within a second",
                ));
            }
        }
        // IMDS answers 404 and 410 while it is being updated.
        self.ask(get(&url, Some(("metadata", "true")))?, &[404, 410], &[]).await.map_err(|error| {
            match (error.kind(), error.status()) {
                (_, Some(400)) => {
                    unavailable(format!("{error}; assign the identity to this machine"))
                        .with_status(400)
                }
                (_, Some(status @ (404 | 410))) => {
                    Error::new(ErrorKind::ServiceFailure, error.to_string()).with_status(status)
                }
                (ErrorKind::Unreachable, _) => {
                    error.context("there is no metadata service, so this host may not be in Azure")
                }
                _ => error,
            }
        })
    }

    async fn ask(
        &self,
        request: Request,
        also_retry: &'static [u16],
        sent: &[&str],
    ) -> Result<Token, Error> {
        let (Options { http, clock, .. }, asked_at) = (&self.options, self.options.clock.now());
        reply::token(http.send(request, Repeat::Freely(also_retry), clock).await?, asked_at, sent)
    }

    fn query(
        &self,
        version: &str,
        resource: &str,
        [object_key, resource_key]: [&str; 2],
    ) -> String {
        let named = match &self.identity {
            ManagedIdentity::ClientId(id) => Some(("client_id", id.as_str())),
            ManagedIdentity::ObjectId(id) => Some((object_key, id.as_str())),
            ManagedIdentity::ResourceId(id) => Some((resource_key, id.as_str())),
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
    match (variable("AZURE_FEDERATED_TOKEN_FILE"), variable("AZURE_TENANT_ID"), client_id) {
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

fn get(url: &str, header: Option<(&'static str, &str)>) -> Result<Request, Error> {
    let invalid = || {
        misconfigured(
            "the identity endpoint is not a URL, or its header has a character that HTTP forbids",
        )
    };
    let mut request = http::Request::get(url).body(Vec::new()).map_err(|_| invalid())?;
    if let Some((name, value)) = header {
        let mut value = http::HeaderValue::try_from(value).map_err(|_| invalid())?;
        value.set_sensitive(true);
        request.headers_mut().insert(name, value);
    }
    Ok(request)
}

impl fmt::Display for Managed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.identity {
            ManagedIdentity::ClientId(id) => write!(f, "managed identity {}", shown_id(id)),
            other => other.fmt(f),
        }
    }
}
