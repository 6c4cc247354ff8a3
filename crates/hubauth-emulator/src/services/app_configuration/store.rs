//! What a store holds.

use std::collections::BTreeMap;

use hubauth_core::{Error, Secret, UnixTime};
use hubauth_hosts::clouds::PUBLIC;
use serde::Deserialize;
use serde_json::{Value, json};
use token_signing::app_configuration::content_hash;

use crate::error::bad_config;
use crate::ids::new_guid;
use crate::world::World;
use crate::world::contents::Contents;

#[derive(Default)]
pub(super) struct Store {
    /// By key and label.
    pub(super) items: BTreeMap<(String, Option<String>), Item>,
}

pub(super) struct Item {
    pub(super) key: String,
    pub(super) label: Option<String>,
    pub(super) etag: String,
    value: Secret,
    content_type: Option<String>,
    last_modified: UnixTime,
}

/// A change to one setting. Without a value, it is removed.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Change {
    pub(crate) service: Option<String>,
    pub(crate) key: String,
    // This makes the field required, though it may be null.
    #[serde(deserialize_with = "Option::deserialize")]
    pub(crate) value: Option<Secret>,
    pub(crate) label: Option<String>,
    pub(crate) content_type: Option<String>,
}

impl Change {
    pub(crate) fn apply(self, world: &mut World) -> Result<(), Error> {
        let Self {
            service,
            key,
            value,
            label,
            content_type,
        } = self;
        if matches!(key.as_str(), "" | "." | "..") || key.contains('%') {
            return Err(bad_config(
                "a setting's key is not empty, `.` or `..`, and has no `%`",
            ));
        }
        let last_modified = world.now();
        let resource = world.resource(service.as_deref().unwrap_or(crate::config::STORE))?;
        let items = &mut resource.contents_mut::<Store>()?.items;
        let label = label.filter(|label| !label.is_empty());
        let id = (key.clone(), label.clone());
        match value {
            Some(value) => items.insert(
                id,
                Item {
                    key,
                    label,
                    etag: new_guid(),
                    value,
                    content_type,
                    last_modified,
                },
            ),
            None => items.remove(&id),
        };
        Ok(())
    }
}

impl Item {
    pub(super) fn to_json(&self) -> Value {
        json!({
            "etag": self.etag, "key": self.key, "label": self.label, "content_type": self.content_type,
            "value": self.value.expose_secret(), "tags": {}, "locked": false,
            "last_modified": self.last_modified.to_string(),
        })
    }
}

/// A key that is regenerated gets a new id.
pub(super) fn key_id(key: &Secret) -> String {
    content_hash(key.expose_secret().as_bytes())
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .take(8)
        .collect()
}

impl Contents for Store {
    fn resource_type(&self) -> &'static str {
        "Microsoft.AppConfiguration/configurationStores"
    }

    fn entra_resource(&self) -> &'static str {
        PUBLIC.app_configuration_scope.trim_end_matches("/.default")
    }

    fn string_builder(&self, _: &str) -> Result<connstr_parse::Builder, Error> {
        Err(bad_config(
            "a store's connection string holds only a key; by Entra ID, use its endpoint",
        ))
    }

    fn own_key_string(&self, endpoint: &str, key: &Secret) -> Option<Secret> {
        Some(Secret::concat(&[
            "Endpoint=",
            endpoint,
            ";Id=",
            &key_id(key),
            ";Secret=",
            key.expose_secret(),
        ]))
    }
}
