//! The events that a hub's event handler gets, and its replies, on `http` types.
//!
//! ```
//! use webpubsub_auth::upstream::{Event, Guard, Refusal, Reply, UpstreamError};
//! use webpubsub_auth::{Client, Error, http};
//!
//! fn at_start(pubsub: &Client) -> Result<Guard, Error> {
//!     Guard::new(pubsub, ["chat"])
//! }
//!
//! async fn handle(guard: &Guard, request: &http::Request<Vec<u8>>) -> Result<Reply, UpstreamError> {
//!     if let Some(reply) = guard.handshake(request) {
//!         return reply;
//!     }
//!     match guard.event(request).await? {
//!         Event::Connect(connect) if connect.connection().user().is_none() => {
//!             Ok(connect.refuse(Refusal::NotAuthorized, "sign in first"))
//!         }
//!         Event::Connect(connect) => connect.admit().group("lobby").finish(),
//!         Event::User(event) => event.reply().text(event.text()?).finish(),
//!         _ => Ok(Reply::empty()),
//!     }
//! }
//! ```
//!
//! The service repeats a call that fails or gets a 5xx, so a handler may see an event twice.

mod admission;
mod connect;
mod connection;
mod guard;
mod mqtt;
mod user_event;

pub use admission::{Admission, Refusal};
pub use connect::{ClientCertificate, Connect};
pub use connection::Connection;
pub use guard::Guard;
use hubauth_hub::upstream::{Gated, event_body, required_header, service_json};
pub use hubauth_hub::upstream::{MAX_BODY, Reply, UpstreamError};
pub use mqtt::{MqttConnect, MqttDisconnect, UserProperty};
use serde::Deserialize;
pub use user_event::{UserEvent, UserReply};

use crate::{Client, http};

/// Something that happened on a connection. It comes from a [`Guard`], or from one of its three constructors.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// A client asks to connect, and waits for the reply. [`Reply::empty`] admits it as its token says.
    Connect(Connect),
    /// A client has connected.
    Connected(Connection),
    /// A connection has ended. One follows every connect that was admitted.
    #[non_exhaustive]
    Disconnected {
        /// The connection.
        connection: Connection,
        /// Why, if the service says.
        reason: Option<String>,
        /// How an MQTT session ended.
        mqtt: Option<MqttDisconnect>,
    },
    /// A client sends an event or a message, and waits for the reply.
    User(UserEvent),
    /// A connection has joined a group. The handler must be set up for group presence events.
    #[non_exhaustive]
    GroupJoined {
        /// The connection.
        connection: Connection,
        /// The group.
        group: String,
    },
    /// A connection has left a group. The handler must be set up for group presence events.
    #[non_exhaustive]
    GroupLeft {
        /// The connection.
        connection: Connection,
        /// The group.
        group: String,
    },
    /// An event that this version does not know. Answer it with [`Reply::empty`].
    Other(Connection),
}

/// The answer to the handshake by which the service asks whether it may call this URL, or `None` if
/// `request` is something else. It is a 403 unless the service is one of `client`'s endpoints.
pub fn handshake<B>(
    client: &Client,
    request: &http::Request<B>,
) -> Option<Result<Reply, UpstreamError>> {
    client.gate().handshake(request.method(), request.headers())
}

#[derive(Default, Deserialize)]
struct Disconnected {
    reason: Option<String>,
    mqtt: Option<MqttDisconnect>,
}

#[derive(Deserialize)]
struct GroupChange {
    group: String,
}

impl Event {
    /// The event in `request`, if either key of any of `client`'s endpoints signed it. A [`Guard`] also
    /// checks the hub's name, and goes on working without a key.
    ///
    /// The signature covers only the connection id, so whoever has seen one call can forge others for
    /// that connection, under any user. Serve these calls over TLS, or use a managed identity.
    ///
    /// # Errors
    ///
    /// 401 without a good signature, 413 past [`MAX_BODY`], and another 4xx for a malformed call. A
    /// client that signs in by Entra ID has no key, so with it every call gets a 401.
    pub fn from_signed(
        client: &Client,
        request: &http::Request<impl AsRef<[u8]>>,
    ) -> Result<Self, UpstreamError> {
        client.gate().admit_signed(request.headers())?;
        Self::insecure_from_unverified(request)
    }

    /// The event in `request`, if it has an Entra token that `validator` accepts. Name the resource's
    /// managed identity in `Requirements::callers`, or else any app of the tenant can call.
    ///
    /// Needs the feature `entra`.
    ///
    /// # Errors
    ///
    /// 401 or 403 without such a token, 503 without the tenant's keys, and otherwise as for
    /// [`from_signed`](Self::from_signed).
    #[cfg(feature = "entra")]
    pub async fn from_managed_identity(
        validator: &hubauth_hub::upstream::TokenValidator,
        request: &http::Request<impl AsRef<[u8]>>,
    ) -> Result<Self, UpstreamError> {
        hubauth_hub::upstream::verify_identity(request.headers(), validator).await?;
        Self::insecure_from_unverified(request)
    }

    /// The event in `request`, whoever sent it. It is only for a call that was verified in another way.
    ///
    /// # Errors
    ///
    /// 413 past [`MAX_BODY`], and another 4xx for a malformed call.
    pub fn insecure_from_unverified(
        request: &http::Request<impl AsRef<[u8]>>,
    ) -> Result<Self, UpstreamError> {
        let body = event_body(request)?;
        let headers = request.headers();
        let connection = Connection::read(headers)?;
        let group = || service_json::<GroupChange>(body).map(|change| change.group);
        // The event's name will not do: a client may give its own event a system event's name.
        let kind = required_header(headers, "ce-type")?.strip_prefix("azure.webpubsub.");
        Ok(match kind.and_then(|kind| kind.split_once('.')) {
            Some(("sys", "connect")) => Self::Connect(Connect::read(connection, body)?),
            Some(("sys", "connected")) => Self::Connected(connection),
            Some(("sys", "disconnected")) => {
                let details: Option<Disconnected> = if body.is_empty() {
                    None
                } else {
                    service_json(body)?
                };
                let Disconnected { reason, mqtt } = details.unwrap_or_default();
                Self::Disconnected {
                    connection,
                    reason: reason.filter(|text| !text.is_empty()),
                    mqtt,
                }
            }
            Some(("user", name)) => Self::User(UserEvent::read(connection, name, headers, body)?),
            Some(("gp", "joined")) => Self::GroupJoined {
                connection,
                group: group()?,
            },
            Some(("gp", "left")) => Self::GroupLeft {
                connection,
                group: group()?,
            },
            _ => Self::Other(connection),
        })
    }

    /// The connection that it happened on.
    pub fn connection(&self) -> &Connection {
        match self {
            Self::Connect(connect) => connect.connection(),
            Self::User(event) => event.connection(),
            Self::Connected(connection)
            | Self::Disconnected { connection, .. }
            | Self::GroupJoined { connection, .. }
            | Self::GroupLeft { connection, .. }
            | Self::Other(connection) => connection,
        }
    }
}
