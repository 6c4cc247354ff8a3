//! An Azure Pipelines job with a service connection, through azure_identity.

use std::fmt;
use std::sync::{Arc, OnceLock};

use async_trait::async_trait;
use azure_core::cloud::CustomConfiguration;
use azure_core::http::ClientOptions;
use azure_identity::{AzurePipelinesCredential, AzurePipelinesCredentialOptions};
use hubauth_core::internal::causes;
use hubauth_http::{Repeat, Request, Response, bad_reply};

use super::{Source, from_azure};
use crate::azure_transport::sending_through;
use crate::options::check_private;
use crate::{Error, Options, Token, TokenCredential, misconfigured, reply};

const URL: &str = "SYSTEM_OIDCREQUESTURI";

pub(super) struct AzurePipelines {
    client_id: String,
    options: Options,
}

impl AzurePipelines {
    pub(super) fn new(options: &Options) -> Result<Self, Error> {
        let client_id = options.required(&["AZURESUBSCRIPTION_CLIENT_ID", "AZURE_CLIENT_ID"])?;
        Ok(Self {
            client_id: client_id.to_owned(),
            options: options.clone(),
        })
    }
}

#[async_trait]
impl Source for AzurePipelines {
    async fn fetch(&self, scope: &str) -> Result<Token, Error> {
        let options = &self.options;
        let tenant_id = options.required(&["AZURESUBSCRIPTION_TENANT_ID", "AZURE_TENANT_ID"])?;
        let connection_id = options.required(&["AZURESUBSCRIPTION_SERVICE_CONNECTION_ID"])?;
        let job_token = options.required(&["SYSTEM_ACCESSTOKEN"])?;
        let url = options.required(&[URL])?;
        check_private(URL, url)?;
        // azure_identity reads this one from the process, whatever environment was given.
        if std::env::var(URL).ok().as_deref().map(str::trim) != Some(url) {
            return Err(misconfigured(format!(
                "{URL} must be a variable of the process itself"
            )));
        }

        let sender = Arc::new(Sender {
            options: options.clone(),
            failure: OnceLock::new(),
        });
        let mut cloud = CustomConfiguration::default();
        cloud.authority_host = options.resolve_authority()?.0.to_string();
        let mut azure_options = AzurePipelinesCredentialOptions::default();
        let through = Arc::clone(&sender);
        azure_options.credential_options.client_options = ClientOptions {
            cloud: Some(Arc::new(cloud.into())),
            ..sending_through(move |request| Arc::clone(&through).send(request))
        };
        let credential = AzurePipelinesCredential::new(
            tenant_id.to_owned(),
            self.client_id.clone(),
            connection_id,
            job_token.to_owned(),
            Some(azure_options),
        );
        let credential = credential.map_err(|_| {
            misconfigured("the tenant id must be a GUID or a domain name, and the authority https")
        })?;
        let failure = match credential.get_token(&[scope], None).await {
            Ok(token) => return Ok(from_azure(token)),
            Err(failure) => failure,
        };
        // azure_identity's own message may quote a reply, and so a token.
        let before_sending = || causes(&failure).find_map(|cause| cause.downcast_ref::<Error>());
        let ours = sender.failure.get().or_else(before_sending);
        Err(ours
            .cloned()
            .unwrap_or_else(|| bad_reply("a reply lacks its token")))
    }
}

/// Sends azure_identity's two requests through hubauth's client, and keeps the cause of a failure.
struct Sender {
    options: Options,
    failure: OnceLock<Error>,
}

impl Sender {
    async fn send(self: Arc<Self>, request: Request) -> Result<Response, Error> {
        let outcome = self.send_for_a_success(request).await;
        outcome.map_err(|error| self.failure.get_or_init(|| error).clone())
    }

    async fn send_for_a_success(&self, request: Request) -> Result<Response, Error> {
        let Options {
            environment,
            http,
            clock,
            ..
        } = &self.options;
        let host = request.uri().authority().map(ToString::to_string);
        let response = http.send(request, Repeat::Freely(&[]), clock).await?;
        if response.status() == 200 {
            return Ok(response);
        }
        let refusal = reply::refusal(&response, environment.get("SYSTEM_ACCESSTOKEN").as_slice());
        Err(refusal.context(host.unwrap_or_default()))
    }
}

impl fmt::Display for AzurePipelines {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "app {}, as an Azure Pipelines job",
            hubauth_text::shown_id(&self.client_id)
        )
    }
}
