use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::{Secret, UnixTime};

/// Where to connect, and with which token. It serializes as `{"url","accessToken"}`, which is the
/// negotiate reply that SignalR's clients expect. For [`refreshable`](crate::Access::refreshable) access
/// it also has `tokenLifetimeSeconds`.
#[derive(Debug, Clone)]
pub struct NegotiateReply {
    pub(crate) url: String,
    pub(crate) token: Secret,
    pub(crate) valid_until: UnixTime,
    /// When it was signed, if the client is to be told its lifetime.
    pub(crate) lifetime_from: Option<UnixTime>,
}

impl NegotiateReply {
    pub(crate) fn new(url: String, token: Secret, valid_until: UnixTime) -> Self {
        Self {
            url,
            token,
            valid_until,
            lifetime_from: None,
        }
    }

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
        let lifetime = self
            .lifetime_from
            .map(|start| self.valid_until.saturating_since(start));
        let fields = 2 + usize::from(lifetime.is_some());
        let mut reply = serializer.serialize_struct("NegotiateReply", fields)?;
        reply.serialize_field("url", &self.url)?;
        reply.serialize_field("accessToken", self.token.expose_secret())?;
        if let Some(lifetime) = lifetime {
            reply.serialize_field("tokenLifetimeSeconds", &lifetime.as_secs())?;
        }
        reply.end()
    }
}
