//! A store's items as settings, whether they are listed or referred to.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use connstr_parse::Endpoint;
use entra_credential::{HttpClient, TokenCredential};
use hubauth_core::{Error, Secret};
use hubauth_http::bad_reply;
use hubauth_settings_files::{Budget, Entry, Layers, flatten_json, key_of_variable, shown_key};
use hubauth_stores::{Content, Item, Store};
use hubauth_text::shown;

use crate::error::misconfigured;
use crate::setting::{APP_CONFIGURATION, KEY_VAULT, Origin, Setting, reference_fields};
use crate::settings::Settings;
use crate::{recognise, trust};

const FEATURE_FLAGS: &str = ".appconfig.featureflag/";

/// As in Microsoft's providers, a later item takes the place of an earlier one with its key. Only
/// then are they put together, so that a JSON value replaces another whole.
#[derive(Default)]
pub(super) struct Reader {
    /// In the order in which their keys first came.
    items: Vec<Kept>,
    /// Where in that each key is, in lower case.
    places: HashMap<String, usize>,
    unread: Vec<String>,
    budget: Budget,
}

struct Kept {
    /// Its key without the prefix, in lower case.
    name: String,
    entries: Vec<Entry>,
}

impl Reader {
    pub(super) fn finish(self, store: &Endpoint) -> Settings {
        let mut layers = Layers::default();
        let snapshot = self.unread.first().map(|note| Arc::from(note.as_str()));
        // Keys with different prefixes may have one name, and the last counts.
        let mut names = HashSet::new();
        let mut items = Vec::from_iter(self.items.into_iter().rev());
        items.retain(|item| names.insert(item.name.clone()));
        for mut entry in items.into_iter().rev().flat_map(|item| item.entries) {
            entry.overridable_by.clone_from(&snapshot);
            layers.shared.add(entry);
        }
        layers.unread = self.unread;
        Settings::of(layers, &origin(store))
    }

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
            self.unread
                .push(format!("{source} refers to a snapshot, which is not read"));
            return Ok(());
        }
        // As in .NET, what is not valid JSON stays text.
        if item.content() == Content::Json
            && let Some(json) = item.text("value")
            && let Ok(values) = flatten_json(&place, &name, json)
        {
            return self.put(key, &name, values.iter().cloned().collect());
        }
        let entry = entry_of(store, item, name.clone(), source);
        self.put(key, &name, vec![entry])
    }

    fn put(&mut self, key: &str, name: &str, entries: Vec<Entry>) -> Result<(), Error> {
        if entries.is_empty() {
            self.budget.charge(name.len()).map_err(misconfigured)?;
        }
        for entry in &entries {
            self.budget.charge(entry.size()).map_err(misconfigured)?;
        }
        let name = name.to_ascii_lowercase();
        let item = Kept { name, entries };
        let place = self
            .places
            .entry(key.to_ascii_lowercase())
            .or_insert(self.items.len());
        match self.items.get_mut(*place) {
            Some(earlier) => *earlier = item,
            None => self.items.push(item),
        }
        Ok(())
    }
}

fn origin(store: &Endpoint) -> Origin {
    Origin::Store(Arc::new(store.clone()))
}

/// A Key Vault reference is put in App Service's form, so that it is resolved only if it is used.
fn entry_of(store: &Endpoint, item: &Item, key: String, source: String) -> Entry {
    if item.content() != Content::VaultReference {
        return Entry::new(key, item.text("value").unwrap_or_default().into(), source);
    }
    let is_allowed = |uri: &Endpoint| trust::may_name_vault(&origin(store), uri);
    match item.secret_uri().filter(is_allowed) {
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
    credential_at: impl Fn(&Endpoint) -> Arc<dyn TokenCredential>,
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
    let endpoint: &Endpoint = &url.parse()?;
    if !trust::may_name_store(&setting.origin, endpoint) {
        return Err(misconfigured(format!(
            "{endpoint} is not a store of Azure's"
        )));
    }
    let mut store = Store::new(endpoint.as_str(), credential_at(endpoint))?;
    store.http = http.clone();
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
        overridable_by: setting.entry.overridable_by.clone(),
        ..entry
    });
    resolved.origin = origin(endpoint);
    resolved.resolved_to(format_args!("{} in {endpoint}", hubauth_text::shown(key)));
    *setting = resolved;
    Ok(())
}
