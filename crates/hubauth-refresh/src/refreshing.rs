use std::fmt;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use arc_swap::ArcSwap;
use hubauth_core::{ErrorKind, UnixTime};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tracing::Instrument;

use crate::lease::Moment;
use crate::{Clock, Error, Fetched, Lease};

/// How long a failure is given to callers before the next attempt.
const FAILURE_MEMORY: Duration = Duration::from_secs(5);
/// The pause between attempts while the old value is still good. A timer never sleeps for longer,
/// so that it notices when the machine has slept.
const BACKGROUND_PAUSE: Duration = Duration::from_secs(30);

/// A value that is fetched on first need and renewed in the background. Dropping it ends its tasks.
pub struct Refreshing<T>(Arc<Inner<T>>);

type Fetch<T> =
    dyn Fn() -> Pin<Box<dyn Future<Output = Result<Fetched<T>, Error>> + Send>> + Send + Sync;

struct Inner<T> {
    clock: Clock,
    fetch: Box<Fetch<T>>,
    has_timer: bool,
    state: ArcSwap<State<T>>,
    /// Held by whoever changes `state`. The fetch is a task of its own, so that it outlives a caller
    /// who gives up.
    tasks: Mutex<Tasks>,
}

#[derive(Default)]
struct Tasks {
    running: JoinSet<()>,
    last_forced: Option<Moment>,
}

struct State<T> {
    value: Option<(Arc<Fetched<T>>, Moment)>,
    failure: Option<(Error, Moment)>,
    /// Its sender is dropped when the fetch ends, however it ends.
    flight: Option<watch::Receiver<()>>,
}

impl<T: Send + Sync + 'static> Refreshing<T> {
    /// A value that is renewed when it is used after its time. `fetch` must have a deadline.
    pub fn new<F>(clock: Clock, fetch: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Fetched<T>, Error>> + Send + 'static,
    {
        let state = ArcSwap::from_pointee(State { value: None, failure: None, flight: None });
        let fetch: Box<Fetch<T>> = Box::new(move || Box::pin(fetch()));
        Self(Arc::new(Inner { clock, fetch, has_timer: false, state, tasks: Mutex::default() }))
    }

    /// Also renews it while nobody asks, once it has been fetched.
    #[must_use]
    pub fn with_timer(mut self) -> Self {
        if let Some(inner) = Arc::get_mut(&mut self.0) {
            inner.has_timer = true;
        }
        self
    }

    /// Gives `read` the value and its end, if one is valid `now`. It starts a fetch that is due, and
    /// never waits for it.
    #[inline]
    pub fn peek<R>(&self, now: UnixTime, read: impl FnOnce(&T, UnixTime) -> R) -> Option<R> {
        let (state, now) = (self.0.state.load(), Moment::at(now));
        if state.is_due(now) {
            self.0.start(now, |state, _| state.is_due(now));
        }
        state.valid(now).map(|(fetched, until)| read(&fetched.value, until))
    }

    /// The value, after waiting for a fetch if none is valid. A recent failure is returned as it was.
    pub async fn get(&self) -> Result<Lease<T>, Error> {
        self.peek(self.0.clock.now(), |_, _| ());
        if let Some(lease) = self.lease() {
            return Ok(lease);
        }
        self.landing().await;
        self.lease().ok_or_else(|| match &self.0.state.load().failure {
            Some((error, _)) => error.clone(),
            None => Error::new(
                ErrorKind::Timeout,
                "the fetch was interrupted, or its result had already expired",
            ),
        })
    }

    /// Fetches now and waits, unless that was last forced within `min_interval`.
    pub async fn force(&self, min_interval: Duration) {
        let now = Moment::at(self.0.clock.now());
        self.0.start(now, |state, tasks| {
            let may = !state.is_fetching()
                && tasks.last_forced.is_none_or(|last| now.since(last) >= min_interval);
            tasks.last_forced = may.then_some(now).or(tasks.last_forced);
            may
        });
        self.landing().await;
    }

    fn lease(&self) -> Option<Lease<T>> {
        let state = self.0.state.load();
        let (fetched, valid_until) = state.valid(Moment::at(self.0.clock.now()))?;
        Some(Lease { fetched: Arc::clone(fetched), valid_until })
    }

    async fn landing(&self) {
        let flight = self.0.state.load().flight.clone();
        if let Some(mut flight) = flight {
            let _ = flight.changed().await;
        }
    }
}

