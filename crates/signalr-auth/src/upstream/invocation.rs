use std::fmt;

use hubauth_hub::upstream::{
    Reply, UpstreamError, bad_request, media_type, unreadable, unsupported_type,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Connection, json, messagepack};
use crate::http::HeaderMap;

/// The hub protocol's type for a call of a method.
pub(super) const INVOCATION: u64 = 1;
/// Its type for the end of such a call.
pub(super) const COMPLETION: u8 = 3;

/// A client's call of a method. The client chooses the target and the arguments.
///
/// Answer with [`complete`](Self::complete) or [`fail`](Self::fail), in whichever protocol the client
/// speaks, or with [`Reply::empty`] for no result.
pub struct Invocation {
    connection: Connection,
    message: Message,
}

pub(super) struct Message {
    /// `None` if the client does not wait for the end.
    pub(super) id: Option<String>,
    pub(super) target: String,
    pub(super) encoding: Encoding,
    pub(super) has_arguments: bool,
    /// What the encoding's `arguments` reads, once the handler asks.
    pub(super) encoded: Vec<u8>,
}

pub(super) enum Encoding {
    Json,
    #[cfg_attr(not(feature = "messagepack"), expect(dead_code))]
    MessagePack,
}

impl Message {
    /// `None` for a message of another type, such as part of a stream.
    pub(super) fn read(headers: &HeaderMap, body: &[u8]) -> Result<Option<Self>, UpstreamError> {
        match media_type(headers)?.as_str() {
            "application/json" => json::invocation(body),
            "application/x-msgpack" => messagepack::invocation(body),
            _ => Err(unsupported_type(
                "expected application/json or application/x-msgpack",
            )),
        }
    }
}

impl Invocation {
    pub(super) fn new(
        connection: Connection,
        event: &str,
        message: Message,
    ) -> Result<Self, UpstreamError> {
        // The service picks the upstream URL by the header, so the two must not name different methods.
        if event.to_lowercase() != message.target.to_lowercase() {
            return Err(bad_request(
                "the body's target differs from the header x-asrs-event",
            ));
        }
        Ok(Self {
            connection,
            message,
        })
    }

    /// The method's name, in the letter case that the client gave it.
    pub fn target(&self) -> &str {
        &self.message.target
    }

    /// The arguments, as a tuple or an array: `(String,)` for one text, and `()` for none.
    ///
    /// They are parsed only now. A `serde_json::Value` can take ninety times the memory of its text, so
    /// prefer a type of your own.
    ///
    /// # Errors
    ///
    /// 400 if they are not a `T`.
    pub fn arguments<T: DeserializeOwned>(&self) -> Result<T, UpstreamError> {
        let Message {
            encoding,
            has_arguments,
            encoded,
            ..
        } = &self.message;
        if !has_arguments {
            return no_arguments();
        }
        match encoding {
            Encoding::Json => json::arguments(encoded),
            Encoding::MessagePack => messagepack::arguments(encoded),
        }
    }

    /// The reply that gives the client `result`. If the client does not wait for one, it is empty.
    ///
    /// # Errors
    ///
    /// 500 if `result` does not serialize.
    pub fn complete(&self, result: &impl Serialize) -> Result<Reply, UpstreamError> {
        self.end_with(Ok(result))
    }

    /// The reply that makes the client's `invoke` fail with `message`. The connection stays open.
    ///
    /// # Errors
    ///
    /// None in practice; it returns what [`complete`](Self::complete) does, so that both fit one `match`.
    pub fn fail(&self, message: &str) -> Result<Reply, UpstreamError> {
        // Clients take an empty error for a success.
        let message = if message.is_empty() {
            "the call failed"
        } else {
            message
        };
        self.end_with(Err::<&(), _>(message))
    }

    /// The connection that made the call.
    pub fn connection(&self) -> &Connection {
        &self.connection
    }

    fn end_with(&self, outcome: Result<&impl Serialize, &str>) -> Result<Reply, UpstreamError> {
        let Some(id) = &self.message.id else {
            return Ok(Reply::empty());
        };
        match self.message.encoding {
            Encoding::Json => json::completion(id, outcome),
            Encoding::MessagePack => messagepack::completion(id, outcome),
        }
    }
}

/// Rust's empty tuple is serde's unit, which is not read from an empty array.
fn no_arguments<T: DeserializeOwned>() -> Result<T, UpstreamError> {
    let empty_array = serde_json::from_str("[]");
    let either = empty_array.or_else(|why| serde_json::from_str("null").map_err(|_| why));
    either.map_err(|why| unreadable("the arguments", why))
}

/// Its arguments may be anything, a password too.
impl fmt::Debug for Invocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut invocation = f.debug_struct("Invocation");
        invocation
            .field("connection", &self.connection)
            .field("target", &self.message.target);
        invocation.finish_non_exhaustive()
    }
}
