//! The URLs of a store, and the pages and items that it answers with.

use connstr_parse::Endpoint;
use hubauth_core::Error;
use hubauth_http::reqwest::Url;
use hubauth_http::{Response, bad_reply, json_object};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use crate::error::misconfigured;

/// The first that gives a page an ETag is 2023-10-01.
const API_VERSION: &str = "2023-11-01";
const PAGE_LENGTH: usize = 100;
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// What it takes to tell later whether a page of a list has changed.
#[derive(Clone)]
pub struct Page {
    pub(super) url: Url,
    pub(super) etag: Option<String>,
    pub(super) is_full: bool,
    /// The link to the next page, which is not yet checked.
    pub(super) link: Option<String>,
}

impl Page {
    /// The page that `url` was answered with, and its items.
    pub(super) fn read(url: Url, response: &Response) -> Result<(Self, Vec<Value>), Error> {
        let mut body = json_object(response)?;
        let Some(Value::Array(items)) = body.remove("items") else {
            return Err(bad_reply("the reply has no list of items"));
        };
        let link = body.get("@nextLink").and_then(Value::as_str);
        let etag = response.headers().get("etag");
        let page = Self {
            url,
            etag: etag.and_then(|etag| etag.to_str().ok()).map(str::to_owned),
            is_full: items.len() >= PAGE_LENGTH,
            link: link.filter(|link| !link.is_empty()).map(str::to_owned),
        };
        Ok((page, items))
    }
}

/// An empty `label` is none.
pub(super) fn list_url(store: &Endpoint, label: &str, prefix: &str) -> Result<Url, Error> {
    let key = encoded(&format!("{}*", literal(prefix)));
    // Without this parameter, a list has every label.
    let label = encoded(&literal(if label.is_empty() { "\0" } else { label }));
    parse(&format!(
        "{store}/kv?api-version={API_VERSION}&key={key}&label={label}"
    ))
}

/// An empty `label` is none.
pub(super) fn item_url(store: &Endpoint, key: &str, label: &str) -> Result<Url, Error> {
    if matches!(key, "" | "." | "..") {
        return Err(misconfigured("no setting can have that key"));
    }
    let mut url = format!("{store}/kv/{}?api-version={API_VERSION}", encoded(key));
    if !label.is_empty() {
        url += &format!("&label={}", encoded(label));
    }
    parse(&url)
}

fn parse(url: &str) -> Result<Url, Error> {
    Url::parse(url).map_err(|why| misconfigured(format!("its URL: {why}")))
}

/// A filter that matches only `text`.
fn literal(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('*', "\\*")
        .replace(',', "\\,")
}

fn encoded(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

/// A secret may have been given as a label.
impl std::fmt::Debug for Page {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Page").finish_non_exhaustive()
    }
}

const AZURES: &str = "application/vnd.microsoft.appconfig.";
const VAULT_REFERENCE: &str = "application/vnd.microsoft.appconfig.keyvaultref+json";

/// One key and its value.
pub struct Item(pub(super) Value);

/// What an item's content type says of its value.
#[derive(Debug, PartialEq, Eq)]
pub enum Content {
    /// Nothing in particular.
    Text,
    /// JSON of the user's own.
    Json,
    /// The address of a secret; see [`Item::secret_uri`].
    VaultReference,
    /// The name of a snapshot.
    SnapshotReference,
}

impl Item {
    /// Its `key`, `label` or `value`, unless that is absent or is not text.
    pub fn text(&self, field: &str) -> Option<&str> {
        self.0.get(field)?.as_str()
    }

    /// What its value is.
    pub fn content(&self) -> Content {
        let content_type = self
            .text("content_type")
            .unwrap_or_default()
            .to_ascii_lowercase();
        let media_type = content_type.split(';').next().unwrap_or_default().trim();
        let is_json = media_type == "application/json" || media_type.ends_with("+json");
        if content_type.contains("snapshot-ref") {
            Content::SnapshotReference
        } else if content_type.starts_with(VAULT_REFERENCE) {
            Content::VaultReference
        } else if is_json && !media_type.starts_with(AZURES) {
            Content::Json
        } else {
            Content::Text
        }
    }

    /// The secret that it refers to. Whoever wrote the item chose the host, so check that.
    pub fn secret_uri(&self) -> Option<Endpoint> {
        let reference: Value = serde_json::from_str(self.text("value")?).ok()?;
        reference.get("uri")?.as_str()?.parse().ok()
    }
}
