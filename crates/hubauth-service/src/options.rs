use hubauth_core::Clock;

/// What a client takes from its surroundings. One value can serve clients of all three services.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) clock: Clock,
    pub(crate) allow_plain_http: bool,
}

impl Options {
    /// The system's clock, and no plain `http` beyond loopback.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the clock.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// Lets tokens go over plain `http` to hosts other than loopback.
    pub fn allow_plain_http(self, allow: bool) -> Self {
        Self { allow_plain_http: allow, ..self }
    }
}
