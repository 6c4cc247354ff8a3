//! Whether an endpoint is up. An answer counts for one interval, and no longer.

use std::mem::discriminant;
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwapOption;
use hubauth_core::{Error, ErrorKind};
use hubauth_refresh::{Fetched, Moment, Refreshing};

use hubauth_service::{AzureResource, Options, OptionsExt};

const DEFAULT_INTERVAL: Duration = Duration::from_secs(30);
/// How long a call waits for a check, which goes on without it.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub(super) enum Health {
    Up,
    /// The check was slow, or something other than the service answered. That is no evidence of an
    /// outage, so the endpoint is still used.
    Unknown(Error),
    /// No connection could be made, or the service says that it has failed.
    Down(Error),
}

pub(crate) struct HealthWatch {
    checks: Refreshing<Health>,
    log: Arc<HealthLog>,
    resource: Arc<AzureResource>,
    interval: Duration,
    /// When a call last gave up waiting for a check. The next calls do not wait for the same one.
    gave_up_at: ArcSwapOption<Moment>,
    /// When a negotiation last failed. The endpoint then comes last for one interval, so that a
    /// credential which hangs delays few callers.
    failed_at: ArcSwapOption<Moment>,
}

impl HealthWatch {
    pub(crate) fn new(
        resource: &Arc<AzureResource>,
        route: Option<&'static str>,
        options: &Options,
    ) -> Self {
        let interval = options.chosen_health_interval().unwrap_or(DEFAULT_INTERVAL);
        let log = Arc::new(HealthLog {
            url: resource.base_url().to_owned(),
            last: None.into(),
        });
        let fetch = {
            let (resource, log) = (Arc::clone(resource), Arc::clone(&log));
            move || check(Arc::clone(&resource), route, interval, Arc::clone(&log))
        };
        Self {
            checks: Refreshing::new(resource.clock().clone(), fetch)
                .with_timer()
                .with_patience(PATIENCE),
            log,
            resource: Arc::clone(resource),
            interval,
            gave_up_at: None.into(),
            failed_at: None.into(),
        }
    }

    /// The endpoint's health. It fails only for a caller who would have to check it, and has no runtime.
    pub(super) async fn current(&self) -> Result<Health, Error> {
        if let Some(known) = self
            .checks
            .peek(self.resource.now(), |health, _| health.clone())
        {
            return Ok(known);
        }
        if self.is_within(&self.gave_up_at, self.interval / 2) {
            return Ok(unanswered());
        }
        match self.checks.get().await {
            Ok(lease) => Ok(lease.value().clone()),
            Err(error) if error.kind() == ErrorKind::Timeout => {
                self.gave_up_at.store(Some(Arc::new(self.now())));
                self.log.note(&unanswered());
                Ok(unanswered())
            }
            Err(error) => Err(error),
        }
    }

    pub(super) fn note_failed_negotiation(&self) {
        self.failed_at.store(Some(Arc::new(self.now())));
    }

    pub(super) fn has_failed_lately(&self) -> bool {
        self.is_within(&self.failed_at, self.interval)
    }

    fn is_within(&self, start: &ArcSwapOption<Moment>, pause: Duration) -> bool {
        start
            .load()
            .as_deref()
            .is_some_and(|start| !self.now().ends_pause(*start, pause))
    }

    fn now(&self) -> Moment {
        Moment::at(self.resource.now())
    }
}

/// A check takes half an interval at most, so the next has ended by the time that this one expires.
async fn check(
    resource: Arc<AzureResource>,
    route: Option<&'static str>,
    interval: Duration,
    log: Arc<HealthLog>,
) -> Result<Fetched<Health>, Error> {
    let timeout = resource.timeout().min(interval / 2);
    let health = match resource.ask_health(route, timeout).await {
        Ok(()) => Health::Up,
        Err(error) if error.kind() == ErrorKind::Unreachable => Health::Down(error),
        Err(error) if matches!(error.status(), Some(500 | 502 | 503)) => Health::Down(error),
        Err(error) => Health::Unknown(error),
    };
    log.note(&health);
    Ok(Fetched {
        value: health,
        renew_after: interval / 2,
        life: interval,
    })
}

fn unanswered() -> Health {
    let message = format!("its health check had no answer within {PATIENCE:?}");
    Health::Unknown(Error::new(ErrorKind::Timeout, message))
}

/// Logs each change of health.
struct HealthLog {
    url: String,
    last: ArcSwapOption<Health>,
}

impl HealthLog {
    fn note(&self, health: &Health) {
        let last = self.last.swap(Some(Arc::new(health.clone())));
        if last.is_some_and(|last| discriminant(&*last) == discriminant(health)) {
            return;
        }
        let endpoint = &self.url;
        match health {
            Health::Up => tracing::info!(endpoint, "the endpoint is up"),
            Health::Unknown(error) => {
                tracing::warn!(endpoint, %error, "the endpoint's health is unknown; it is still sent to");
            }
            Health::Down(error) => {
                tracing::warn!(endpoint, %error, "the endpoint is down; sends leave it out");
            }
        }
    }
}
