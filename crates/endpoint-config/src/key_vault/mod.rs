mod reference;
mod transport;

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use azure_core::http::{ClientOptions, RetryOptions, Transport};
use azure_security_keyvault_secrets::models::SecretClientGetSecretOptions;
use azure_security_keyvault_secrets::{SecretClient, SecretClientOptions};
use connstr_parse::Endpoint;
use entra_credential::{Cloud, HttpClient, TokenCredential};
use futures_util::TryStreamExt;
use hubauth_core::internal::Annotate;
use hubauth_http::bad_reply;
use reference::Reference;

use crate::{Error, ErrorKind, NamedEndpoint, Secret, Selector, Setting, Settings, misconfigured};

const MAX_SECRETS: usize = 10_000;

/// Reads settings from Azure Key Vault, with Microsoft's client. The identity needs the role Key
/// Vault Secrets User. Needs the feature `key-vault`.
#[derive(Clone)]
#[must_use]
pub struct KeyVault {
    credential: Arc<dyn TokenCredential>,
    http: HttpClient,
    cloud: Cloud,
}

impl KeyVault {
    /// A reader that signs in with `credential`, such as an `entra_credential::Credential`.
    pub fn new(credential: Arc<dyn TokenCredential>) -> Self {
        Self {
            credential,
            http: HttpClient::new(),
            cloud: Cloud::Public,
        }
    }

    /// Sets the HTTP client.
    pub fn http_client(self, http: HttpClient) -> Self {
        Self { http, ..self }
    }

    /// Sets the cloud of vaults that a reference gives by name alone.
    pub fn cloud(self, cloud: Cloud) -> Self {
        Self { cloud, ..self }
    }

    /// Like [`Settings::endpoints`], after resolving the `@Microsoft.KeyVault(...)` references that
    /// those endpoints use. No other secret is read. With the feature `app-configuration`, it resolves
    /// `@Microsoft.AppConfiguration(...)` too, as the same identity, as App Service does.
    ///
    /// ```
    /// # use endpoint_config::{Error, KeyVault, NamedEndpoint, Service, Settings};
    /// async fn resolved(vault: &KeyVault) -> Result<Vec<NamedEndpoint>, Error> {
    ///     let file = b"Azure__SignalR__ConnectionString=@Microsoft.KeyVault(VaultName=demo;SecretName=chat)";
    ///     vault.endpoints(&Settings::from_file_contents(".env", file)?, Service::SignalR).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Settings::endpoints`], and if a reference cannot be resolved. The error names the
    /// setting and the cause.
    pub async fn endpoints(
        &self,
        settings: &Settings,
        selector: impl Into<Selector<'_>>,
    ) -> Result<Vec<NamedEndpoint>, Error> {
        let selector = selector.into();
        self.resolved(settings.clone(), selector)
            .await?
            .endpoints(selector)
    }

    /// Every enabled secret of the vault at `url` as a setting, with `--` in its name for `:`.
    ///
    /// ```
    /// # use endpoint_config::{Error, KeyVault, Settings, Sources};
    /// async fn with_secrets(sources: &Sources, vault: &KeyVault) -> Result<Settings, Error> {
    ///     sources.load_with(vault.load("https://demo.vault.azure.net").await?)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Forbidden`] or [`ErrorKind::Firewall`] with the remedy, or a failure of the
    /// credential or the network. Also if `url` is not `https`, or the vault has over 10,000
    /// secrets.
    pub async fn load(&self, url: &str) -> Result<Settings, Error> {
        let vault: Endpoint = url.parse()?;
        let client = self.client(&vault)?;
        let names = enabled_names(&client).await;
        let names = names
            .map_err(|error| error.context(format_args!("cannot list the secrets at {vault}")))?;
        let mut settings = Settings::default();
        for name in names {
            let value = get(&client, &name, None).await?;
            let source = format!("the secret {name} at {vault}");
            settings
                .shared
                .insert(Setting::new(name.replace("--", ":"), value, source));
        }
        Ok(settings)
    }

