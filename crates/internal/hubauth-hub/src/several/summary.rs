//! One result from the outcomes on several endpoints.

use std::borrow::Borrow;

use hubauth_core::internal::Annotate;
use hubauth_core::{Error, ErrorKind, NamedEndpoint};
use hubauth_http::Response;

use hubauth_service::online::SendOutcome;
use hubauth_service::{Request, RequestExt};

type Fault = (NamedEndpoint, Error);

/// The best reply if no endpoint failed, and else an error whose kind is true of the whole call.
pub(super) fn one_result(
    outcomes: Vec<(NamedEndpoint, SendOutcome)>,
    request: &Request,
) -> Result<Response, Error> {
    let outcomes = match <[_; 1]>::try_from(outcomes) {
        Ok([(_, only)]) => return only.into_result(),
        Err(several) => several,
    };
    let mut sent = Vec::new();
    let [mut unconfirmed, mut failed, mut absent, mut skipped] = <[Vec<Fault>; 4]>::default();
    for (endpoint, outcome) in outcomes {
        match outcome {
            SendOutcome::Failed(error) => failed.push((endpoint, error)),
            SendOutcome::Absent(error) => absent.push((endpoint, error)),
            SendOutcome::Skipped(error) => skipped.push((endpoint, error)),
            // Only the outcomes above are known to have had no effect.
            other => match other.into_result() {
                Ok(response) => sent.push((endpoint, response)),
                Err(error) => unconfirmed.push((endpoint, error)),
            },
        }
    }

    // What may have happened comes first, so that its kind is the one that the caller sees.
    let failures: Vec<Fault> = unconfirmed.into_iter().chain(failed).collect();
    if let Some((_, first)) = failures.first() {
        let takers: Vec<_> = sent
            .iter()
            .map(|(endpoint, _)| endpoint.to_string())
            .collect();
        if takers.is_empty() || request.is_harmless() {
            return Err(first.clone().reworded(first.kind(), causes(&failures)));
        }
        let message = format!(
            "it was sent to {}, but {}",
            takers.join(" and "),
            causes(&failures)
        );
        return Err(first
            .clone()
            .reworded(kind_once_partly_sent(first), message));
    }
    // A user exists if any endpoint says so, and a connection is on only one.
    if let Some((_, best)) = sent
        .into_iter()
        .min_by_key(|(_, response)| response.status())
    {
        return Ok(best);
    }
    match (absent.first(), skipped.first()) {
        (Some((_, error)), None) => Err(error.clone()),
        (Some(_), Some((_, outage))) => {
            let message = "no endpoint that is up has it, and it may be on one that is down";
            Err(summed_up(
                outage,
                format!("{message}. {}", causes(&skipped)),
            ))
        }
        (None, _) => Err(none_available(&skipped)),
    }
}

/// A refusal keeps its kind, which names the remedy. Any other kind would tell the caller to try again,
/// or that nothing was sent.
fn kind_once_partly_sent(failure: &Error) -> ErrorKind {
    use ErrorKind::{
        CredentialRejected, CredentialUnavailable, Firewall, Forbidden, Rejected, Unauthorized,
    };
    match failure.kind() {
        refusal @ (CredentialRejected
        | CredentialUnavailable
        | Unauthorized
        | Forbidden
        | Firewall
        | Rejected) => refusal,
        _ => ErrorKind::PartlySent,
    }
}

/// The error for a call that every endpoint failed, or was down for.
pub(super) fn none_available(faults: &[(impl Borrow<NamedEndpoint>, Error)]) -> Error {
    // A retry may help if it may help for any of them.
    let most_hopeful = faults
        .iter()
        .map(|(_, fault)| fault)
        .min_by_key(|fault| !fault.is_retryable());
    let message = format!("no endpoint is available. {}", causes(faults));
    match most_hopeful {
        Some(fault) => summed_up(fault, message),
        None => Error::new(ErrorKind::Unreachable, message),
    }
}

/// An error about all endpoints, which gives the advice of `fault`. One endpoint's status would mislead.
fn summed_up(fault: &Error, message: String) -> Error {
    let error = Error::new(fault.kind(), message).with_retry_after(fault.retry_after());
    let error = if fault.is_retryable() {
        error
    } else {
        error.lasting()
    };
    error.caused_by(fault.clone())
}

pub(super) fn causes(faults: &[(impl Borrow<NamedEndpoint>, Error)]) -> String {
    let each = faults
        .iter()
        .map(|(endpoint, fault)| format!("{}: {fault}", endpoint.borrow()));
    each.collect::<Vec<_>>().join(". ")
}
