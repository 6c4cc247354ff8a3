//! Open connections, their users and groups, and delivery to them.

use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::ws::{Message, WebSocket};
use tokio::sync::mpsc;

use crate::http::Refusal;
use crate::services::Visit;
use crate::world::{Shared, new_guid};

const MAX_CONNECTIONS: usize = 1000;
const MAX_GROUPS: usize = 1000;
/// A client that falls this many messages behind is dropped.
const MAX_BACKLOG: usize = 256;
const SEND_DEADLINE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct Connections {
    open: HashMap<String, Connection>,
    /// The connection tokens and ids that negotiate has handed out.
    negotiated: VecDeque<(String, String)>,
}

pub(super) struct Connection {
    pub(super) id: String,
    hub: String,
    pub(super) user: Option<String>,
    pub(super) groups: HashSet<String>,
    outbox: mpsc::Sender<Arc<Delivery>>,
}

pub(super) struct Delivery {
    /// The group, and the sender's user, if a client sent it.
    pub(super) from_client: Option<(String, Option<String>)>,
    pub(super) content: Content,
}

pub(super) enum Content {
    Json(serde_json::Value),
    Text(String),
    Binary(Bytes),
}

/// A socket task's hold on its connection, which counts as closed once this is dropped.
pub(super) struct Session {
    pub(super) id: String,
    pub(super) hub: String,
    pub(super) user: Option<String>,
    pub(super) inbox: mpsc::Receiver<Arc<Delivery>>,
    pub(super) shared: Shared,
    pub(super) resource: String,
}

impl Connections {
    pub(super) fn negotiate(&mut self) -> (String, String) {
        let pair = (new_guid(), new_guid());
        self.negotiated.truncate(10 * MAX_CONNECTIONS);
        self.negotiated.push_front(pair.clone());
        pair
    }

    /// The connection id for a connection token, or for the id itself in protocol version 0.
    pub(super) fn claim(&mut self, given: &str) -> Option<String> {
        let index = self.negotiated.iter().position(|(token, id)| token == given || id == given)?;
        self.negotiated.remove(index).map(|(_, id)| id)
    }

    pub(super) fn of_hub(&mut self, hub: &str) -> impl Iterator<Item = &mut Connection> {
        self.open.retain(|_, connection| !connection.outbox.is_closed());
        self.open.values_mut().filter(move |connection| connection.hub.eq_ignore_ascii_case(hub))
    }

    pub(super) fn close(&mut self, id: &str) {
        self.open.remove(id);
    }

    pub(super) fn deliver(
        &mut self,
        hub: &str,
        delivery: Delivery,
        is_for: impl Fn(&Connection) -> bool,
    ) {
        let delivery = Arc::new(delivery);
        self.open.retain(|_, connection| {
            !(connection.hub.eq_ignore_ascii_case(hub) && is_for(connection))
                || connection.outbox.try_send(Arc::clone(&delivery)).is_ok()
        });
    }
}

impl Connection {
    pub(super) fn join(&mut self, group: &str) -> Result<(), Refusal> {
        hubauth_service::check_group_name(group)?;
        if self.groups.len() >= MAX_GROUPS {
            return Err(Refusal::new(
                429,
                format!("the connection is in the limit of {MAX_GROUPS} groups"),
            ));
        }
        self.groups.insert(group.to_owned());
        Ok(())
    }
}

impl Session {
    /// Registers the connection before the upgrade is answered, so that it misses no message.
    pub(super) fn open(
        visit: &mut Visit<'_>,
        id: String,
        hub: &str,
        user: Option<&str>,
        groups: &[&str],
    ) -> Result<Self, Refusal> {
        let connections = &mut visit.resource.hubs.connections.open;
        connections.retain(|_, connection| !connection.outbox.is_closed());
        if connections.len() >= MAX_CONNECTIONS {
            return Err(Refusal::new(
                429,
                format!("the resource has the limit of {MAX_CONNECTIONS} connections"),
            ));
        }
        let ((outbox, inbox), hub, user) =
            (mpsc::channel(MAX_BACKLOG), hub.to_owned(), user.map(str::to_owned));
        let mut connection = Connection {
            id: id.clone(),
            hub: hub.clone(),
            user: user.clone(),
            groups: HashSet::new(),
            outbox,
        };
        groups.iter().try_for_each(|group| connection.join(group))?;
        connections.insert(id.clone(), connection);
        Ok(Self {
            id,
            hub,
            user,
            inbox,
            shared: visit.shared.clone(),
            resource: visit.resource.name.clone(),
        })
    }
}

/// `None` if the client is gone or has stopped reading.
pub(super) async fn send(socket: &mut WebSocket, message: Message) -> Option<()> {
    tokio::time::timeout(SEND_DEADLINE, socket.send(message)).await.ok()?.ok()
}
