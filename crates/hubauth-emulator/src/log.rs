use std::collections::VecDeque;
use std::fmt;

use serde::Serialize;

const MAX_ENTRIES: usize = 10_000;

/// One request that the emulator answered. It holds no query, header or body, so no secret.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct LoggedRequest {
    /// The resource's name, `entra` or `identity`.
    pub service: String,
    /// The HTTP method, `WS` for a frame that was refused on an open WebSocket, or `UPSTREAM` for a call
    /// that the emulator made. Over AMQP it is the step, such as `PUT-TOKEN` or `ATTACH`.
    pub method: String,
    /// The path, without the query; or the frame's type, or the upstream event's name.
    pub path: String,
    /// The status of the reply.
    pub status: u16,
    /// Why it was refused, if it was.
    pub reason: Option<String>,
}

pub(crate) type Observer = Box<dyn Fn(&LoggedRequest) + Send>;

#[derive(Default)]
pub(crate) struct Log {
    pub(crate) entries: VecDeque<LoggedRequest>,
    pub(crate) observer: Option<Observer>,
}

impl Log {
    pub(crate) fn record(
        &mut self,
        service: &str,
        method: &str,
        path: &str,
        status: u16,
        reason: Option<&str>,
    ) {
        let shown = |text: &str| format!("{:.2000}", hubauth_text::printable(text));
        let entry = LoggedRequest {
            service: service.into(),
            method: shown(method),
            path: shown(path),
            status,
            reason: reason.map(shown),
        };
        tracing::debug!("{entry}");
        if let Some(observer) = &self.observer {
            observer(&entry);
        }
        if self.entries.len() == MAX_ENTRIES {
            self.entries.pop_front();
        }
        self.entries.push_back(entry);
    }
}

impl fmt::Display for LoggedRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} {} {} {}",
            self.service, self.status, self.method, self.path
        )?;
        self.reason
            .as_ref()
            .map_or(Ok(()), |reason| write!(f, ": {reason}"))
    }
}
