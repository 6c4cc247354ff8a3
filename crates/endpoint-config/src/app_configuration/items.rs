//! A store's items as settings.

use connstr_parse::Endpoint;
use hubauth_http::bad_reply;
use hubauth_text::{MIB, shown};
use serde_json::Value;

use crate::formats::json;
use crate::names::{key_of_variable, shown_key};
use crate::{Error, Secret, Setting, Settings, misconfigured, stand_in};

const KEY_VAULT_REFERENCE: &str = "application/vnd.microsoft.appconfig.keyvaultref+json";
const FEATURE_FLAGS: &str = ".appconfig.featureflag/";
const VAULT_DOMAINS: [&str; 3] = [
    ".vault.azure.net",
    ".vault.azure.cn",
    ".vault.usgovcloudapi.net",
];
const MAX_SETTINGS: usize = 100_000;
const MAX_BYTES: usize = 64 * MIB;

pub(super) struct Reader<'a> {
    store: &'a Endpoint,
    settings: Settings,
    count: usize,
    bytes: usize,
}

impl<'a> Reader<'a> {
    pub(super) fn new(store: &'a Endpoint) -> Self {
        Self {
            store,
            settings: Settings::default(),
            count: 0,
            bytes: 0,
        }
    }

    pub(super) fn into_settings(self) -> Settings {
        self.settings
    }

    pub(super) fn add(&mut self, item: &Value, prefix: &str) -> Result<(), Error> {
        let key = text(item, "key").ok_or_else(|| bad_reply("an item has no key"))?;
        let Some(name) = key
            .strip_prefix(prefix)
            .filter(|_| !key.starts_with(FEATURE_FLAGS))
        else {
            return Ok(());
        };
        let name = key_of_variable(name);
        let place = match text(item, "label") {
            Some(label) => format!("{}, label {}", self.store, shown(label)),
            None => self.store.to_string(),
        };
        let source = format!("{} in {place}", shown_key(key));
        let content_type = text(item, "content_type")
            .unwrap_or_default()
            .to_ascii_lowercase();
        if content_type.contains("snapshot-ref") {
            self.charge(source.len())?;
            self.settings
                .unread
                .push(format!("{source} refers to a snapshot, which is not read"));
            return Ok(());
        }
        // As in .NET, what is not valid JSON stays text.
        let as_json = is_json(&content_type)
            .then(|| json::flattened(&place, &name, text(item, "value")?).ok());
        let settings = match as_json.flatten() {
            Some(values) => values.0.into_values().collect(),
            None => vec![setting(self.store, item, name, source)],
        };
        for setting in settings {
            self.charge(
                setting.key.len() + setting.source.len() + setting.value.expose_secret().len(),
            )?;
            self.settings.shared.insert(setting);
        }
        Ok(())
    }

    fn charge(&mut self, bytes: usize) -> Result<(), Error> {
        self.count += 1;
        self.bytes += bytes;
        if self.count > MAX_SETTINGS || self.bytes > MAX_BYTES {
            let message =
                format!("it gives more than the limit of {MAX_SETTINGS} settings or 64 MiB");
            return Err(misconfigured(message));
        }
        Ok(())
    }
}

/// A Key Vault reference is put in App Service's form, so that it is resolved only if it is used.
pub(super) fn setting(store: &Endpoint, item: &Value, key: String, source: String) -> Setting {
    let value = text(item, "value").unwrap_or_default();
    let content_type = text(item, "content_type").unwrap_or_default();
    let is_reference =
        hubauth_text::strip_prefix_any_case(content_type, KEY_VAULT_REFERENCE).is_some();
    if !is_reference {
        return Setting::new(key, value.into(), source);
    }
    match secret_uri(store, value) {
        Some(uri) => Setting::new(
            key,
            Secret::concat(&[stand_in::KEY_VAULT, "SecretUri=", &uri, ")"]),
            source,
        ),
        None => {
            let place = "a Key Vault reference that is damaged, or is not to a vault of Azure's";
            Setting::new(key, "<reference>".into(), source).standing_in(Some(place.to_owned()))
        }
    }
}

/// Whoever can write to the store must not be able to send the reader's token elsewhere.
fn secret_uri(store: &Endpoint, value: &str) -> Option<String> {
    let uri: Endpoint = text(&serde_json::from_str(value).ok()?, "uri")?
        .parse()
        .ok()?;
    let is_vault = VAULT_DOMAINS
        .iter()
        .any(|domain| uri.host().ends_with(domain));
    let is_emulated = store.is_loopback() && uri.is_loopback();
    let is_plain = !uri.path().contains([';', ')']);
    ((is_vault || is_emulated) && is_plain).then(|| uri.to_string())
}

fn is_json(content_type: &str) -> bool {
    let media_type = content_type.split(';').next().unwrap_or_default().trim();
    let is_azures = media_type.starts_with("application/vnd.microsoft.appconfig.");
    media_type == "application/json" || (media_type.ends_with("+json") && !is_azures)
}

fn text<'a>(item: &'a Value, field: &str) -> Option<&'a str> {
    item.get(field)?.as_str()
}
