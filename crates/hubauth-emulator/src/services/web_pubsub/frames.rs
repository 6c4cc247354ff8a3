//! The frames of Web PubSub's JSON subprotocols.

use axum::extract::ws::{CloseFrame, Message, close_code};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::http::Refusal;
use crate::ids::new_guid;
use crate::services::hubs::Content;
use crate::services::hubs::connections::{Delivery, GroupSend};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Plain,
    Json,
    Reliable,
}

/// A client's frame.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Frame {
    pub(super) r#type: String,
    pub(super) group: String,
    pub(super) event: String,
    pub(super) ack_id: Option<u64>,
    pub(super) no_echo: bool,
    data_type: Option<String>,
    data: Value,
}

impl Frame {
    pub(super) fn content(&self) -> Result<Content, Refusal> {
        let text = self.data.as_str();
        let content = match self.data_type.as_deref() {
            None | Some("json") => Some(Content::Json(self.data.clone())),
            Some("text") => text.map(|text| Content::Text(text.to_owned())),
            Some("binary") => text
                .and_then(|text| STANDARD.decode(text).ok())
                .map(|bytes| Content::Binary(bytes.into())),
            Some(_) => None,
        };
        content.ok_or_else(|| {
            Refusal::new(
                400,
                "data does not fit dataType, which is json, text or binary",
            )
        })
    }
}

impl Dialect {
    pub(super) fn of(subprotocol: &str) -> Self {
        match subprotocol {
            "json.webpubsub.azure.v1" => Self::Json,
            "json.reliable.webpubsub.azure.v1" => Self::Reliable,
            _ => Self::Plain,
        }
    }

    pub(super) fn connected(self, id: &str, user: Option<&str>) -> Option<Message> {
        let frame =
            json!({ "type": "system", "event": "connected", "userId": user, "connectionId": id });
        (self != Self::Plain).then(|| self.frame(frame, "reconnectionToken", new_guid().into()))
    }

    /// The last messages of a connection that the service ends.
    pub(super) fn farewell(self, reason: &str) -> impl Iterator<Item = Message> {
        let notice = json!({ "type": "system", "event": "disconnected", "message": reason });
        let notice = (self != Self::Plain).then(|| Message::text(notice.to_string()));
        // A close frame holds 123 bytes of reason. Its code tells a reliable client not to recover.
        let reason = if reason.len() <= 123 {
            reason
        } else {
            "the service closed the connection"
        };
        let close = CloseFrame {
            code: close_code::POLICY,
            reason: reason.into(),
        };
        notice.into_iter().chain([Message::Close(Some(close))])
    }

    pub(super) fn message(self, delivery: &Delivery, sequence: u64) -> Message {
        let (data_type, data) = match (&delivery.content, self) {
            (Content::Json(json), Self::Plain) => return Message::text(json.to_string()),
            (Content::Text(text), Self::Plain) => return Message::text(text),
            (Content::Binary(bytes), Self::Plain) => return Message::Binary(bytes.clone()),
            (Content::Json(json), _) => ("json", json.clone()),
            (Content::Text(text), _) => ("text", text.as_str().into()),
            (Content::Binary(bytes), _) => ("binary", STANDARD.encode(bytes).into()),
        };
        let frame = match &delivery.from_client {
            None => {
                json!({ "type": "message", "from": "server", "dataType": data_type, "data": data })
            }
            Some(GroupSend { group, user }) => {
                json!({ "type": "message", "from": "group", "group": group, "fromUserId": user, "dataType": data_type, "data": data })
            }
        };
        self.frame(frame, "sequenceId", sequence.into())
    }

    /// A frame, with a field that only the reliable subprotocol has.
    fn frame(self, mut frame: Value, name: &str, value: Value) -> Message {
        if self == Self::Reliable
            && let Some(fields) = frame.as_object_mut()
        {
            fields.insert(name.to_owned(), value);
        }
        Message::text(frame.to_string())
    }
}

/// The acknowledgement, if the client asked for one.
pub(super) fn ack(ack_id: Option<u64>, outcome: Result<(), Refusal>) -> Option<Message> {
    let ack = match outcome {
        Ok(()) => json!({ "type": "ack", "ackId": ack_id?, "success": true }),
        Err(Refusal { status, reason, .. }) => {
            let name = if status == 403 {
                "Forbidden"
            } else {
                "InternalServerError"
            };
            json!({ "type": "ack", "ackId": ack_id?, "success": false, "error": { "name": name, "message": reason } })
        }
    };
    Some(Message::text(ack.to_string()))
}
