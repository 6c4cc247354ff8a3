use std::fmt;
use std::time::{Duration, SystemTime};

/// Whole seconds since 1970, as tokens carry them. It displays in RFC 3339 form.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UnixTime(u64);

impl UnixTime {
    /// The last second of the year 9999. No token may expire later, as .NET has no later date.
    pub const LATEST: Self = Self(253_402_300_799);

    /// The time `seconds` after 1970.
    pub const fn from_secs(seconds: u64) -> Self {
        Self(seconds)
    }

    /// The seconds since 1970.
    pub const fn as_secs(self) -> u64 {
        self.0
    }

    /// This time plus the whole seconds of `duration`.
    #[must_use]
    pub const fn saturating_add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration.as_secs()))
    }

    /// The time since `earlier`, or zero if that is later.
    pub const fn saturating_since(self, earlier: Self) -> Duration {
        Duration::from_secs(self.0.saturating_sub(earlier.0))
    }
}

impl From<SystemTime> for UnixTime {
    #[inline]
    fn from(time: SystemTime) -> Self {
        Self(
            time.duration_since(SystemTime::UNIX_EPOCH)
                .map_or(0, |since| since.as_secs()),
        )
    }
}

/// Times after [`UnixTime::LATEST`] become that time.
impl From<UnixTime> for SystemTime {
    fn from(time: UnixTime) -> Self {
        Self::UNIX_EPOCH + Duration::from_secs(time.min(UnixTime::LATEST).0)
    }
}

impl fmt::Display for UnixTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self > Self::LATEST {
            return write!(f, "{} seconds after 1970", self.0);
        }
        humantime::format_rfc3339_seconds((*self).into()).fmt(f)
    }
}
