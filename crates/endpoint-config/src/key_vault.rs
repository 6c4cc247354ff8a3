//! Azure Key Vault as a source of settings, and the references in other sources.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use connstr_parse::Endpoint;
use entra_credential::internal::hosts;
use entra_credential::{Cloud, HttpClient, TokenCredential};
use hubauth_core::{Error, NamedEndpoint};
use hubauth_settings_files::{Entry, Layers};
use hubauth_stores::Vault;

use crate::error::misconfigured;
use crate::names::Selector;
use crate::setting::{KEY_VAULT, Origin, Setting, reference_fields};
use crate::settings::Settings;
use crate::{recognise, trust};

/// Reads settings from Azure Key Vault, with Microsoft's client. The identity needs the role Key
/// Vault Secrets User. Needs the feature `key-vault`.
#[derive(Clone)]
#[must_use]
pub struct KeyVault {
    credential: Arc<dyn TokenCredential>,
    /// What takes the place of `credential` for the hosts of a cloud.
    by_cloud: HashMap<Cloud, Arc<dyn TokenCredential>>,
    http: HttpClient,
    cloud: Cloud,
}

/// Has `reader` sign in with `credential` at the vaults and stores of `cloud`.
pub fn with_credential_for(
    mut reader: KeyVault,
    cloud: Cloud,
    credential: Arc<dyn TokenCredential>,
) -> KeyVault {
    reader.by_cloud.insert(cloud, credential);
    reader
}

impl KeyVault {
    /// A reader that signs in with `credential`, such as an `entra_credential::Credential`.
    pub fn new(credential: Arc<dyn TokenCredential>) -> Self {
        Self {
            credential,
            by_cloud: HashMap::new(),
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
    /// [`Forbidden`](crate::ErrorKind::Forbidden) or [`Firewall`](crate::ErrorKind::Firewall) with the
    /// remedy, or a failure of the credential or the network. Also if `url` is not `https`, or the
    /// vault has over 10,000 secrets.
    pub async fn load(&self, url: &str) -> Result<Settings, Error> {
        let url: Endpoint = url.parse()?;
        let vault = self.vault(&url)?;
        let names = vault
            .enabled_names()
            .await
            .map_err(|error| error.context(format_args!("cannot list the secrets at {url}")))?;
        let mut layers = Layers::default();
        for name in names {
            let value = vault.secret(&name, None).await?;
            let source = format!("the secret {name} at {url}");
            layers
                .shared
                .add(Entry::new(name.replace("--", ":"), value, source));
        }
        Ok(Settings::of(layers, &Origin::Store(Arc::new(url))))
    }

    /// `settings`, with the references resolved that `selector`'s endpoints use.
    pub(crate) async fn resolved(
        &self,
        mut settings: Settings,
        selector: Selector<'_>,
    ) -> Result<Settings, Error> {
        let used = places_in_use(&settings, selector)?;
        for setting in settings.layers.values_mut() {
            if used.contains(&Place::of(setting)) {
                self.resolve(setting).await?;
            }
        }
        Ok(settings)
    }

    async fn resolve(&self, setting: &mut Setting) -> Result<(), Error> {
        let unresolved = |error: Error, kind: &str, setting: &Setting| {
            error.context(format_args!(
                "{}: the {kind} reference was not resolved",
                setting.source()
            ))
        };
        #[cfg(feature = "app-configuration")]
        crate::app_configuration::items::resolve(
            setting,
            |store| self.credential_at(store),
            &self.http,
        )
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
        if !trust::may_name_vault(&setting.origin, &vault) {
            return Err(misconfigured(format!(
                "it comes from a store, and {vault} is not a vault of Azure's"
            )));
        }
        setting.entry.value = self.vault(&vault)?.secret(&name, version).await?;
        if !setting.entry.has_value() {
            return Err(misconfigured(format!("the secret {name} is empty")));
        }
        setting.resolved_to(format_args!("the secret {name} at {vault}"));
        Ok(())
    }

    fn vault(&self, url: &Endpoint) -> Result<Vault, Error> {
        Vault::new(url.clone(), self.credential_at(url), self.http.clone())
    }

    fn credential_at(&self, url: &Endpoint) -> Arc<dyn TokenCredential> {
        let of_its_cloud = self.by_cloud.get(&Cloud::of_host(url.host()));
        Arc::clone(of_its_cloud.unwrap_or(&self.credential))
    }
}

/// Profiles share keys, and one value may be filed under several, so it takes both to tell a setting.
#[derive(PartialEq, Eq, Hash)]
struct Place {
    key: String,
    source: String,
}

impl Place {
    fn of(setting: &Setting) -> Self {
        Self {
            key: setting.key().to_owned(),
            source: setting.source().to_owned(),
        }
    }
}

/// The settings that `selector`'s endpoints are read from, unless a variable stands in for one.
fn places_in_use(settings: &Settings, selector: Selector<'_>) -> Result<HashSet<Place>, Error> {
    let mut places = HashSet::new();
    for view in settings.views() {
        for found in view.find(selector)? {
            for setting in found.settings() {
                if setting.entry.missing().is_none() {
                    places.insert(Place::of(setting));
                }
            }
        }
    }
    Ok(places)
}

impl std::fmt::Debug for KeyVault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("KeyVault")
            .field("cloud", &self.cloud)
            .finish_non_exhaustive()
    }
}

