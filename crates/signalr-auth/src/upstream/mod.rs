//! The events that a resource in Serverless mode sends to your backend, on `http` types.
//!
//! ```
//! use signalr_auth::upstream::{Event, Guard, Reply, UpstreamError};
//! use signalr_auth::{Client, Error, http};
//!
//! fn at_start(signalr: &Client) -> Result<Guard, Error> {
//!     Guard::new(signalr, ["chat"])
//! }
//!
//! async fn handle(guard: &Guard, request: &http::Request<Vec<u8>>) -> Result<Reply, UpstreamError> {
//!     match guard.event(request).await? {
//!         Event::Invocation(call) if call.target() == "add" => {
//!             let (a, b): (i32, i32) = call.arguments()?;
//!             call.complete(&a.saturating_add(b))
//!         }
//!         _ => Ok(Reply::empty()),
//!     }
//! }
//! ```

mod connection;
mod guard;
mod invocation;
mod json;
#[cfg_attr(not(feature = "messagepack"), path = "messagepack_absent.rs")]
mod messagepack;

pub use connection::Connection;
pub use guard::Guard;
use hubauth_hub::upstream::{Gated, UnprefixedHub, event_body, required_header};
pub use hubauth_hub::upstream::{MAX_BODY, Reply, UpstreamError};
pub use invocation::Invocation;

use crate::{Client, http};

/// Something that happened on a connection. It comes from a [`Guard`], or from one of its three constructors.
///
/// A reply to `Connected` cannot refuse the client. Decide at negotiate, or close the connection.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// A client has connected.
    Connected(Connection),
    /// A connection has ended.
    #[non_exhaustive]
    Disconnected {
        /// The connection.
        connection: Connection,
        /// Why, unless it was closed cleanly.
        error: Option<String>,
    },
    /// A client calls a method.
    Invocation(Invocation),
    /// An event that this version does not know. Answer it with [`Reply::empty`].
    Other(Connection),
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
    /// 401 without a good signature, 403 for a hub of another application than the client's, 413 past
    /// [`MAX_BODY`], and another 4xx for a malformed call. A client that signs in by Entra ID has no key, so with it every call gets a 401.
    pub fn from_signed(
        client: &Client,
        request: &http::Request<impl AsRef<[u8]>>,
    ) -> Result<Self, UpstreamError> {
        let admitted = client.gate().admit_signed(request.headers())?;
        Self::read(request, Some(admitted.hub))
    }

    /// The event in `request`, if it has an Entra token that `validator` accepts. Name the resource's
    /// managed identity in `Requirements::callers`, or else any app of the tenant can call.
    ///
    /// It knows no client, so it takes the events of every application. A [`Guard`] does not.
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
        // hubauth-axum's layer leaves this on a request that it has admitted.
        Self::read(request, request.extensions().get().cloned())
    }

    fn read(
        request: &http::Request<impl AsRef<[u8]>>,
        hub: Option<UnprefixedHub>,
    ) -> Result<Self, UpstreamError> {
        let body = event_body(request)?;
        let headers = request.headers();
        let connection = Connection::read(headers, hub)?;
        let category = required_header(headers, "x-asrs-category")?.to_ascii_lowercase();
        let name = required_header(headers, "x-asrs-event")?;
        // A client chooses the names of its messages, so one may be called `connected`.
        Ok(
            match (category.as_str(), name.to_ascii_lowercase().as_str()) {
                ("connections", "connected") => Self::Connected(connection),
                ("connections", "disconnected") => Self::Disconnected {
                    connection,
                    error: json::disconnect_error(body)?,
                },
                ("messages", _) => match invocation::Message::read(headers, body)? {
                    Some(message) => Self::Invocation(Invocation::new(connection, name, message)?),
                    None => Self::Other(connection),
                },
                _ => Self::Other(connection),
            },
        )
    }

    /// The connection that it happened on.
    pub fn connection(&self) -> &Connection {
        match self {
            Self::Connected(connection)
            | Self::Disconnected { connection, .. }
            | Self::Other(connection) => connection,
            Self::Invocation(invocation) => invocation.connection(),
        }
    }
}
