//! Starts fetches, one at a time unless one stalls, and stores what they bring.

use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use arc_swap::ArcSwap;
use hubauth_core::{Clock, Error};
use tokio::runtime::Handle;
use tracing::Instrument;

use crate::cached::{Cached, Failure, Fetched};
use crate::fetch_task::{FetchTask, Observer};
use crate::moment::Moment;

/// A timer never sleeps for longer, so that it notices when the machine has slept.
const LONGEST_SLEEP: Duration = Duration::from_secs(30);

pub(crate) type Fetch<T> =
    dyn Fn() -> Pin<Box<dyn Future<Output = Result<Fetched<T>, Error>> + Send>> + Send + Sync;

pub(crate) struct Renewal<T> {
    pub(crate) clock: Clock,
    pub(crate) has_timer: bool,
    /// Read without a lock. Whoever writes it holds `tasks`.
    pub(crate) cached: ArcSwap<Cached<T>>,
    fetch: Box<Fetch<T>>,
    tasks: Mutex<Tasks>,
}

#[derive(Default)]
pub(crate) struct Tasks {
    /// The latest fetch. Once that has ended, its task goes on as the timer.
    latest: Option<FetchTask>,
    /// The stalled fetch that the latest took over from. It may yet finish first.
    overtaken: Option<FetchTask>,
    pub(crate) last_forced: Option<Moment>,
}

/// How the latest fetch is doing.
pub(crate) enum Progress {
    /// It has stored its outcome, or there was none yet.
    Done,
    Running(Observer),
    /// Its runtime stands still or is gone.
    Stalled,
}

impl<T: Send + Sync + 'static> Renewal<T> {
    pub(crate) fn new(clock: Clock, fetch: Box<Fetch<T>>) -> Self {
        let cached = ArcSwap::from_pointee(Cached::empty());
        Self {
            clock,
            has_timer: false,
            cached,
            fetch,
            tasks: Mutex::default(),
        }
    }

    pub(crate) fn now(&self) -> Moment {
        Moment::at(self.clock.now())
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Tasks> {
        self.tasks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn progress(&self, tasks: &Tasks, now: Moment) -> Progress {
        let Some(FetchTask { observer, .. }) = &tasks.latest else {
            return Progress::Done;
        };
        if self.cached.load().fetch_number == observer.number {
            Progress::Done
        } else if observer.is_progressing(now) {
            Progress::Running(observer.clone())
        } else {
            Progress::Stalled
        }
    }

    /// Starts a fetch that is due, without waiting. It returns false if the last one that was
    /// started so has stalled: the next would too, unless a caller waits for it.
    #[cold]
    pub(crate) fn renew_in_background(self: &Arc<Self>, now: Moment) -> bool {
        // A caller without a runtime leaves the renewal to those that have one.
        let Ok(runtime) = Handle::try_current() else {
            return true;
        };
        let mut tasks = self.lock();
        if !self.cached.load().is_due(now) {
            return true;
        }
        match self.progress(&tasks, now) {
            Progress::Done => drop(self.start(&mut tasks, &runtime)),
            Progress::Running(_) => {}
            Progress::Stalled => return false,
        }
        true
    }

    /// The fetch is a task of its own, so that it outlives a caller who gives up.
    pub(crate) fn start(self: &Arc<Self>, tasks: &mut Tasks, runtime: &Handle) -> Observer {
        let last_number = tasks.latest.as_ref().map_or(0, |task| task.observer.number);
        let last_is_done = self.cached.load().fetch_number == last_number;
        // Dropping a task that is done ends its timer.
        tasks.overtaken = tasks.latest.take().filter(|_| !last_is_done);

        let number = last_number + 1;
        let fetch = (self.fetch)().in_current_span();
        let clock = self.clock.clone();
        let renewal = Arc::downgrade(self);
        let task = FetchTask::spawn(runtime, number, self.now(), |heartbeat| async move {
            let began = Moment::at(clock.now());
            let (outcome, last_beat) = heartbeat.during(&clock, fetch).await;
            let Some(owner) = renewal.upgrade() else {
                return;
            };
            let needs_timer = owner.store(number, outcome, began, last_beat) && owner.has_timer;
            drop((owner, heartbeat));
            if needs_timer {
                Self::run_timer(renewal).await;
            }
        });
        tasks.latest.insert(task).observer.clone()
    }

    /// Stores a fetch's outcome, unless a later one was faster. It returns whether this is the latest.
    fn store(
        &self,
        fetch_number: u64,
        outcome: Result<Fetched<T>, Error>,
        began: Moment,
        last_beat: Moment,
    ) -> bool {
        let tasks = self.lock();
        let old = self.cached.load();
        if old.fetch_number > fetch_number {
            return false;
        }
        let (value, failure) = match outcome {
            Ok(fetched) => (Some((Arc::new(fetched), began)), None),
            Err(error) => {
                tracing::warn!(%error, "a fetch failed");
                // A fetch times out when its runtime has stood still. Dated by its last beat, such a
                // failure is old at once, and does not hold up the next attempt.
                (
                    old.value.clone(),
                    Some(Failure {
                        error,
                        at: last_beat,
                    }),
                )
            }
        };
        self.cached.store(Arc::new(Cached {
            value,
            failure,
            fetch_number,
        }));
        tasks
            .latest
            .as_ref()
            .is_some_and(|task| task.observer.number == fetch_number)
    }

    /// Runs until the next fetch starts, or the value has expired; callers take over then.
    async fn run_timer(renewal: Weak<Self>) {
        while let Some(pause) = renewal.upgrade().and_then(Self::tick) {
            tokio::time::sleep(pause).await;
        }
    }

    fn tick(self: Arc<Self>) -> Option<Duration> {
        let now = self.now();
        let cached = self.cached.load();
        cached.valid(now)?;
        self.renew_in_background(now);
        Some(
            cached
                .until_due(now)
                .clamp(Duration::from_millis(1), LONGEST_SLEEP),
        )
    }
}