/// App Service's `@Microsoft.KeyVault(...)`.
struct Reference {
    vault: Endpoint,
    name: String,
    version: Option<String>,
}

impl Reference {
    /// `None` if `text` is an ordinary value.
    fn parse(text: &str, cloud: Cloud) -> Result<Option<Self>, Error> {
        let Some(fields) = reference_fields(text, KEY_VAULT)? else {
            return Ok(None);
        };
        let expected = "expected @Microsoft.KeyVault(SecretUri=https://VAULT/secrets/NAME) or \
                        (VaultName=VAULT;SecretName=NAME)";
        Self::of_fields(fields, cloud)
            .map(Some)
            .ok_or_else(|| misconfigured(expected))
    }

    fn of_fields(fields: &str, cloud: Cloud) -> Option<Self> {
        let fields = fields.strip_suffix(')')?;
        let field = |name| recognise::pair(fields, name);
        let (vault, name, version) = match field("SecretUri") {
            Some(uri) => {
                let (vault, path) = uri.split_once("/secrets/")?;
                let (name, version) = path.split_once('/').unwrap_or((path, ""));
                (vault.to_owned(), name, version.trim_end_matches('/'))
            }
            None => {
                let domain = hosts(cloud).key_vault;
                let vault = field("VaultName").filter(|name| is_name(name))?;
                (
                    format!("https://{vault}.{domain}"),
                    field("SecretName")?,
                    field("SecretVersion").unwrap_or_default(),
                )
            }
        };
        if !is_name(name) || !(version.is_empty() || is_name(version)) {
            return None;
        }
        Some(Self {
            vault: vault.parse().ok()?,
            name: name.to_owned(),
            version: (!version.is_empty()).then(|| version.to_owned()),
        })
    }
}

/// Names go into a URL's host and path.
fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_are_read_and_no_name_steers_the_url() {
        let parse =
            |fields| Reference::parse(&format!("@microsoft.keyvault({fields})"), Cloud::China);
        for fields in [
            "VaultName=v; SecretName=s;SecretVersion=1",
            "SecretUri=https://v.vault.azure.cn/secrets/s/1/",
        ] {
            let Reference {
                vault,
                name,
                version,
            } = parse(fields).unwrap().unwrap();
            assert_eq!(
                (vault.as_str(), name.as_str(), version.as_deref()),
                ("https://v.vault.azure.cn", "s", Some("1"))
            );
        }
        for fields in [
            "VaultName=other.example/;SecretName=s",
            "VaultName=v;SecretName=../keys",
            "VaultName=v",
        ] {
            let error = parse(fields).err().unwrap().to_string();
            assert!(
                error.contains("expected @Microsoft.KeyVault("),
                "{fields}: {error}"
            );
        }
    }
}
