use hubauth_service::{Target, invalid_input};
use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::{ClientProtocol, Error, Secret, UnixTime};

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

    /// The same in the shape that Socket.IO's clients take.
    ///
    /// # Errors
    ///
    /// The token is not for [`ClientProtocol::SocketIo`].
    pub fn into_socket_io(self) -> Result<SocketIoReply, Error> {
        let url = Target::parse(&self.base_url);
        let Some(url) = url.filter(|url| url.path().contains(ClientProtocol::SocketIo.path()))
        else {
            return Err(invalid_input(
                "the token is not for Socket.IO; set Access::protocol",
            ));
        };
        Ok(SocketIoReply {
            endpoint: url.origin(),
            path: url.path().to_owned(),
            token: self.token,
        })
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

/// Where a Socket.IO client connects. It serializes as `{"endpoint","path","token"}`, like the negotiate
/// result of Microsoft's extensions, for `io(endpoint, { path, query: { access_token: token } })`.
#[derive(Debug, Clone)]
pub struct SocketIoReply {
    endpoint: String,
    path: String,
    token: Secret,
}

impl Serialize for SocketIoReply {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut reply = serializer.serialize_struct("SocketIoReply", 3)?;
        reply.serialize_field("endpoint", &self.endpoint)?;
        reply.serialize_field("path", &self.path)?;
        reply.serialize_field("token", self.token.expose_secret())?;
        reply.end()
    }
}
