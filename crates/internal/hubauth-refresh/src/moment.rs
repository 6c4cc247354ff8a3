use std::time::Duration;

use hubauth_core::UnixTime;
use tokio::time::Instant;

/// The wall clock has whole seconds, and two threads read it in either order. A difference up to this
/// is no evidence that it jumped.
const WALL_CLOCK_NOISE: Duration = Duration::from_secs(2);

/// A moment on two clocks. The monotonic one stops while the machine sleeps, and the wall clock can
/// be set back, so neither is enough alone.
#[derive(Debug, Clone, Copy)]
pub struct Moment {
    pub(crate) wall: UnixTime,
    monotonic: Instant,
}

impl Moment {
    /// The present, at which the wall clock shows `wall`.
    #[inline]
    pub fn at(wall: UnixTime) -> Self {
        Self {
            wall,
            monotonic: Instant::now(),
        }
    }

    /// Whether a pause that began at `start` is over. Setting the clock back ends it, so that nothing
    /// is put off for longer than was meant.
    pub fn ends_pause(self, start: Self, pause: Duration) -> bool {
        let was_set_back = start.wall.saturating_since(self.wall) > WALL_CLOCK_NOISE;
        was_set_back || self.since(start) >= pause
    }

    /// The greater of the two clocks' readings, so that nothing is taken for younger than it is.
    #[inline]
    pub(crate) fn since(self, earlier: Self) -> Duration {
        let by_wall = self.wall.saturating_since(earlier.wall);
        by_wall.max(self.monotonic.saturating_duration_since(earlier.monotonic))
    }

    /// Like [`since`](Self::since), but it errs the other way: at least this long has passed.
    pub(crate) fn surely_since(self, earlier: Self) -> Duration {
        let by_wall = self
            .wall
            .saturating_since(earlier.wall)
            .saturating_sub(WALL_CLOCK_NOISE);
        by_wall.max(self.monotonic.saturating_duration_since(earlier.monotonic))
    }
}
