//! SignalR's two hub protocols, as far as the service itself reads and writes them.

use axum::extract::ws::Message;
use serde_json::{Value, json};

use super::incoming::Incoming;
use super::message_pack;

const RECORD_SEPARATOR: u8 = 0x1e;

#[derive(Clone, Copy)]
pub(super) enum Wire {
    Json,
    MessagePack,
}

impl Wire {
    /// The protocol that a handshake names. The handshake is JSON in either.
    pub(super) fn of_handshake(message: &[u8]) -> Option<Self> {
        let json = message.split(|&byte| byte == RECORD_SEPARATOR).next()?;
        match serde_json::from_slice::<Value>(json)
            .ok()?
            .get("protocol")?
            .as_str()?
        {
            "json" => Some(Self::Json),
            "messagepack" if message_pack::IS_BUILT => Some(Self::MessagePack),
            _ => None,
        }
    }

    pub(super) fn content_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::MessagePack => "application/x-msgpack",
        }
    }

    /// The frames of one WebSocket message. `None` if one cannot be read.
    pub(super) fn read(self, message: &[u8]) -> Option<Vec<Incoming>> {
        match self {
            Self::Json => {
                let frames = message.split(|&byte| byte == RECORD_SEPARATOR);
                frames
                    .filter(|frame| !frame.is_empty())
                    .map(read_json)
                    .collect()
            }
            Self::MessagePack => message_pack::read(message),
        }
    }

    /// `invocation` is in its JSON form.
    pub(super) fn invocation(self, invocation: &Value) -> Message {
        let field = |name| invocation.get(name);
        self.write(
            invocation,
            &json!([1, {}, null, field("target"), field("arguments")]),
        )
    }

    pub(super) fn completion(self, id: &str, error: Option<&str>) -> Message {
        match error {
            None => self.write(
                &json!({ "type": 3, "invocationId": id }),
                &json!([3, {}, id, 2]),
            ),
            Some(error) => self.write(
                &json!({ "type": 3, "invocationId": id, "error": error }),
                &json!([3, {}, id, 1, error]),
            ),
        }
    }

    pub(super) fn ping(self) -> Message {
        self.write(&json!({ "type": 6 }), &json!([6]))
    }

    pub(super) fn close(self, error: Option<&str>, may_reconnect: bool) -> Message {
        let mut fields = serde_json::Map::from_iter([("type".into(), 7.into())]);
        if let Some(error) = error {
            fields.insert("error".into(), error.into());
        }
        if may_reconnect {
            fields.insert("allowReconnect".into(), true.into());
        }
        self.write(&fields.into(), &json!([7, error, may_reconnect]))
    }

    /// Bytes that are framed already, as the backend's reply is.
    pub(super) fn verbatim(self, bytes: Vec<u8>) -> Message {
        match self {
            Self::Json => Message::text(String::from_utf8_lossy(&bytes).into_owned()),
            Self::MessagePack => Message::binary(bytes),
        }
    }

    /// The reply to the handshake: JSON, in the kind of WebSocket message that the protocol uses.
    pub(super) fn handshake_reply(self, reply: &Value) -> Message {
        self.verbatim(format!("{reply}\x1e").into_bytes())
    }

    fn write(self, as_json: &Value, as_message_pack: &Value) -> Message {
        match self {
            Self::Json => Message::text(format!("{as_json}\x1e")),
            Self::MessagePack => Message::binary(message_pack::frame(as_message_pack)),
        }
    }
}

fn read_json(frame: &[u8]) -> Option<Incoming> {
    let message: Value = serde_json::from_slice(frame).ok()?;
    let text = |name| Some(message.get(name)?.as_str()?.to_owned());
    Incoming::new(
        message.get("type")?.as_u64()?,
        text("invocationId"),
        text("target"),
        frame,
    )
}
