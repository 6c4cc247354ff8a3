//! One fetch as a Tokio task, and telling whether it still makes progress.
//!
//! A task runs only while its runtime does. A current-thread runtime stands still between two
//! `block_on`s, and any runtime may be dropped. So a fetch sends a heartbeat, and nobody relies on
//! one that has gone quiet.

use std::pin::pin;
use std::time::Duration;

use hubauth_core::{Clock, Error, ErrorKind};
use tokio::runtime::{self, Handle, RuntimeFlavor};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::moment::Moment;

const BEAT_INTERVAL: Duration = Duration::from_millis(200);
/// A fetch that is silent for this long has stalled.
pub(crate) const SILENCE: Duration = Duration::from_secs(1);

pub(crate) fn current_runtime() -> Result<Handle, Error> {
    Handle::try_current().map_err(|_| {
        let message = "this call uses the network, so it needs a Tokio runtime";
        Error::new(ErrorKind::Configuration, message)
    })
}

/// A fetch's task. Dropping this ends it.
pub(crate) struct FetchTask {
    pub(crate) observer: Observer,
    _task: JoinSet<()>,
}

/// The task's end of the heartbeat. Dropping it tells observers that the fetch is over.
pub(crate) struct Heartbeat(watch::Sender<Moment>);

/// Follows a fetch from outside.
#[derive(Clone)]
pub(crate) struct Observer {
    pub(crate) number: u64,
    last_beat: watch::Receiver<Moment>,
    /// The fetch's runtime, if that is of the kind that can stand still.
    pausable_runtime: Option<runtime::Id>,
}

pub(crate) enum Observed {
    Ended,
    Stalled,
}

impl FetchTask {
    pub(crate) fn spawn<F>(
        runtime: &Handle,
        number: u64,
        now: Moment,
        run: impl FnOnce(Heartbeat) -> F,
    ) -> Self
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let (sender, last_beat) = watch::channel(now);
        let can_pause = runtime.runtime_flavor() != RuntimeFlavor::MultiThread;
        let pausable_runtime = can_pause.then(|| runtime.id());
        let mut task = JoinSet::new();
        task.spawn_on(run(Heartbeat(sender)), runtime);
        Self {
            observer: Observer {
                number,
                last_beat,
                pausable_runtime,
            },
            _task: task,
        }
    }
}

impl Heartbeat {
    /// Runs `fetch` and beats meanwhile. It also returns the time of the last beat.
    pub(crate) async fn during<F: Future>(&self, clock: &Clock, fetch: F) -> (F::Output, Moment) {
        let mut fetch = pin!(fetch);
        loop {
            let beat = Moment::at(clock.now());
            self.0.send_replace(beat);
            if let Ok(outcome) = timeout(BEAT_INTERVAL, &mut fetch).await {
                return (outcome, beat);
            }
        }
    }
}

impl Observer {
    /// Whether the fetch still exists, and its runtime has been running it.
    pub(crate) fn is_progressing(&self, now: Moment) -> bool {
        let exists = self.last_beat.has_changed().is_ok();
        let is_silent = || now.surely_since(*self.last_beat.borrow()) >= SILENCE;
        exists && !(self.pausable_runtime.is_some() && is_silent())
    }

    /// Waits, on the runtime `callers`, until the fetch ends or stalls.
    pub(crate) async fn wait(mut self, callers: runtime::Id) -> Observed {
        // The runtime that runs this caller also runs its own tasks.
        let can_stall = self
            .pausable_runtime
            .is_some_and(|runtime| runtime != callers);
        loop {
            match timeout(SILENCE, self.last_beat.changed()).await {
                Ok(Err(_sender_dropped)) => return Observed::Ended,
                Err(_silent) if can_stall => return Observed::Stalled,
                Ok(Ok(())) | Err(_) => {}
            }
        }
    }
}
