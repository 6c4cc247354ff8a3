//! What the handlers share. A real app keeps it in a database.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hubauth_axum::signalr::Client;

pub(crate) const HUB: &str = "chat";

#[derive(Clone)]
pub(crate) struct App {
    pub(crate) signalr: Client,
    records: Arc<Mutex<Records>>,
}

#[derive(Default)]
pub(crate) struct Records {
    /// Who is signed in, by their ticket.
    pub(crate) users: HashMap<String, String>,
    /// Each connection's room, by the connection's id.
    pub(crate) rooms: HashMap<String, String>,
}

impl App {
    pub(crate) fn new(signalr: Client) -> Self {
        Self {
            signalr,
            records: Arc::default(),
        }
    }

    pub(crate) fn records(&self) -> MutexGuard<'_, Records> {
        self.records.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
