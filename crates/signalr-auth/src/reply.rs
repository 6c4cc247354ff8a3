use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::{Secret, UnixTime};

/// Where to connect, and with which token. It serializes as `{"url","accessToken"}`, which is the
/// negotiate reply that SignalR's clients expect.
#[derive(Debug, Clone)]
pub struct NegotiateReply {
    pub(crate) url: String,
    pub(crate) token: Secret,
    pub(crate) valid_until: UnixTime,
}

impl NegotiateReply {
    /// The URL to connect to. It does not hold the token.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The bearer token.
    pub fn token(&self) -> &Secret {
        &self.token
    }

    /// Until when the token can be relied on: its expiry, or that of a temporary key which signed
    /// it and ends sooner.
    pub fn valid_until(&self) -> UnixTime {
        self.valid_until
    }
}

impl Serialize for NegotiateReply {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut reply = serializer.serialize_struct("NegotiateReply", 2)?;
        reply.serialize_field("url", &self.url)?;
        reply.serialize_field("accessToken", self.token.expose_secret())?;
        reply.end()
    }
}
