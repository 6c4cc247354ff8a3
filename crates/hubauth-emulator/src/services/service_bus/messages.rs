//! Messages as HTTPS carries them.

use hubauth_core::UnixTime;
use serde_json::{Value, json};

use super::entities::Entities;
use super::queue::{LABELS, Message};
use crate::http::{Answer, Call, empty, with_header};
use crate::ids::new_guid;

const PROPERTIES: &str = "BrokerProperties";

pub(super) fn send(entities: &mut Entities, path: &str, call: &Call, now: UnixTime) -> Answer {
    let properties: Option<Value> = call
        .header(PROPERTIES)
        .and_then(|text| serde_json::from_str(text).ok());
    let text = |name: &str| Some(properties.as_ref()?.get(name)?.as_str()?.to_owned());
    let message = Message {
        id: text("MessageId").unwrap_or_else(new_guid),
        content_type: call.header("content-type").map(str::to_owned),
        labels: LABELS
            .into_iter()
            .filter_map(|name| Some((name, text(name)?)))
            .collect(),
        body: call.body.clone(),
        encoded: None,
    };
    entities.send(path, vec![message], now)?;
    Ok(empty(201))
}

pub(super) fn receive(entities: &mut Entities, path: &str, now: UnixTime) -> Answer {
    let Some(entry) = entities.queue(path)?.take(None, now) else {
        return Ok(empty(204));
    };
    let message = &entry.message;
    let mut properties = json!(message.labels);
    if let Some(properties) = properties.as_object_mut() {
        properties.insert("MessageId".into(), json!(message.id));
        properties.insert("DeliveryCount".into(), json!(entry.deliveries));
        properties.insert("State".into(), json!("Active"));
    }
    let content_type = message
        .content_type
        .as_deref()
        .unwrap_or("application/octet-stream");
    let response = with_header(empty(200), PROPERTIES, &properties.to_string());
    Ok(with_header(response, "content-type", content_type).map(|_| message.body.clone().into()))
}
