use std::path::PathBuf;

use connstr_parse::Endpoint;
use hubauth_hosts::{PlainHttp, may_send_credential};

use crate::{Clock, Cloud, Environment, Error, HttpClient, Secret, misconfigured};

/// What a credential takes from its surroundings: variables, the time and the network. Replace them,
/// and a test reaches nothing real.
#[derive(Debug, Clone)]
#[must_use]
pub struct Options {
    pub(crate) environment: Environment,
    pub(crate) clock: Clock,
    pub(crate) http: HttpClient,
    pub(crate) certificate_password: Option<Secret>,
    pub(crate) arc_key_folder: Option<PathBuf>,
    authority: Option<String>,
    cloud: Option<Cloud>,
    cloud_of_resource: Cloud,
}

impl Options {
    /// The process's environment as it is now, the system's clock and the real network.
    pub fn new() -> Self {
        Self {
            environment: Environment::process(),
            clock: Clock::system(),
            http: HttpClient::new(),
            certificate_password: None,
            arc_key_folder: None,
            authority: None,
            cloud: None,
            cloud_of_resource: Cloud::Public,
        }
    }

    /// Sets the environment variables.
    pub fn environment(self, environment: Environment) -> Self {
        Self {
            environment,
            ..self
        }
    }

    /// Sets the clock.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// Sets the HTTP client, and with it the deadline of each call.
    pub fn http_client(self, http: HttpClient) -> Self {
        Self { http, ..self }
    }

    /// Sets the password of a certificate, in place of `AZURE_CLIENT_CERTIFICATE_PASSWORD`.
    pub fn certificate_password(self, password: impl Into<Secret>) -> Self {
        Self {
            certificate_password: Some(password.into()),
            ..self
        }
    }

    /// Sets the one folder that Azure Arc's keys may be read from, in place of the agent's usual one.
    pub fn arc_key_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            arc_key_folder: Some(folder.into()),
            ..self
        }
    }

    /// Sets Entra ID's URL. This wins over [`cloud`](Self::cloud), which wins over
    /// `AZURE_AUTHORITY_HOST`, which wins over [`for_host`](Self::for_host).
    pub fn authority(self, url: impl Into<String>) -> Self {
        Self {
            authority: Some(url.into()),
            ..self
        }
    }

    /// Sets the cloud.
    pub fn cloud(self, cloud: Cloud) -> Self {
        Self {
            cloud: Some(cloud),
            ..self
        }
    }

    /// Infers the cloud from the host of the resource that tokens are for.
    pub fn for_host(self, host: &str) -> Self {
        Self {
            cloud_of_resource: Cloud::of_host(host),
            ..self
        }
    }

    pub(crate) fn resolve_authority(&self) -> Result<(Endpoint, Cloud), Error> {
        let url = (self.authority.as_deref())
            .or(self.cloud.map(Cloud::authority))
            .or(self.environment.get("AZURE_AUTHORITY_HOST"))
            .unwrap_or(self.cloud_of_resource.authority());
        let url = if url.contains("://") {
            url.to_owned()
        } else {
            format!("https://{url}")
        };
        let authority: Endpoint = url
            .parse()
            .map_err(|why| misconfigured(format!("the authority (AZURE_AUTHORITY_HOST): {why}")))?;
        if !is_private(&authority) {
            return Err(misconfigured(format!(
                "the authority {authority} must use https, as it is sent credentials"
            )));
        }
        let by_host =
            Some(Cloud::of_host(authority.host())).filter(|&cloud| cloud != Cloud::Public);
        Ok((
            authority,
            self.cloud.or(by_host).unwrap_or(self.cloud_of_resource),
        ))
    }

    /// The first of these variables that is set.
    pub(crate) fn required(&self, names: &[&str]) -> Result<&str, Error> {
        let value = names.iter().find_map(|name| self.environment.get(name));
        value.ok_or_else(|| misconfigured(format!("{} must be set", names.join(" or "))))
    }

    /// The URL of `path` in a tenant. The tenant must not be able to steer it elsewhere.
    pub(crate) fn tenant_url(&self, tenant: &str, path: &str) -> Result<String, Error> {
        let is_name = tenant
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
        if !is_name || !tenant.starts_with(|c: char| c.is_ascii_alphanumeric()) {
            return Err(misconfigured(
                "the tenant id must be a GUID or a domain name",
            ));
        }
        Ok(format!("{}/{tenant}/{path}", self.resolve_authority()?.0))
    }
}

/// Refuses the URL in `variable` if others could read the secret that it is sent.
pub(crate) fn check_private(variable: &str, url: &str) -> Result<(), Error> {
    let without_query = url.split('?').next().unwrap_or(url);
    match without_query.parse() {
        Ok(endpoint) if is_private(&endpoint) => Ok(()),
        _ => Err(misconfigured(format!("{variable} must be an https URL"))),
    }
}

fn is_private(endpoint: &Endpoint) -> bool {
    may_send_credential(endpoint.scheme(), endpoint.host(), PlainHttp::ToLoopback)
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}
