use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::{Secret, UnixTime};

/// Where a client connects, and with which token. It serializes as `{"baseUrl","url","token"}`, like
/// the result of Microsoft's SDKs.
#[derive(Debug, Clone)]
pub struct NegotiateReply {
    pub(crate) base_url: String,
    pub(crate) token: Secret,
    pub(crate) valid_until: UnixTime,
}

impl NegotiateReply {
    /// The WebSocket URL with the token in it, which is all that a client needs.
    pub fn url(&self) -> Secret {
        Secret::concat(&[&self.base_url, "?access_token=", self.token.expose_secret()])
    }

    /// The WebSocket URL without the token.
    pub fn base_url(&self) -> &str {
        &self.base_url
    }

    /// The bearer token.
    pub fn token(&self) -> &Secret {
        &self.token
    }

    /// Until when a client can connect with it.
    pub fn valid_until(&self) -> UnixTime {
        self.valid_until
    }
}

impl Serialize for NegotiateReply {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut reply = serializer.serialize_struct("NegotiateReply", 3)?;
        reply.serialize_field("baseUrl", &self.base_url)?;
        reply.serialize_field("url", self.url().expose_secret())?;
        reply.serialize_field("token", self.token.expose_secret())?;
        reply.end()
    }
}
