//! The last value and the last failure, and what follows from their ages.

use std::sync::Arc;
use std::time::Duration;

use hubauth_core::{Error, UnixTime};

use crate::moment::Moment;

/// How long a failure is given to callers before the next attempt.
const PAUSE_WITHOUT_VALUE: Duration = Duration::from_secs(5);
/// The pause between attempts while the old value is still good.
const PAUSE_WITH_VALUE: Duration = Duration::from_secs(30);

/// What a fetch returns. Both durations count from when the fetch began.
#[derive(Debug)]
pub struct Fetched<T> {
    /// The value.
    pub value: T,
    /// When to fetch the next one.
    pub renew_after: Duration,
    /// When this one must no longer be used.
    pub life: Duration,
}

/// A value that was valid when it was handed out.
#[derive(Debug)]
pub struct Lease<T> {
    fetched: Arc<Fetched<T>>,
    valid_until: UnixTime,
}

impl<T> Lease<T> {
    /// The value.
    pub fn value(&self) -> &T {
        &self.fetched.value
    }

    /// When it must no longer be used.
    pub fn valid_until(&self) -> UnixTime {
        self.valid_until
    }
}

pub(crate) struct Cached<T> {
    /// The value, and when its fetch began.
    pub(crate) value: Option<(Arc<Fetched<T>>, Moment)>,
    /// That of the last fetch, if it failed.
    pub(crate) failure: Option<Failure>,
    /// The number of the last fetch that ended. The first has number 1.
    pub(crate) fetch_number: u64,
}

pub(crate) struct Failure {
    pub(crate) error: Error,
    pub(crate) at: Moment,
}

impl<T> Cached<T> {
    pub(crate) fn empty() -> Self {
        Self {
            value: None,
            failure: None,
            fetch_number: 0,
        }
    }

    /// The value and its end, if it is valid `now`.
    #[inline]
    pub(crate) fn valid(&self, now: Moment) -> Option<(&Arc<Fetched<T>>, UnixTime)> {
        let (fetched, began) = self.value.as_ref()?;
        let age = now.since(*began);
        // In whole seconds, like the wall clock that the end is added to.
        let left = Duration::from_secs(fetched.life.as_secs().saturating_sub(age.as_secs()));
        (age < fetched.life).then(|| (fetched, now.wall.saturating_add(left)))
    }

    pub(crate) fn lease(&self, now: Moment) -> Option<Lease<T>> {
        let (fetched, valid_until) = self.valid(now)?;
        Some(Lease {
            fetched: Arc::clone(fetched),
            valid_until,
        })
    }

    /// Whether it is time for the next fetch.
    #[inline]
    pub(crate) fn is_due(&self, now: Moment) -> bool {
        self.until_due(now).is_zero()
    }

    #[inline]
    pub(crate) fn until_due(&self, now: Moment) -> Duration {
        self.until_renewal(now).max(self.until_retry(now))
    }

    #[inline]
    fn until_renewal(&self, now: Moment) -> Duration {
        let Some((fetched, began)) = &self.value else {
            return Duration::ZERO;
        };
        fetched
            .renew_after
            .min(fetched.life)
            .saturating_sub(now.since(*began))
    }

    #[inline]
    fn until_retry(&self, now: Moment) -> Duration {
        let Some(Failure { at: failed, .. }) = self.failure else {
            return Duration::ZERO;
        };
        let pause = if self.valid(now).is_some() {
            PAUSE_WITH_VALUE
        } else {
            PAUSE_WITHOUT_VALUE
        };
        if now.ends_pause(failed, pause) {
            Duration::ZERO
        } else {
            pause - now.since(failed)
        }
    }
}