    pub(crate) async fn resolved(
        &self,
        mut settings: Settings,
        selector: Selector<'_>,
    ) -> Result<Settings, Error> {
        let used = places_in_use(&settings, selector)?;
        let layers = std::iter::once(&mut settings.shared).chain(settings.profiles.values_mut());
        for values in layers {
            for setting in values.0.values_mut() {
                if used.contains(&place(setting)) {
                    self.resolve(setting).await?;
                }
            }
        }
        Ok(settings)
    }

    async fn resolve(&self, setting: &mut Setting) -> Result<(), Error> {
        let unresolved = |error: Error, kind: &str, setting: &Setting| {
            error.context(format_args!(
                "{}: the {kind} reference was not resolved",
                setting.source
            ))
        };
        #[cfg(feature = "app-configuration")]
        crate::app_configuration::reference::resolve(setting, &self.credential, &self.http)
            .await
            .map_err(|error| unresolved(error, "App Configuration", setting))?;
        self.resolve_secret(setting)
            .await
            .map_err(|error| unresolved(error, "Key Vault", setting))
    }

    async fn resolve_secret(&self, setting: &mut Setting) -> Result<(), Error> {
        let Some(Reference {
            vault,
            name,
            version,
        }) = Reference::parse(setting.raw(), self.cloud)?
        else {
            return Ok(());
        };
        setting.value = get(&self.client(&vault)?, &name, version).await?;
        if !setting.has_value() {
            return Err(misconfigured(format!("the secret {name} is empty")));
        }
        setting.resolved_to(format_args!("the secret {name} at {vault}"));
        Ok(())
    }

    fn client(&self, vault: &Endpoint) -> Result<SecretClient, Error> {
        if vault.scheme() != "https" {
            return Err(misconfigured(format!(
                "the vault at {vault} must use https"
            )));
        }
        let transport = Transport::new(Arc::new(transport::ToVault {
            vault: vault.clone(),
            http: self.http.clone(),
            pages: AtomicUsize::new(0),
        }));
        let options = SecretClientOptions {
            client_options: ClientOptions {
                transport: Some(transport),
                retry: RetryOptions::none(),
                ..ClientOptions::default()
            },
            // The check keeps a token from going to a host outside its audience, which an emulator is.
            verify_challenge_resource: Some(!vault.is_loopback()),
            ..SecretClientOptions::default()
        };
        SecretClient::new(vault.as_str(), Arc::clone(&self.credential), Some(options))
            .map_err(|error| described(&error))
    }
}

/// The places of the settings that `selector`'s endpoints are read from, unless a variable stands in
/// for one.
fn places_in_use(
    settings: &Settings,
    selector: Selector<'_>,
) -> Result<HashSet<(String, String)>, Error> {
    let mut places = HashSet::new();
    for view in settings.views() {
        for found in view.find(selector)? {
            let fields = found
                .section
                .into_iter()
                .flat_map(|section| section.fields());
            let whole = fields
                .chain([found.setting])
                .filter(|setting| setting.missing().is_none());
            places.extend(whole.map(place));
        }
    }
    Ok(places)
}

/// Profiles share keys, and one value may be filed under several, so it takes both to tell a setting.
fn place(setting: &Setting) -> (String, String) {
    (setting.key.clone(), setting.source.clone())
}

async fn enabled_names(client: &SecretClient) -> Result<Vec<String>, Error> {
    let mut listed = client
        .list_secret_properties(None)
        .map_err(|error| described(&error))?;
    let mut names = Vec::new();
    for _ in 0..=MAX_SECRETS {
        let Some(secret) = listed.try_next().await.map_err(|error| described(&error))? else {
            return Ok(names);
        };
        if secret
            .attributes
            .is_none_or(|attributes| attributes.enabled != Some(false))
        {
            let name = secret.id.as_deref().and_then(|id| id.rsplit('/').next());
            names.push(name.unwrap_or_default().to_owned());
        }
    }
    Err(misconfigured(format!(
        "it has more than the limit of {MAX_SECRETS} secrets"
    )))
}

