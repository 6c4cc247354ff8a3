use connstr_parse::Endpoint;

use crate::{Clock, Cloud, Environment, Error, HttpClient, Secret, misconfigured};

/// What a credential takes from its surroundings. It reaches nothing that is not in here.
#[derive(Debug, Clone)]
#[must_use]
pub struct Options {
    pub(crate) environment: Environment,
    pub(crate) clock: Clock,
    pub(crate) http: HttpClient,
    pub(crate) certificate_password: Option<Secret>,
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
            authority: None,
            cloud: None,
            cloud_of_resource: Cloud::Public,
        }
    }

    /// Sets the environment variables.
    pub fn environment(self, environment: Environment) -> Self {
        Self { environment, ..self }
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
        Self { certificate_password: Some(password.into()), ..self }
    }

    /// Sets Entra ID's URL. This wins over [`cloud`](Self::cloud), which wins over
    /// `AZURE_AUTHORITY_HOST`, which wins over [`for_host`](Self::for_host).
    pub fn authority(self, url: impl Into<String>) -> Self {
        Self { authority: Some(url.into()), ..self }
    }

    /// Sets the cloud.
    pub fn cloud(self, cloud: Cloud) -> Self {
        Self { cloud: Some(cloud), ..self }
    }

    /// Infers the cloud from the host of the resource that tokens are for.
    pub fn for_host(self, host: &str) -> Self {
        Self { cloud_of_resource: Cloud::of_host(host), ..self }
    }

    pub(crate) fn resolve_authority(&self) -> Result<(Endpoint, Cloud), Error> {
        let url = (self.authority.as_deref())
            .or(self.cloud.map(Cloud::authority))
            .or(self.environment.get("AZURE_AUTHORITY_HOST"))
            .unwrap_or(self.cloud_of_resource.authority());
        let url = if url.contains("://") { url.to_owned() } else { format!("https://{url}") };
        let authority: Endpoint = url
            .parse()
            .map_err(|why| misconfigured(format!("the authority (AZURE_AUTHORITY_HOST): {why}")))?;
        if authority.scheme() != "https"
            && !(authority.scheme() == "http" && authority.is_loopback())
        {
            return Err(misconfigured(format!(
                "the authority {authority} must use https, as it is sent credentials"
            )));
        }
        let by_host =
            Some(Cloud::of_host(authority.host())).filter(|&cloud| cloud != Cloud::Public);
        Ok((authority, self.cloud.or(by_host).unwrap_or(self.cloud_of_resource)))
    }

    /// The URL of `path` in a tenant. The tenant must not be able to steer it elsewhere.
    pub(crate) fn tenant_url(&self, tenant: &str, path: &str) -> Result<String, Error> {
        let is_name = tenant.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
        if !is_name || !tenant.starts_with(|c: char| c.is_ascii_alphanumeric()) {
            return Err(misconfigured("the tenant id must be a GUID or a domain name"));
        }
        Ok(format!("{}/{tenant}/{path}", self.resolve_authority()?.0))
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}
