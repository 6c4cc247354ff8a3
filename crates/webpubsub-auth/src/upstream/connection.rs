use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hubauth_hub::upstream::{
    UpstreamError, bad_request, cannot_reply, header, json, required_header,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Secret;
use crate::http::{HeaderMap, HeaderValue};

/// The header that carries a connection's state, both ways.
pub(super) const STATE: &str = "ce-connectionstate";

/// The client connection that an event is about.
#[derive(Clone)]
pub struct Connection {
    id: String,
    hub: String,
    user: Option<String>,
    subprotocol: Option<String>,
    event_id: Option<String>,
    physical_id: Option<String>,
    session_id: Option<String>,
    state: Option<Secret>,
}

impl Connection {
    pub(super) fn read(headers: &HeaderMap) -> Result<Self, UpstreamError> {
        let optional = |name| Ok::<_, UpstreamError>(header(headers, name)?.map(str::to_owned));
        Ok(Self {
            id: required_header(headers, "ce-connectionid")?.to_owned(),
            hub: required_header(headers, "ce-hub")?.to_owned(),
            user: optional("ce-userid")?,
            subprotocol: optional("ce-subprotocol")?,
            event_id: optional("ce-id")?,
            physical_id: optional("ce-physicalconnectionid")?,
            session_id: optional("ce-sessionid")?,
            state: optional(STATE)?.map(Secret::from),
        })
    }

    /// Its id, for REST calls. An MQTT client chooses its own.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Its hub.
    pub fn hub(&self) -> &str {
        &self.hub
    }

    /// The user that its token or the reply to its connect named, unless it is anonymous.
    pub fn user(&self) -> Option<&str> {
        self.user.as_deref()
    }

    /// The WebSocket subprotocol that it speaks, if any.
    pub fn subprotocol(&self) -> Option<&str> {
        self.subprotocol.as_deref()
    }

    /// The event's number on this connection. An event that is sent again has the same.
    pub fn event_id(&self) -> Option<&str> {
        self.event_id.as_deref()
    }

    /// For MQTT, the id of the socket. A session may have several in turn.
    pub fn mqtt_physical_id(&self) -> Option<&str> {
        self.physical_id.as_deref()
    }

    /// For MQTT, the id of the session, once the client is connected.
    pub fn mqtt_session_id(&self) -> Option<&str> {
        self.session_id.as_deref()
    }

    /// The state that a reply last gave this connection, if any did.
    ///
    /// It travels as JSON in base64, as with Microsoft's handlers. The signature does not cover it.
    ///
    /// # Errors
    ///
    /// 400 if it is not a `T` in that form.
    pub fn state<T: DeserializeOwned>(&self) -> Result<Option<T>, UpstreamError> {
        let Some(encoded) = &self.state else {
            return Ok(None);
        };
        let bytes = STANDARD
            .decode(encoded.expose_secret())
            .map_err(|_| bad_request("the connection's state is not base64"))?;
        json("the connection's state", &bytes).map(Some)
    }
}

pub(super) fn encode_state(state: &impl Serialize) -> Result<HeaderValue, UpstreamError> {
    let unfit = |why: &dyn fmt::Display| cannot_reply(format!("the state cannot be sent: {why}"));
    let json = serde_json::to_vec(state).map_err(|why| unfit(&why))?;
    let mut value = HeaderValue::try_from(STANDARD.encode(json)).map_err(|why| unfit(&why))?;
    value.set_sensitive(true);
    Ok(value)
}

impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut connection = f.debug_struct("Connection");
        connection
            .field("id", &self.id)
            .field("hub", &self.hub)
            .field("user", &self.user);
        connection.finish_non_exhaustive()
    }
}
