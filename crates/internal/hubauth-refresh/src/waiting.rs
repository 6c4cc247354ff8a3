//! Waiting for a fetch, and taking over one that has stalled.

use std::sync::Arc;
use std::time::Duration;

use hubauth_core::{Error, ErrorKind};
use tokio::runtime::Handle;
use tokio::time::{Instant, timeout_at};

use crate::cached::Cached;
use crate::fetch_task::{Observed, Observer, SILENCE, current_runtime};
use crate::moment::Moment;
use crate::renewal::{Progress, Renewal};

/// What a caller has seen so far.
#[derive(Clone, Copy, PartialEq)]
enum Seen {
    Nothing,
    /// Another caller's fetch is over. It may have been dropped without a result.
    Ended,
    /// Another caller's fetch, with this number, has gone quiet.
    Stalled(u64),
}

/// What a caller does next.
enum Step {
    Stop,
    /// Waits for another caller's fetch, and then looks again.
    Join(Observer),
    /// Waits for the fetch that it has just started. That is its last step.
    Lead(Observer),
}

/// Waits for the fetch that is running, and starts one while `is_wanted`, once at most.
///
/// When it returns `Ok`, a fetch has ended or none is wanted. The caller reads the outcome from the cache.
pub(crate) async fn wait_for_fetch<T: Send + Sync + 'static>(
    renewal: &Arc<Renewal<T>>,
    patience: Duration,
    is_wanted: impl Fn(&Cached<T>, Moment) -> bool,
) -> Result<(), Error> {
    let runtime = current_runtime()?;
    let began = Instant::now();
    let mut seen = Seen::Nothing;
    loop {
        let (fetch, is_leading) = match next_step(renewal, &runtime, seen, &is_wanted) {
            Step::Stop => return Ok(()),
            Step::Join(fetch) => (fetch, false),
            Step::Lead(fetch) => (fetch, true),
        };
        // The time that it took to notice a stall is not taken from the next fetch.
        let mut deadline = began + patience;
        if let Seen::Stalled(_) = seen {
            deadline += SILENCE;
        }
        let number = fetch.number;
        let Ok(end) = timeout_at(deadline, fetch.wait(runtime.id())).await else {
            let message = format!("no answer came within {patience:?}");
            return Err(Error::new(ErrorKind::Timeout, message));
        };
        if is_leading {
            return Ok(());
        }
        seen = match end {
            Observed::Ended => Seen::Ended,
            Observed::Stalled => Seen::Stalled(number),
        };
    }
}

/// Decides under the lock, so that of many callers only one starts a fetch.
fn next_step<T: Send + Sync + 'static>(
    renewal: &Arc<Renewal<T>>,
    runtime: &Handle,
    seen: Seen,
    is_wanted: impl Fn(&Cached<T>, Moment) -> bool,
) -> Step {
    let now = renewal.now();
    let mut tasks = renewal.lock();
    let is_wanted = is_wanted(&renewal.cached.load(), now);

    // The fetch that was waited for has done the job.
    if seen != Seen::Nothing && !is_wanted {
        return Step::Stop;
    }
    // One that this caller saw stall is not waited for again, although it may not look stalled yet.
    if let Progress::Running(fetch) = renewal.progress(&tasks, now)
        && seen != Seen::Stalled(fetch.number)
    {
        return Step::Join(fetch);
    }
    if is_wanted {
        Step::Lead(renewal.start(&mut tasks, runtime))
    } else {
        Step::Stop
    }
}