impl<T: Send + Sync + 'static> Inner<T> {
    #[cold]
    fn start(
        self: &Arc<Self>,
        began: Moment,
        is_wanted: impl FnOnce(&State<T>, &mut Tasks) -> bool,
    ) {
        let mut tasks = self.lock();
        let state = self.state.load();
        if !is_wanted(&state, &mut tasks) {
            return;
        }
        if tokio::runtime::Handle::try_current().is_err() {
            let error = Error::new(
                ErrorKind::Configuration,
                "this call uses the network, so it needs a Tokio runtime",
            );
            return self.state.store(Arc::new(State {
                value: state.value.clone(),
                failure: Some((error, began)),
                flight: None,
            }));
        }
        let (landed, flight) = watch::channel(());
        self.state.store(Arc::new(State {
            value: state.value.clone(),
            failure: state.failure.clone(),
            flight: Some(flight),
        }));
        let (fetch, weak) = ((self.fetch)().in_current_span(), Arc::downgrade(self));
        // Dropping the set ends the timer of the fetch before.
        tasks.running = JoinSet::new();
        tasks.running.spawn(async move {
            let outcome = fetch.await;
            let has_timer = weak.upgrade().is_some_and(|inner| inner.land(outcome, began));
            drop(landed);
            if has_timer {
                Self::keep_fresh(weak).await;
            }
        });
    }

    fn land(&self, outcome: Result<Fetched<T>, Error>, began: Moment) -> bool {
        let _tasks = self.lock();
        self.state.store(Arc::new(match outcome {
            Ok(fetched) => {
                State { value: Some((Arc::new(fetched), began)), failure: None, flight: None }
            }
            Err(error) => {
                tracing::warn!(%error, "a fetch failed");
                let failure = Some((error, Moment::at(self.clock.now())));
                State { value: self.state.load().value.clone(), failure, flight: None }
            }
        }));
        self.has_timer
    }

    /// Runs until it has started the next fetch, or the value has expired; callers take over then.
    async fn keep_fresh(weak: Weak<Self>) {
        let next_pause = |inner: Arc<Self>| {
            let (state, now) = (inner.state.load(), Moment::at(inner.clock.now()));
            state.valid(now)?;
            inner.start(now, |state, _| state.is_due(now));
            Some(state.until_due(now).clamp(Duration::from_millis(1), BACKGROUND_PAUSE))
        };
        while let Some(pause) = weak.upgrade().and_then(next_pause) {
            tokio::time::sleep(pause).await;
        }
    }

    fn lock(&self) -> MutexGuard<'_, Tasks> {
        self.tasks.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> State<T> {
    #[inline]
    fn valid(&self, now: Moment) -> Option<(&Arc<Fetched<T>>, UnixTime)> {
        let (fetched, began) = self.value.as_ref()?;
        let age = now.since(*began);
        // In whole seconds, like the wall clock that the end is added to.
        let left = Duration::from_secs(fetched.life.as_secs().saturating_sub(age.as_secs()));
        (age < fetched.life).then(|| (fetched, now.wall.saturating_add(left)))
    }

    #[inline]
    fn until_due(&self, now: Moment) -> Duration {
        let renewal = self.value.as_ref().map(|(fetched, began)| {
            fetched.renew_after.min(fetched.life).saturating_sub(now.since(*began))
        });
        let retry = self.failure.as_ref().map(|(_, failed)| {
            if self.valid(now).is_some() { BACKGROUND_PAUSE } else { FAILURE_MEMORY }
                .saturating_sub(now.since(*failed))
        });
        renewal.max(retry).unwrap_or_default()
    }

    #[inline]
    fn is_due(&self, now: Moment) -> bool {
        self.until_due(now).is_zero() && !self.is_fetching()
    }

    fn is_fetching(&self) -> bool {
        self.flight.as_ref().is_some_and(|flight| flight.has_changed().is_ok())
    }
}

impl<T> fmt::Debug for Refreshing<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Refreshing").finish_non_exhaustive()
    }
}
