//! An endpoint's calls over the network: sending, and health checks.

use connstr_parse::{ConnectionString, Service};
use hubauth_core::{Error, ErrorKind};
use hubauth_http::{HttpClient, Repeat, Request, Response};

use crate::{Link, Options, refusal};

#[derive(Debug)]
pub(crate) struct Network {
    pub(crate) http: HttpClient,
    pub(crate) entra_resource: &'static str,
    #[cfg(feature = "entra")]
    pub(crate) credential: Option<entra_credential::Credential>,
}

impl Network {
    #[cfg_attr(not(feature = "entra"), expect(unused_variables))]
    pub(crate) fn new(
        connection: &ConnectionString,
        entra_resource: &'static str,
        options: &Options,
    ) -> Self {
        Self {
            http: options.http.clone(),
            entra_resource,
            #[cfg(feature = "entra")]
            credential: crate::entra::credential(connection, options),
        }
    }
}

impl Link {
    pub(crate) async fn execute(
        &self,
        request: Request,
        is_harmless: bool,
    ) -> Result<Response, Error> {
        let sent = refusal::Sent::of(&request);
        let repeat = if is_harmless { Repeat::Freely(&[]) } else { Repeat::IfNotDone };
        let response = self.network.http.send(request, repeat, self.clock()).await?;
        let is_answer = response.status().is_success()
            || (sent.method == http::Method::HEAD && response.status() == 404);
        if is_answer { Ok(response) } else { Err(refusal::explain(self, &sent, &response)) }
    }

    /// Asks, without a token, whether the service is up.
    pub(crate) async fn check_health(&self, http: &HttpClient) -> Result<(), Error> {
        // Service Bus has no health route, so any refusal shows that it is there.
        let has_route = self.connection().service() != Service::ServiceBus;
        let url = format!(
            "{}/{}",
            self.base_url(),
            if has_route { "api/health?api-version=2022-06-01" } else { "" }
        );
        let request = http::Request::head(url)
            .body(Vec::new())
            .map_err(|why| crate::invalid_input(why.to_string()))?;
        let status = http.send(request, Repeat::Freely(&[]), self.clock()).await?.status();
        if status.is_success() || (!has_route && status.is_client_error()) {
            return Ok(());
        }
        let (kind, hint) = match status.as_u16() {
            403 => (ErrorKind::Firewall, "; check the resource's network rules"),
            _ => (ErrorKind::ServiceFailure, ""),
        };
        Err(Error::new(kind, format!("the health check was answered with {status}{hint}"))
            .with_status(status.as_u16()))
    }
}
