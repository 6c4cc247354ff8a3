//! A socket task's side of a connection.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::{Message, WebSocket};
use hubauth_core::UnixTime;

use super::connections::{Client, Connection, Mailbox};
use super::state::Hubs;
use super::upstream::Origin;
use crate::http::Refusal;
use crate::probe::Probe;
use crate::world::resource::ResourceState;

const SEND_DEADLINE: Duration = Duration::from_secs(10);

/// A socket task's hold on its connection, which counts as closed once the mailbox is dropped.
pub(crate) struct Session {
    pub(crate) origin: Origin,
    pub(crate) mailbox: Mailbox,
    pub(crate) probe: Arc<Probe>,
}

impl Session {
    /// Registers the connection before the upgrade is answered, so that it misses no message.
    pub(crate) fn open(
        resource: &mut ResourceState,
        origin: Origin,
        client: Client,
        groups: &[String],
        probe: Arc<Probe>,
    ) -> Result<Self, Refusal> {
        let client = Client {
            id: origin.connection_id.clone(),
            hub: origin.hub.clone(),
            user: origin.user.clone(),
            ..client
        };
        let mailbox = resource
            .contents_mut::<Hubs>()?
            .connections
            .open(client, groups)?;
        Ok(Self {
            origin,
            mailbox,
            probe,
        })
    }

    /// Reads the connection and the time. `None` if the service has closed it.
    pub(crate) fn look<T>(&self, read: impl FnOnce(&Connection, UnixTime) -> T) -> Option<T> {
        let Origin {
            shared,
            resource,
            hub,
            connection_id,
            ..
        } = &self.origin;
        let mut world = shared.lock();
        let now = world.now();
        let hubs = world.resource(resource).ok()?.contents_mut::<Hubs>().ok()?;
        Some(read(hubs.connections.get(hub, connection_id)?, now))
    }

    /// Why the backend closed the connection, if it said.
    pub(crate) fn close_reason(&self) -> Option<String> {
        self.mailbox.close_reason.get().cloned()
    }
}

/// `None` if the client is gone or has stopped reading.
pub(crate) async fn send(socket: &mut WebSocket, message: Message) -> Option<()> {
    tokio::time::timeout(SEND_DEADLINE, socket.send(message))
        .await
        .ok()?
        .ok()
}
