use std::time::Duration;

use hubauth_core::{Clock, Error, ErrorKind, UnixTime};
use tokio::time::{Instant, sleep, timeout_at};
use tracing::Instrument;

use crate::{HttpClient, Request, Response};

const ATTEMPTS: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(250);

/// When a request may be sent again.
#[derive(Debug, Clone, Copy)]
pub enum Repeat {
    /// Never.
    Never,
    /// Only if it surely had no effect: no connection was made, or the status was 429.
    IfNotDone,
    /// It is harmless, so also after a broken reply, 408, a 5xx other than 501, or these statuses.
    Freely(&'static [u16]),
}

impl Repeat {
    fn allows(self, outcome: &Result<Response, Error>) -> bool {
        match (self, outcome.as_ref().map(|response| response.status().as_u16())) {
            (Self::Never, _) => false,
            (_, Ok(429)) => true,
            (_, Err(error)) if error.kind() == ErrorKind::Unreachable => true,
            (Self::IfNotDone, _) => false,
            (Self::Freely(also), Ok(status)) => {
                matches!(status, 408 | 500 | 502..) || also.contains(&status)
            }
            (Self::Freely(_), Err(error)) => error.is_retryable() && error.status().is_none(),
        }
    }
}

impl HttpClient {
    /// Sends `request`, within the deadline. A reply of any status but a redirect is `Ok`.
    #[doc(hidden)]
    pub async fn send(
        &self,
        request: Request,
        repeat: Repeat,
        clock: &Clock,
    ) -> Result<Response, Error> {
        // Queries and bodies may hold secrets or personal data.
        let host = request.uri().authority().map(ToString::to_string).unwrap_or_default();
        let span = tracing::debug_span!("http", method = %request.method(), host);
        let deadline = Instant::now() + self.timeout;
        let attempts = async {
            let mut attempt = 1;
            loop {
                let outcome = self.attempt(request.clone()).await;
                tracing::debug!(
                    attempt,
                    status = outcome.as_ref().ok().map(|response| response.status().as_u16())
                );
                let asked = outcome.as_ref().ok().and_then(|response| retry_after(response, clock));
                let pause = asked.unwrap_or_else(|| {
                    (FIRST_PAUSE * (1 << (attempt - 1))).mul_f64(0.5 + fastrand::f64())
                });
                if attempt == ATTEMPTS
                    || !repeat.allows(&outcome)
                    || pause >= deadline.saturating_duration_since(Instant::now())
                {
                    return outcome;
                }
                sleep(pause).await;
                attempt += 1;
            }
        };
        let late = |_| {
            Error::new(ErrorKind::Timeout, format!("no whole reply came within {:?}", self.timeout))
        };
        let outcome = timeout_at(deadline, attempts.instrument(span)).await.map_err(late);
        outcome.and_then(|outcome| outcome).map_err(|error| error.context(host))
    }
}

fn retry_after(response: &Response, clock: &Clock) -> Option<Duration> {
    let text = response.headers().get(http::header::RETRY_AFTER)?.to_str().ok()?.trim();
    let until_date = || {
        Some(UnixTime::from(httpdate::parse_http_date(text).ok()?).saturating_since(clock.now()))
    };
    text.parse().ok().map(Duration::from_secs).or_else(until_date)
}
