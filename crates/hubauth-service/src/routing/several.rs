//! Health checks, and the choice among several endpoints.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use hubauth_core::{Error, ErrorKind, NamedEndpoint};
use hubauth_refresh::{Fetched, Refreshing};

use crate::pool::Members;
use crate::{Link, Member, Options};

const DEFAULT_INTERVAL: Duration = Duration::from_secs(30);
const CHECK_TIMEOUT: Duration = Duration::from_secs(2);

/// What a router chooses from.
#[derive(Debug)]
#[non_exhaustive]
pub struct Routing<'a> {
    /// The hub that the client asks for.
    pub hub: &'a str,
    /// Its user, if it has one.
    pub user: Option<&'a str>,
    /// The healthy endpoints that have not been tried, primaries first. It is never empty.
    pub candidates: &'a [&'a NamedEndpoint],
}

type Choose = dyn Fn(&Routing<'_>) -> Option<usize> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Router(pub(crate) Arc<Choose>);

#[derive(Debug)]
pub(crate) struct Health {
    last_check: Refreshing<Result<(), Error>>,
    interval: Duration,
    /// After a failed negotiation an endpoint is tried last for one interval, so that a credential
    /// which hangs delays few callers.
    doubted_until: AtomicU64,
}

impl Health {
    pub(crate) fn new(link: &Arc<Link>, options: &Options) -> Self {
        let interval = options.health_interval.unwrap_or(DEFAULT_INTERVAL);
        let timeout = CHECK_TIMEOUT.min(interval / 2);
        let (link, http) = (Arc::clone(link), options.http.clone().with_timeout(timeout));
        let check = move || {
            let (link, http) = (Arc::clone(&link), http.clone());
            // A check that starts this much early has its result within the interval.
            async move {
                Ok(Fetched {
                    value: link.check_health(&http).await,
                    renew_after: interval - timeout,
                    life: Duration::MAX,
                })
            }
        };
        Self {
            last_check: Refreshing::new(options.clock.clone(), check).with_timer(),
            interval,
            doubted_until: AtomicU64::new(0),
        }
    }
}

#[derive(Debug)]
pub(super) struct Choice<'a> {
    router: Option<&'a Router>,
    hub: &'a str,
    user: Option<&'a str>,
    /// For each member, why it is out: its health, or its failure in this negotiation.
    faults: Vec<Option<Error>>,
    current: usize,
}

impl<'a> Choice<'a> {
    /// Waits only for endpoints that have never been checked.
    pub(super) async fn new<P>(
        members: &Members<P>,
        options: &'a Options,
        hub: &'a str,
        user: Option<&'a str>,
    ) -> Self {
        let now = options.clock.now();
        let known: Vec<_> = members
            .iter()
            .map(|member| member.health.last_check.peek(now, |check, _| check.clone()))
            .collect();
        let mut faults = Vec::with_capacity(known.len());
        for (member, known) in members.iter().zip(known) {
            faults.push(match known {
                Some(check) => check.err(),
                None => member
                    .health
                    .last_check
                    .get()
                    .await
                    .and_then(|lease| lease.value().clone())
                    .err(),
            });
        }
        Self { router: options.router.as_ref(), hub, user, faults, current: 0 }
    }

    pub(super) fn next<'m, P>(&mut self, members: &'m Members<P>) -> Result<&'m Member<P>, Error> {
        let mut left: Vec<_> = (0..)
            .zip(members)
            .zip(&self.faults)
            .filter(|(_, fault)| fault.is_none())
            .map(|(left, _)| left)
            .collect();
        let is_trusted = |(_, member): &(usize, &Arc<Member<P>>)| {
            let until = member.health.doubted_until.load(Ordering::Relaxed);
            until == 0 || member.link.now().as_secs() >= until
        };
        let trusted: Vec<_> = left.iter().copied().filter(is_trusted).collect();
        if !trusted.is_empty() {
            left = trusted;
        }
        let candidates: Vec<_> = left.iter().map(|(_, member)| member.link.endpoint()).collect();
        let best_kind = candidates.first().ok_or_else(|| self.none_left(members))?.kind();
        let routing = Routing { hub: self.hub, user: self.user, candidates: &candidates };
        let chosen = self.router.and_then(|Router(choose)| choose(&routing));
        let chosen = chosen.unwrap_or_else(|| {
            fastrand::usize(..candidates.iter().filter(|other| other.kind() == best_kind).count())
        });
        let out_of_range = || {
            Error::new(
                ErrorKind::Configuration,
                format!("the router chose index {chosen} of {} candidates", left.len()),
            )
        };
        let &(index, member) = left.get(chosen).ok_or_else(out_of_range)?;
        self.current = index;
        Ok(member)
    }

    pub(super) fn failed<P>(&mut self, members: &Members<P>, error: Error) -> Result<(), Error> {
        // What one caller asked for says nothing about the endpoint.
        let is_callers = matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::TokenTooLong)
            || matches!(error.status(), Some(413 | 414 | 431));
        let (Some(member), Some(fault), false) =
            (members.get(self.current), self.faults.get_mut(self.current), is_callers)
        else {
            return Err(error);
        };
        let until =
            member.link.now().saturating_add(member.health.interval.max(Duration::from_secs(1)));
        member.health.doubted_until.store(until.as_secs(), Ordering::Relaxed);
        *fault = Some(error);
        Ok(())
    }

    pub(super) fn healthy<P>(&self, members: &Members<P>) -> Result<Members<P>, Error> {
        let healthy: Vec<_> = members
            .iter()
            .zip(&self.faults)
            .filter(|(_, fault)| fault.is_none())
            .map(|(member, _)| Arc::clone(member))
            .collect();
        if healthy.is_empty() { Err(self.none_left(members)) } else { Ok(healthy) }
    }

    fn none_left<P>(&self, members: &Members<P>) -> Error {
        let faults = || {
            members
                .iter()
                .zip(&self.faults)
                .filter_map(|(member, fault)| Some((member.link.endpoint(), fault.as_ref()?)))
        };
        // A retry may help if it may help for any of them.
        let kind = faults()
            .map(|(_, fault)| fault)
            .min_by_key(|fault| !fault.is_retryable())
            .map_or(ErrorKind::Unreachable, Error::kind);
        let causes: Vec<_> =
            faults().map(|(endpoint, fault)| format!("{endpoint}: {fault}")).collect();
        Error::new(kind, format!("no endpoint is available. {}", causes.join(". ")))
    }
}

impl fmt::Debug for Router {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Router")
    }
}
