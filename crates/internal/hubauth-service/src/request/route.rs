//! What is known of the route that a request is for, and what follows from that.

use std::time::Duration;

use http::Method;
use hubauth_core::Error;

use super::Request;
use crate::invalid_input;

/// All of it is empty for a request that a user wrote by hand.
#[derive(Clone, Default)]
pub(super) struct Route {
    /// The options that it has, where that is known.
    pub(super) options: Option<&'static [&'static str]>,
    reach: Option<Reach>,
    has_hub_option: bool,
    pub(super) broker_time_to_live: Option<Duration>,
}

/// What a call needs of a client's endpoints.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// Every endpoint must answer, and it does not matter whether any has what is named. Closing,
    /// removing and revoking are done only when nothing can be left anywhere.
    Everywhere,
    /// Every endpoint must answer, and at least one must have what is named.
    WhereverItIs,
    /// It is done once the one endpoint that has the connection says so.
    OnItsEndpoint,
    /// One yes is enough, and a no takes every endpoint's.
    Question,
}

/// What hubauth's crates do with a [`Request`]. This is a trait so that it stays out of that type's public API.
pub trait RequestExt {
    /// Keeps the first failed check, to report it when the request is used.
    #[must_use]
    fn require(self, check: Result<(), Error>) -> Self;

    /// Says which options the route has.
    #[must_use]
    fn with_options(self, options: &'static [&'static str]) -> Self;

    /// Sets [`reach`](Self::reach).
    #[must_use]
    fn with_reach(self, reach: Reach) -> Self;

    /// Adds an optional query parameter of a hub's call. The service would ignore one that the route
    /// lacks, and so reach more clients than was meant.
    #[must_use]
    fn option(self, name: &str, value: &str) -> Self;

    /// Whether it was given an [`option`](Self::option).
    fn has_hub_option(&self) -> bool;

    /// The path as it stands, without the query.
    fn path(&self) -> &str;

    /// What it needs of several endpoints. `None` for a message, which skips one that is down, and for
    /// any other request whose meaning is not known.
    fn reach(&self) -> Option<Reach>;

    /// Whether it changes nothing, and so may be repeated.
    fn is_harmless(&self) -> bool;

    /// Whether a second one could deliver something twice.
    fn may_be_a_message(&self) -> bool {
        !self.is_harmless() && self.reach().is_none()
    }
}

#[doc(hidden)]
impl RequestExt for Request {
    fn require(mut self, check: Result<(), Error>) -> Self {
        self.fault = self.fault.or(check.err());
        self
    }

    fn with_options(mut self, options: &'static [&'static str]) -> Self {
        self.route.options = Some(options);
        self
    }

    fn with_reach(mut self, reach: Reach) -> Self {
        self.route.reach = Some(reach);
        self
    }

    fn option(mut self, name: &str, value: &str) -> Self {
        if self
            .route
            .options
            .is_some_and(|options| !options.contains(&name))
        {
            return self.require(Err(invalid_input(format!(
                "this call has no option `{name}`"
            ))));
        }
        let start = format!("{name}=");
        let is_given = self
            .target
            .split(['?', '&'])
            .any(|pair| pair.starts_with(&start));
        if is_given && name != "excluded" {
            return self.require(Err(invalid_input(format!(
                "the option `{name}` is given twice"
            ))));
        }
        self.route.has_hub_option = true;
        self.query(name, value)
    }

    fn has_hub_option(&self) -> bool {
        self.route.has_hub_option
    }

    fn path(&self) -> &str {
        self.target
            .split_once('?')
            .map_or(&self.target, |(path, _)| path)
    }

    fn reach(&self) -> Option<Reach> {
        let takes_away = self.method == Method::DELETE
            || self.path().ends_with("/:closeConnections")
            || self.path().ends_with("/:removeFromGroups");
        match self.route.reach {
            None if takes_away => Some(Reach::Everywhere),
            None if self.method == Method::HEAD => Some(Reach::Question),
            known => known,
        }
    }

    fn is_harmless(&self) -> bool {
        matches!(self.method, Method::GET | Method::HEAD)
    }
}
