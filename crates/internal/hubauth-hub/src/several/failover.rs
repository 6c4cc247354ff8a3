//! Which endpoint serves one client, and which is next if that fails.

use futures_util::future::try_join_all;
use hubauth_core::{Error, ErrorKind, NamedEndpoint};

use super::health::Health;
use super::summary::none_available;
use crate::Negotiate;
use crate::endpoints::HubEndpoint;
use hubauth_service::{Options, OptionsExt, misconfigured};

/// An endpoint that has not been tried yet.
struct Candidate<'a, P> {
    hub: &'a HubEndpoint<P>,
    /// Only those with the least are offered to the router.
    doubt: Doubt,
}

/// From the least to the greatest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Doubt {
    None,
    HealthUnknown,
    FailedLately,
}

/// Tries one endpoint after another, until one gives a token or none is left.
pub(crate) async fn negotiate_with_failover<A, P: Negotiate<A>>(
    endpoints: &[HubEndpoint<P>],
    options: &Options,
    access: &A,
) -> Result<P::Reply, Error> {
    let health = try_join_all(endpoints.iter().map(|hub| hub.health.current())).await?;
    let mut candidates = Vec::new();
    let mut faults: Vec<(&NamedEndpoint, Error)> = Vec::new();
    for (hub, health) in endpoints.iter().zip(health) {
        let doubt = match health {
            Health::Down(error) => {
                faults.push((&hub.endpoint.named, error));
                continue;
            }
            _ if hub.health.has_failed_lately() => Doubt::FailedLately,
            Health::Unknown(_) => Doubt::HealthUnknown,
            Health::Up => Doubt::None,
        };
        candidates.push(Candidate { hub, doubt });
    }
    // The sort is stable, so primaries stay first among equals.
    candidates.sort_by_key(|candidate| candidate.doubt);

    while let Some(index) = choose(&candidates, options, P::hub_and_user(access))? {
        let HubEndpoint {
            endpoint, health, ..
        } = candidates.remove(index).hub;
        match endpoint
            .protocol
            .negotiate(&endpoint.resource, access)
            .await
        {
            Ok(reply) => return Ok(reply),
            Err(error) if is_callers_fault(&error) => return Err(error),
            Err(error) => {
                tracing::debug!(endpoint = endpoint.resource.base_url(), %error, "failing over");
                health.note_failed_negotiation();
                faults.push((&endpoint.named, error));
            }
        }
    }
    Err(none_available(&faults))
}

/// The router's choice, or else a random primary, or else a random secondary. `None` if none is left.
fn choose<P>(
    sorted: &[Candidate<'_, P>],
    options: &Options,
    (hub, user): (&str, Option<&str>),
) -> Result<Option<usize>, Error> {
    let Some(best) = sorted.first() else {
        return Ok(None);
    };
    let equals = sorted
        .iter()
        .take_while(|candidate| candidate.doubt == best.doubt);
    let offered: Vec<_> = equals
        .map(|candidate| &candidate.hub.endpoint.named)
        .collect();
    match options.route(hub, user, &offered) {
        Some(index) if index < offered.len() => Ok(Some(index)),
        Some(index) => Err(misconfigured(format!(
            "the router chose index {index} of {} candidates",
            offered.len()
        ))),
        None => {
            let best_kind = best.hub.endpoint.named.kind();
            let of_best_kind = offered
                .iter()
                .filter(|named| named.kind() == best_kind)
                .count();
            Ok(Some(fastrand::usize(..of_best_kind)))
        }
    }
}

/// What one caller asked for, or that it has no runtime, says nothing about the endpoint.
fn is_callers_fault(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::InvalidInput | ErrorKind::TokenTooLong
    ) || matches!(error.status(), Some(413 | 414 | 431))
        || tokio::runtime::Handle::try_current().is_err()
}
