//! App Service's `@Microsoft.KeyVault(...)` syntax.

use connstr_parse::Endpoint;
use entra_credential::Cloud;

use crate::{Error, misconfigured, recognise, stand_in};

pub(super) struct Reference {
    pub(super) vault: Endpoint,
    pub(super) name: String,
    pub(super) version: Option<String>,
}

impl Reference {
    /// `None` if `text` is an ordinary value.
    pub(super) fn parse(text: &str, cloud: Cloud) -> Result<Option<Self>, Error> {
        let Some(fields) = hubauth_text::strip_prefix_any_case(text, stand_in::KEY_VAULT) else {
            return Ok(None);
        };
        if let Some(damage) = connstr_parse::internal::damaged_reference(text) {
            return Err(misconfigured(damage.to_string()));
        }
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
                let domain = match cloud {
                    Cloud::China => "vault.azure.cn",
                    Cloud::UsGovernment => "vault.usgovcloudapi.net",
                    _ => "vault.azure.net",
                };
                let vault = field("VaultName").filter(|name| is_name(name))?;
                (
                    format!("https://{vault}.{domain}"),
                    field("SecretName")?,
                    field("SecretVersion").unwrap_or_default(),
                )
            }
        };
        let (vault, version) = (
            vault.parse().ok()?,
            Some(version).filter(|version| !version.is_empty()),
        );
        (is_name(name) && version.is_none_or(is_name)).then(|| Self {
            vault,
            name: name.to_owned(),
            version: version.map(str::to_owned),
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
            assert!(parse(fields).is_err(), "{fields}");
        }
    }
}
