//! A client's own event, and the reply to it.

use std::fmt;

use hubauth_hub::upstream::{
    Reply, UpstreamError, bad_request, cannot_reply, json, media_type, reply,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::connection::{STATE, encode_state};
use super::{Connection, UserProperty};
use crate::http::header::CONTENT_TYPE;
use crate::http::{HeaderMap, HeaderName, HeaderValue, Response, StatusCode};

const TEXT: &str = "text/plain; charset=utf-8";
/// An MQTT user property travels as a header with this before its name.
const MQTT_PROPERTY: &str = "mqtt-";

/// An event that a client sends. The client chooses its name and its data.
pub struct UserEvent {
    connection: Connection,
    name: String,
    media_type: String,
    data: Vec<u8>,
    mqtt_properties: Vec<UserProperty>,
}

/// The reply that accepts a client's event. A fault is reported by [`finish`](Self::finish).
#[must_use]
pub struct UserReply(Result<Response<Vec<u8>>, UpstreamError>);

impl UserEvent {
    pub(super) fn read(
        connection: Connection,
        name: &str,
        headers: &HeaderMap,
        body: &[u8],
    ) -> Result<Self, UpstreamError> {
        let property = |(name, value): (&HeaderName, &HeaderValue)| {
            let name = name.as_str().strip_prefix(MQTT_PROPERTY)?.to_owned();
            Some(UserProperty {
                name,
                value: String::from_utf8_lossy(value.as_bytes()).into_owned(),
            })
        };
        Ok(Self {
            connection,
            name: name.to_owned(),
            media_type: media_type(headers)?,
            data: body.to_vec(),
            mqtt_properties: headers.iter().filter_map(property).collect(),
        })
    }

    /// Its name. Each frame of a client without a subprotocol is a `message`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its data as text.
    ///
    /// # Errors
    ///
    /// 400 if the data is not UTF-8. Like any error, that makes the service close the connection.
    pub fn text(&self) -> Result<&str, UpstreamError> {
        str::from_utf8(&self.data).map_err(|_| bad_request("the event's data is not UTF-8"))
    }

    /// Its data as JSON.
    ///
    /// # Errors
    ///
    /// 400 if the data is not a `T`. Like any error, that makes the service close the connection.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, UpstreamError> {
        json("the event's data", &self.data)
    }

    /// Its data as it came.
    pub fn data(&self) -> &[u8] {
        &self.data
    }

    /// The data's type without parameters, such as `application/json`.
    pub fn media_type(&self) -> &str {
        &self.media_type
    }

    /// An MQTT 5 client's user properties. Their names come in lower case.
    pub fn mqtt_user_properties(&self) -> &[UserProperty] {
        &self.mqtt_properties
    }

    /// The connection that sent it.
    pub fn connection(&self) -> &Connection {
        &self.connection
    }

    /// Starts the reply that accepts it. Without data, the client is sent nothing.
    pub fn reply(&self) -> UserReply {
        UserReply(Ok(Reply::empty().into()))
    }

    /// The reply that refuses it. The service then closes the connection, unless that is MQTT's.
    pub fn refuse(&self, reason: &str) -> Reply {
        reply(StatusCode::FORBIDDEN, TEXT, reason.into())
    }
}

impl UserReply {
    /// Sends the client a text.
    pub fn text(self, text: impl Into<String>) -> Self {
        self.with_data(TEXT, text.into().into_bytes())
    }

    /// Sends the client JSON.
    pub fn json(self, value: &impl Serialize) -> Self {
        match serde_json::to_vec(value) {
            Ok(json) => self.with_data("application/json", json),
            Err(why) => Self(Err(cannot_reply(format!("the reply is not JSON: {why}")))),
        }
    }

    /// Sends the client bytes.
    pub fn binary(self, bytes: impl Into<Vec<u8>>) -> Self {
        self.with_data("application/octet-stream", bytes.into())
    }

    /// Replaces the connection's whole state.
    pub fn state(self, state: &impl Serialize) -> Self {
        self.change(|response| {
            response.headers_mut().insert(STATE, encode_state(state)?);
            Ok(())
        })
    }

    /// Adds a user property for an MQTT 5 client.
    pub fn mqtt_user_property(self, name: &str, value: &str) -> Self {
        self.change(|response| {
            let name = HeaderName::try_from(format!("{MQTT_PROPERTY}{name}"));
            let (Ok(name), Ok(value)) = (name, HeaderValue::try_from(value)) else {
                return Err(cannot_reply(
                    "a user property has a character that a header cannot carry",
                ));
            };
            response.headers_mut().append(name, value);
            Ok(())
        })
    }

    /// The reply.
    ///
    /// # Errors
    ///
    /// 500 for data or a state that does not serialize, or a user property that no header can carry.
    pub fn finish(self) -> Result<Reply, UpstreamError> {
        self.0.map(Reply::from)
    }

    fn with_data(self, content_type: &'static str, data: Vec<u8>) -> Self {
        self.change(|response| {
            *response.status_mut() = StatusCode::OK;
            response
                .headers_mut()
                .insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
            *response.body_mut() = data;
            Ok(())
        })
    }

    fn change(
        mut self,
        change: impl FnOnce(&mut Response<Vec<u8>>) -> Result<(), UpstreamError>,
    ) -> Self {
        if let Ok(response) = &mut self.0
            && let Err(error) = change(response)
        {
            return Self(Err(error));
        }
        self
    }
}

/// Its data may be anything, a password too.
impl fmt::Debug for UserEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut event = f.debug_struct("UserEvent");
        event
            .field("connection", &self.connection)
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for UserReply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UserReply").finish_non_exhaustive()
    }
}
