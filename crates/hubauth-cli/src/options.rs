//! The common options, as the libraries take them.

use std::path::PathBuf;
use std::sync::Arc;

use endpoint_config::KeyVault;
use endpoint_config::internal::with_credential_for;
use entra_credential::internal::hosts;
use entra_credential::{Cloud, Credential, HttpClient, Identity};
use hubauth_core::{Clock, Environment, Error, UnixTime};
use hubauth_text::MIB;
use signalr_auth::Options;

use crate::arguments::Global;
use crate::input::{read, unreadable};

impl Global {
    pub(crate) fn clock(&self) -> Clock {
        self.now.map_or_else(Clock::system, |seconds| {
            Clock::fixed(UnixTime::from_secs(seconds))
        })
    }

    pub(crate) fn options(&self) -> Result<Options, Error> {
        Ok(Options::new()
            .clock(self.clock())
            .allow_plain_http(self.allow_plain_http)
            .http_client(self.http_client()?))
    }

    /// References are resolved as the default chain's identity.
    pub(crate) fn key_vault(&self, environment: Environment) -> Result<KeyVault, Error> {
        let authority = environment.get("AZURE_AUTHORITY_HOST").unwrap_or_default();
        let cloud = Cloud::of_host(authority.trim_end_matches('/'));
        let mut reader = KeyVault::new(self.default_credential(environment.clone(), "")?);
        // A vault or a store takes tokens only from its own cloud.
        for cloud in [Cloud::China, Cloud::UsGovernment] {
            let credential = self.default_credential(
                environment.clone(),
                &format!("any.{}", hosts(cloud).key_vault),
            )?;
            reader = with_credential_for(reader, cloud, credential);
        }
        Ok(reader.http_client(self.http_client()?).cloud(cloud))
    }

    /// The default chain, in the cloud of `host` unless the environment names an authority.
    pub(crate) fn default_credential(
        &self,
        environment: Environment,
        host: &str,
    ) -> Result<Arc<Credential>, Error> {
        let options = entra_credential::Options::new()
            .environment(environment)
            .for_host(host);
        Ok(Arc::new(Credential::new(
            &Identity::Default,
            &options.http_client(self.http_client()?),
        )))
    }

    pub(crate) fn http_client(&self) -> Result<HttpClient, Error> {
        let ca_file = self.ca_file.clone().or_else(|| {
            Environment::process()
                .get("HUBAUTH_CA_FILE")
                .map(PathBuf::from)
        });
        let Some(path) = ca_file else {
            return Ok(HttpClient::new().with_timeout(self.timeout));
        };
        let bytes = read(&path, 4 * MIB).map_err(|why| unreadable(&path, why))?;
        let pem = hubauth_text::decode_lossy(&bytes).map_err(|why| unreadable(&path, why))?;
        let client = HttpClient::with_root_certificates(&hubauth_text::with_line_feeds(&pem));
        Ok(client
            .map_err(|why| unreadable(&path, why))?
            .with_timeout(self.timeout))
    }
}