async fn get(
    client: &SecretClient,
    name: &str,
    secret_version: Option<String>,
) -> Result<Secret, Error> {
    let options = SecretClientGetSecretOptions {
        secret_version,
        ..SecretClientGetSecretOptions::default()
    };
    let secret = client
        .get_secret(name, Some(options))
        .await
        .and_then(|response| response.into_model());
    // A secret's value may have been written in place of its name.
    let name = hubauth_text::shown(name);
    let value = secret
        .map_err(|error| described(&error).context(format_args!("the secret {name}")))?
        .value;
    value
        .map(Secret::from)
        .ok_or_else(|| bad_reply(format!("the secret {name} has no value")))
}

/// The client's own message may quote a reply, and so a secret.
fn described(error: &azure_core::Error) -> Error {
    let causes = std::iter::successors(Some(error as &dyn std::error::Error), |cause| {
        match cause.downcast_ref::<azure_core::Error>() {
            Some(azure) => azure.get_ref().map(|inner| inner as _),
            None => cause.source(),
        }
    });
    if let Some(own) = causes
        .clone()
        .find_map(|cause| cause.downcast_ref::<Error>())
    {
        return own.clone();
    }
    let refusal = causes
        .filter_map(|cause| cause.downcast_ref::<azure_core::Error>())
        .find_map(|cause| {
            Some((
                u16::from(cause.http_status()?),
                error_code(cause).unwrap_or_default(),
            ))
        });
    let Some((status, code)) = refusal else {
        return match error.kind() {
            azure_core::error::ErrorKind::Credential => Error::new(
                ErrorKind::CredentialRejected,
                "the credential gave no token",
            ),
            _ => bad_reply("the reply or its challenge is not that of a key vault at this host"),
        };
    };
    let is_absent = status == 404 && code == "SecretNotFound";
    let (kind, advice) = match status {
        401 => (
            ErrorKind::Unauthorized,
            "; the token must be from the vault's tenant",
        ),
        403 if code == "SecretDisabled" => (
            ErrorKind::Configuration,
            "; the secret or this version of it is disabled",
        ),
        403 if code == "ForbiddenByFirewall" => (
            ErrorKind::Firewall,
            "; the vault's network rules do not admit this address",
        ),
        403 if code == "ForbiddenByConnection" => (
            ErrorKind::Firewall,
            "; the vault's public access is off, so call it through its private endpoint",
        ),
        403 if code == "AccessDenied" || code == "ForbiddenByPolicy" => (
            ErrorKind::Forbidden,
            "; give the identity Get and List on secrets in the vault's access policy",
        ),
        403 if code == "ForbiddenByRbac" => (
            ErrorKind::Forbidden,
            "; give the identity the role Key Vault Secrets User",
        ),
        403 => (
            ErrorKind::Forbidden,
            "; give the identity the role Key Vault Secrets User, and check the vault's network rules",
        ),
        404 if is_absent => (
            ErrorKind::Configuration,
            "; there is no such secret or version",
        ),
        404 => (
            ErrorKind::Configuration,
            "; check the vault's URL, and the secret's name",
        ),
        _ => (ErrorKind::Rejected, ""),
    };
    let error =
        Error::new(kind, format!("Key Vault answered {status}{advice}")).with_status(status);
    if is_absent { error.absent() } else { error }
}

/// The innermost code. Key Vault calls every 403 `Forbidden`, and gives the cause in `innererror`.
fn error_code(error: &azure_core::Error) -> Option<String> {
    let azure_core::error::ErrorKind::HttpResponse { raw_response, .. } = error.kind() else {
        return None;
    };
    let reply = hubauth_http::Response::new(raw_response.as_ref()?.body().to_vec());
    let body = hubauth_http::json_object(&reply).ok()?;
    let error = body.get("error")?;
    let code = error.pointer("/innererror/code").or(error.get("code"))?;
    Some(code.as_str()?.to_owned())
}

impl std::fmt::Debug for KeyVault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("KeyVault")
            .field("cloud", &self.cloud)
            .finish_non_exhaustive()
    }
}
