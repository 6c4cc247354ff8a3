//! A store's items as settings, whether they are listed or referred to.

use std::sync::Arc;

use connstr_parse::Endpoint;
use entra_credential::{HttpClient, TokenCredential};
use hubauth_core::{Error, Secret};
use hubauth_hosts::clouds::{self, is_under};
use hubauth_http::bad_reply;
use hubauth_settings_files::{Budget, Entry, Layers, flatten_json, key_of_variable, shown_key};
use hubauth_stores::{Content, Item, Store};
use hubauth_text::shown;

use crate::error::misconfigured;
use crate::recognise;
use crate::setting::{APP_CONFIGURATION, KEY_VAULT, Setting, reference_fields};

const FEATURE_FLAGS: &str = ".appconfig.featureflag/";

#[derive(Default)]
pub(super) struct Reader {
    pub(super) layers: Layers,
    budget: Budget,
}

impl Reader {
    pub(super) fn add(&mut self, store: &Endpoint, item: &Item, prefix: &str) -> Result<(), Error> {
        let key = item
            .text("key")
            .ok_or_else(|| bad_reply("an item has no key"))?;
        let name = match key.strip_prefix(prefix) {
            Some(name) if !key.starts_with(FEATURE_FLAGS) => key_of_variable(name),
            _ => return Ok(()),
        };
        let place = match item.text("label") {
            Some(label) => format!("{store}, label {}", shown(label)),
            None => store.to_string(),
        };
        let source = format!("{} in {place}", shown_key(key));
        if item.content() == Content::SnapshotReference {
            self.budget.charge(source.len()).map_err(misconfigured)?;
            self.layers
                .unread
                .push(format!("{source} refers to a snapshot, which is not read"));
            return Ok(());
        }
        // As in .NET, what is not valid JSON stays text.
        if item.content() == Content::Json
            && let Some(json) = item.text("value")
            && let Ok(values) = flatten_json(&place, &name, json)
        {
            return values.iter().try_for_each(|entry| self.put(entry.clone()));
        }
        self.put(entry_of(store, item, name, source))
    }

    fn put(&mut self, entry: Entry) -> Result<(), Error> {
        self.budget.charge(entry.size()).map_err(misconfigured)?;
        self.layers.shared.add(entry);
        Ok(())
    }
}

/// A Key Vault reference is put in App Service's form, so that it is resolved only if it is used.
fn entry_of(store: &Endpoint, item: &Item, key: String, source: String) -> Entry {
    if item.content() != Content::VaultReference {
        return Entry::new(key, item.text("value").unwrap_or_default().into(), source);
    }
    match item.secret_uri(store) {
        // Either character would end the field, and could start another.
        Some(uri) if !uri.path().contains([';', ')']) => {
            let reference = Secret::concat(&[KEY_VAULT, "SecretUri=", uri.as_str(), ")"]);
            Entry::new(key, reference, source)
        }
        _ => {
            let place = "a Key Vault reference that is damaged, or is not to a vault of Azure's";
            Entry::new(key, "<reference>".into(), source).standing_in(Some(place.to_owned()))
        }
    }
}

pub(super) fn unreadable(store: &Store, why: Error) -> Error {
    why.context(format_args!(
        "cannot read App Configuration at {}",
        store.endpoint()
    ))
}

/// Replaces `setting` by the item that it refers to, if it is App Service's
/// `@Microsoft.AppConfiguration(...)`. That item may be a Key Vault reference in turn.
pub(crate) async fn resolve(
    setting: &mut Setting,
    credential: &Arc<dyn TokenCredential>,
    http: &HttpClient,
) -> Result<(), Error> {
    let Some(fields) = reference_fields(setting.raw(), APP_CONFIGURATION)? else {
        return Ok(());
    };
    let field = |name| recognise::pair(fields.strip_suffix(')')?, name);
    let (Some(url), Some(key)) = (field("Endpoint"), field("Key")) else {
        return Err(misconfigured(
            "expected @Microsoft.AppConfiguration(Endpoint=https://NAME.azconfig.io; Key=KEY; Label=LABEL)",
        ));
    };
    let mut store = Store::new(url, Arc::clone(credential))?;
    store.http = http.clone();
    let endpoint = store.endpoint();
    // The token would open every store that the identity may read.
    let mut domains = clouds::ALL.iter().flat_map(|cloud| cloud.app_configuration);
    if !endpoint.is_loopback() && !domains.any(|domain| is_under(endpoint.host(), domain)) {
        return Err(misconfigured(format!(
            "{endpoint} is not a store of Azure's"
        )));
    }
    let item = store.item(key, field("Label").unwrap_or_default()).await;
    let item = item.map_err(|error| unreadable(&store, error))?;
    let entry = entry_of(
        endpoint,
        &item,
        setting.key().to_owned(),
        setting.source().to_owned(),
    );
    if !entry.has_value() {
        return Err(unreadable(&store, misconfigured("that setting is empty")));
    }
    let mut resolved = Setting::new(Entry {
        role: setting.entry.role,
        ..entry
    });
    resolved.resolved_to(format_args!("{} in {endpoint}", hubauth_text::shown(key)));
    *setting = resolved;
    Ok(())
}
