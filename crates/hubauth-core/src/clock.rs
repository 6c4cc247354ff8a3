use std::fmt;
use std::sync::Arc;
use std::time::SystemTime;

use crate::UnixTime;

/// Where the time comes from. The default is the system's clock.
#[derive(Clone, Default)]
pub struct Clock(Option<Arc<dyn Fn() -> UnixTime + Send + Sync>>);

impl Clock {
    /// The system's wall clock, which keeps counting while the machine sleeps.
    pub fn system() -> Self {
        Self(None)
    }

    /// A clock that stands still.
    pub fn fixed(time: UnixTime) -> Self {
        Self::from_fn(move || time)
    }

    /// A clock that asks `now` each time.
    pub fn from_fn(now: impl Fn() -> UnixTime + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(now)))
    }

    /// The time.
    #[inline]
    #[expect(
        clippy::disallowed_methods,
        reason = "the one place that reads the real clock"
    )]
    pub fn now(&self) -> UnixTime {
        self.0
            .as_ref()
            .map_or_else(|| SystemTime::now().into(), |now| now())
    }
}

impl fmt::Debug for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() {
            "Clock(custom)"
        } else {
            "Clock(system)"
        })
    }
}
