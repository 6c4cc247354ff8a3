//! The value as its callers see it.
//!
//! | The value is | A caller | A fetch |
//! |-|-|-|
//! | Fresh | Takes it without a lock | Does not run |
//! | Due, and still valid | Takes it | Starts in the background |
//! | Absent or expired | Waits | Starts, unless one runs or has just failed |
//!
//! A caller also waits if a fetch has stalled, and takes it over. `waiting.rs` has those steps.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use hubauth_core::{Clock, Error, ErrorKind, UnixTime};

use crate::cached::{Cached, Fetched, Lease};
use crate::fetch_task::current_runtime;
use crate::moment::Moment;
use crate::renewal::{Fetch, Progress, Renewal};
use crate::waiting::wait_for_fetch;

const DEFAULT_PATIENCE: Duration = Duration::from_secs(300);
/// How long a caller with a stale value waits for a source that failed the last time.
const PATIENCE_IN_AN_OUTAGE: Duration = Duration::from_secs(2);

/// A value that is fetched on first need and renewed in the background. Dropping it ends its tasks.
///
/// It belongs to no runtime. A fetch runs on the runtime of the caller who starts it, and if that
/// stands still or is dropped, the next caller takes over.
pub struct Refreshing<T> {
    renewal: Arc<Renewal<T>>,
    patience: Duration,
}

impl<T: Send + Sync + 'static> Refreshing<T> {
    /// A value that is renewed when it is used after its time. `fetch` must have a deadline.
    pub fn new<F>(clock: Clock, fetch: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Fetched<T>, Error>> + Send + 'static,
    {
        let fetch: Box<Fetch<T>> = Box::new(move || Box::pin(fetch()));
        Self {
            renewal: Arc::new(Renewal::new(clock, fetch)),
            patience: DEFAULT_PATIENCE,
        }
    }

    /// Also renews it while nobody asks, once it has been fetched.
    #[must_use]
    pub fn with_timer(mut self) -> Self {
        if let Some(renewal) = Arc::get_mut(&mut self.renewal) {
            renewal.has_timer = true;
        }
        self
    }

    /// Sets how long a caller waits for a fetch, which goes on without them. Taking over a stalled
    /// fetch adds a second.
    #[must_use]
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Gives `read` the value and its end, and starts a fetch that is due. With `None`, the caller
    /// has to wait in [`get`](Self::get).
    #[inline]
    pub fn peek<R>(&self, now: UnixTime, read: impl FnOnce(&T, UnixTime) -> R) -> Option<R> {
        let now = Moment::at(now);
        let cached = self.renewal.cached.load();
        if !self.can_go_on(&cached, now) {
            return None;
        }
        let (fetched, valid_until) = cached.valid(now)?;
        Some(read(&fetched.value, valid_until))
    }

    /// Starts a fetch that is due. It returns false if the caller has to wait, to take over a stalled one.
    #[inline]
    fn can_go_on(&self, cached: &Cached<T>, now: Moment) -> bool {
        !cached.is_due(now) || self.renewal.renew_in_background(now)
    }

    /// The value. It waits only if none is valid, or if renewal in the background has stalled.
    ///
    /// # Errors
    ///
    /// With no valid value: the fetch's error, also for five seconds after it; a timeout; or
    /// [`ErrorKind::Configuration`] for a caller without a Tokio runtime.
    pub async fn get(&self) -> Result<Lease<T>, Error> {
        let now = self.renewal.now();
        let cached = self.renewal.cached.load_full();
        if let Some(lease) = cached.lease(now)
            && self.can_go_on(&cached, now)
        {
            return Ok(lease);
        }
        self.get_after_waiting(self.patience).await
    }

    /// Like [`get`](Self::get), but a value that is due is renewed first, and serves only if that fails.
    ///
    /// # Errors
    ///
    /// As for [`get`](Self::get).
    pub async fn get_fresh(&self) -> Result<Lease<T>, Error> {
        let now = self.renewal.now();
        let cached = self.renewal.cached.load_full();
        let patience = match cached.lease(now) {
            Some(lease) if !cached.is_due(now) => return Ok(lease),
            Some(_) if cached.failure.is_some() => PATIENCE_IN_AN_OUTAGE,
            _ => self.patience,
        };
        self.get_after_waiting(patience).await
    }

    /// Fetches now and waits, unless that was last forced within `min_interval`.
    pub async fn force(&self, min_interval: Duration) {
        let before = self.renewal.cached.load().fetch_number;
        let may_start = current_runtime().is_ok() && self.take_turn_to_force(min_interval);
        let is_wanted = |cached: &Cached<T>, _| may_start && cached.fetch_number == before;
        // The caller reads the value next, and sees there whether it was renewed.
        let _ = wait_for_fetch(&self.renewal, self.patience, is_wanted).await;
    }

    fn take_turn_to_force(&self, min_interval: Duration) -> bool {
        let now = self.renewal.now();
        let mut tasks = self.renewal.lock();
        let has_turn = match self.renewal.progress(&tasks, now) {
            Progress::Done => tasks
                .last_forced
                .is_none_or(|last| now.ends_pause(last, min_interval)),
            // The caller can wait for that one.
            Progress::Running(_) => false,
            // The last turn brought nothing, so it does not count.
            Progress::Stalled => true,
        };
        if has_turn {
            tasks.last_forced = Some(now);
        }
        has_turn
    }

    async fn get_after_waiting(&self, patience: Duration) -> Result<Lease<T>, Error> {
        let waited = wait_for_fetch(&self.renewal, patience, Cached::is_due).await;
        // However the wait ended, a valid value serves, also the one from before.
        let cached = self.renewal.cached.load();
        if let Some(lease) = cached.lease(self.renewal.now()) {
            return Ok(lease);
        }
        waited?;
        match &cached.failure {
            Some(failure) => Err(failure.error.clone()),
            None => {
                let message = "the fetch was interrupted, or its result had already expired";
                Err(Error::new(ErrorKind::Timeout, message))
            }
        }
    }
}

impl<T> fmt::Debug for Refreshing<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Refreshing").finish_non_exhaustive()
    }
}
