//! A typed call's one answer from all endpoints. An endpoint that is down leaves its part unknown.

use std::sync::Arc;

use hubauth_core::internal::Annotate;
use hubauth_core::{Error, ErrorKind, NamedEndpoint};
use hubauth_http::{Response, bad_reply};

use super::summary::causes;
use crate::{Call, HubEndpoints};
use hubauth_service::online::{SendOutcome, says_no, says_yes};
use hubauth_service::{Protocol, Reach, Request, ServiceEndpoint, misconfigured};

/// The endpoints, sorted by what they said.
#[derive(Default)]
pub(super) struct Answers {
    /// The places in the report of those that did it, or that have what was asked for.
    yes: Vec<usize>,
    /// What those said that do not have the connection, user or group.
    no: Vec<Error>,
    unknown: Vec<(NamedEndpoint, Error)>,
}

impl<P: Protocol> HubEndpoints<P> {
    /// Runs `call` on every endpoint.
    pub async fn call<T>(&self, call: &Call<T>) -> Result<T, Error> {
        let report = self.send_and_report(call.request()).await;
        let answers = Answers::of::<P>(report.iter().map(|(named, outcome)| (named, outcome)));
        answers.check_enough_known(call.reach)?;

        let is_there = !answers.yes.is_empty();
        let must_be_there = matches!(call.reach, Reach::OnItsEndpoint | Reach::WhereverItIs);
        match answers.no.into_iter().next() {
            Some(absent) if must_be_there && !is_there => Err(absent),
            _ => Ok((call.reply)(is_there)),
        }
    }

    /// Sends a request about one connection, and returns the endpoint that has it with its reply.
    pub async fn ask_owner(
        &self,
        request: &Request,
    ) -> Result<(Arc<ServiceEndpoint<P>>, Response), Error> {
        let mut report = self.send_to_each(request).await;
        let named = report
            .iter()
            .map(|(endpoint, outcome)| (&endpoint.named, outcome));
        let mut answers = Answers::of::<P>(named);
        if let Some(place) = answers.yes.pop() {
            let (owner, outcome) = report.swap_remove(place);
            return Ok((owner, outcome.into_result()?));
        }
        // An endpoint that refuses says more than one that is down.
        answers
            .unknown
            .sort_by_key(|(_, error)| error.is_retryable());
        answers.check_enough_known(Reach::OnItsEndpoint)?;
        Err(answers
            .no
            .pop()
            .unwrap_or_else(|| misconfigured("there is no endpoint")))
    }
}

impl Answers {
    pub(super) fn of<'a, P: Protocol>(
        report: impl Iterator<Item = (&'a NamedEndpoint, &'a SendOutcome)>,
    ) -> Self {
        let mut answers = Self::default();
        for (place, (endpoint, outcome)) in report.enumerate() {
            let mut unknown = |error| answers.unknown.push((endpoint.clone(), error));
            match outcome {
                SendOutcome::Sent(response) if says_yes(response) => answers.yes.push(place),
                SendOutcome::Sent(response) if says_no(P::SERVICE, response) => {
                    let error = Error::new(ErrorKind::Rejected, "it is not there");
                    answers.no.push(error.with_status(404).absent());
                }
                SendOutcome::Absent(error) => answers.no.push(error.clone()),
                SendOutcome::Sent(response) => unknown(not_the_services::<P>(response)),
                SendOutcome::Skipped(error) => unknown(not_asked(error.clone())),
                SendOutcome::Failed(error) | SendOutcome::Unconfirmed(error) => {
                    unknown(error.clone());
                }
                _ => unknown(bad_reply("what became of the call is not known")),
            }
        }
        answers
    }

    /// Fails if an endpoint whose answer matters gave none.
    pub(super) fn check_enough_known(&self, reach: Reach) -> Result<(), Error> {
        let has_a_yes = !self.yes.is_empty();
        if has_a_yes && matches!(reach, Reach::OnItsEndpoint | Reach::Question) {
            return Ok(());
        }
        let Some((_, first)) = self.unknown.first() else {
            return Ok(());
        };
        if self.unknown.len() + self.yes.len() + self.no.len() == 1 {
            return Err(first.clone());
        }
        // These calls are safe to repeat, but `Unreachable` would say that none was made.
        let kind = match first.kind() {
            ErrorKind::Unreachable if has_a_yes => ErrorKind::ServiceFailure,
            kind => kind,
        };
        Err(first.clone().reworded(kind, causes(&self.unknown)))
    }
}

pub(super) fn not_asked(outage: Error) -> Error {
    outage.context("it is down, so it was not asked")
}

fn not_the_services<P: Protocol>(response: &Response) -> Error {
    let status = response.status().as_u16();
    let message = format!(
        "the reply ({status}) does not have the form of {}'s, so a gateway may have given it; check the endpoint",
        P::SERVICE
    );
    bad_reply(message).with_status(status)
}
