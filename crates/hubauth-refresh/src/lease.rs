use std::sync::Arc;
use std::time::Duration;

use hubauth_core::UnixTime;
use tokio::time::Instant;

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
    pub(crate) fetched: Arc<Fetched<T>>,
    pub(crate) valid_until: UnixTime,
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

/// A moment on two clocks. The monotonic one stops while the machine sleeps, and the wall clock can
/// be set back, so an age is the greater of their two readings.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Moment {
    pub(crate) wall: UnixTime,
    monotonic: Instant,
}

impl Moment {
    #[inline]
    pub(crate) fn at(wall: UnixTime) -> Self {
        Self { wall, monotonic: Instant::now() }
    }

    #[inline]
    pub(crate) fn since(self, earlier: Self) -> Duration {
        self.wall
            .saturating_since(earlier.wall)
            .max(self.monotonic.saturating_duration_since(earlier.monotonic))
    }
}
