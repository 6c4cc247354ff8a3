//! What a test client and the emulator's end of its connection share in memory, so that replies on the
//! wire can stay as Azure gives them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use axum::http::HeaderMap;

use crate::activity::Work;
use crate::ids::new_guid;

/// A test client names its probe in this header.
pub(crate) const HEADER: &str = "x-hubauth-probe";

/// One for each request. Unless a test client made the request, nobody reads it.
#[derive(Default)]
pub(crate) struct Probe {
    refusal: OnceLock<String>,
    /// One for each frame that the client has sent. What is left ends with the connection.
    unread: Mutex<Vec<Work>>,
}

/// The probes of the test clients that are connecting, by name.
#[derive(Default)]
pub(crate) struct Probes(HashMap<String, Weak<Probe>>);

impl Probe {
    pub(crate) fn note_refusal(&self, reason: &str) {
        self.refusal.get_or_init(|| reason.to_owned());
    }

    pub(crate) fn refusal(&self) -> Option<&str> {
        self.refusal.get().map(String::as_str)
    }

    pub(crate) fn note_sent(&self, work: Work) {
        self.unread().push(work);
    }

    pub(crate) fn note_read(&self) {
        self.unread().pop();
    }

    fn unread(&self) -> MutexGuard<'_, Vec<Work>> {
        self.unread.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Probes {
    /// Returns the value for [`HEADER`].
    pub(crate) fn register(&mut self, probe: &Arc<Probe>) -> String {
        let name = new_guid();
        self.0.insert(name.clone(), Arc::downgrade(probe));
        name
    }

    /// Removes the header too, so that the backend does not see it.
    pub(crate) fn take(&mut self, headers: &mut HeaderMap) -> Option<Arc<Probe>> {
        let name = headers.remove(HEADER)?;
        self.0.remove(name.to_str().ok()?)?.upgrade()
    }
}
