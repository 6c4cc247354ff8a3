//! What a message holds, and reading that from a body.

use axum::body::Bytes;
use serde_json::{Value, json};

use crate::http::Refusal;

pub(crate) enum Content {
    /// For SignalR, a whole invocation.
    Json(Value),
    Text(String),
    Binary(Bytes),
}

impl Content {
    /// A Web PubSub message of the type `content_type`.
    pub(crate) fn typed(content_type: &str, body: Bytes) -> Result<Self, Refusal> {
        let content = match content_type.split(';').next().unwrap_or_default().trim() {
            "application/json" => serde_json::from_slice(&body).ok().map(Self::Json),
            "text/plain" => String::from_utf8(body.to_vec()).ok().map(Self::Text),
            "application/octet-stream" => Some(Self::Binary(body)),
            _ => None,
        };
        content.ok_or_else(|| {
            let reason =
                "expected a valid body of application/json, text/plain or application/octet-stream";
            Refusal::new(400, reason)
        })
    }

    /// A SignalR message.
    pub(super) fn invocation(body: &[u8]) -> Result<Self, Refusal> {
        let body: Value = serde_json::from_slice(body).unwrap_or_default();
        let target = field(&body, "target")
            .and_then(Value::as_str)
            .filter(|target| !target.is_empty());
        let no_arguments = json!([]);
        match (target, field(&body, "arguments").unwrap_or(&no_arguments)) {
            (Some(target), Value::Array(arguments)) => Ok(Self::Json(
                json!({ "type": 1, "target": target, "arguments": arguments }),
            )),
            _ => Err(Refusal::new(
                400,
                r#"expected a body of the form {"target":"name","arguments":[]}"#,
            )),
        }
    }
}

/// A field that is not null. The services ignore the case of names.
pub(crate) fn field<'a>(object: &'a Value, name: &str) -> Option<&'a Value> {
    let entry = object
        .as_object()?
        .iter()
        .find(|(key, _)| key.eq_ignore_ascii_case(name));
    entry
        .map(|(_, value)| value)
        .filter(|value| !value.is_null())
}
