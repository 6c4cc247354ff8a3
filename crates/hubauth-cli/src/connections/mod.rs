//! Which of the settings' connections a command works on.
//!
//! The *usual* endpoints are those under a service's own keys, which make one client together. Any
//! other connection is *found* by what it holds, and is a [`Group`] by itself. This file picks among
//! them, `reading` turns a pick into endpoints, and `in_use` adds what a client needs.

pub(crate) mod in_use;
mod reading;

use connstr_parse::Endpoint;
use endpoint_config::Connection;
use hubauth_core::internal::Annotate;
use hubauth_core::{Error, NamedEndpoint, Service};

use crate::arguments::Global;
use crate::origin::{Origin, VARIABLE, misconfigured};
use crate::report;

/// What to say when [`Connections::is_guessed`].
pub(crate) const GUESSED: &str = "the host names no service, so SignalR was guessed; for Web PubSub, \
    pass --service webpubsub";

pub(crate) struct Connections<'a> {
    global: &'a Global,
    origin: Origin,
    /// Every connection in the settings, under any name.
    found: Vec<Connection>,
    resolves_references: bool,
}

/// The usual endpoints, or one connection with a name of its own.
pub(crate) struct Group {
    pub(crate) endpoints: Vec<NamedEndpoint>,
    profile: Option<String>,
}

impl Group {
    /// Every command gets its endpoints here, and so gives their warnings.
    fn new(endpoints: Vec<NamedEndpoint>, profile: Option<&str>) -> Self {
        endpoints
            .iter()
            .flat_map(NamedEndpoint::warnings)
            .for_each(report::warn_once);
        let profile = profile.map(str::to_owned);
        Self { endpoints, profile }
    }
}

impl Global {
    pub(crate) async fn connections(&self) -> Result<Connections<'_>, Error> {
        let origin = self.origin().await?;
        let found = origin.settings.connections();
        Ok(Connections {
            global: self,
            origin,
            found,
            resolves_references: true,
        })
    }
}

impl Connections<'_> {
    /// For a command that stays off the network, unless it was given a store.
    pub(crate) fn offline(self) -> Self {
        Self {
            resolves_references: self.origin.has_store,
            ..self
        }
    }

    pub(crate) fn is_only_the_environment(&self) -> bool {
        self.global.config.is_empty() && !self.origin.has_store
    }

    /// What `--name` picks, else the usual endpoints, else every connection found.
    pub(crate) async fn groups(
        &self,
        service: Option<Service>,
    ) -> Result<Vec<Result<Group, Error>>, Error> {
        match self.asked_for(service).await {
            Ok(Some(group)) => Ok(vec![Ok(group)]),
            Ok(None) => Ok(self.every(service).await),
            // Profiles that disagree are each listed, and so is one that is damaged.
            Err(error) if self.may_be_between_profiles() => {
                let groups = self.every(service).await;
                if groups.iter().all(Result::is_ok) {
                    // No connection shows the fault, which must not be lost.
                    self.check_each_profile(service)?;
                }
                if groups.len() > 1 {
                    Ok(groups)
                } else {
                    Err(error)
                }
            }
            Err(error) => Err(error),
        }
    }

    /// Like [`groups`](Self::groups), and also those beside the usual endpoints.
    pub(crate) async fn all(
        &self,
        service: Option<Service>,
    ) -> Result<Vec<Result<Group, Error>>, Error> {
        if self.origin.text.is_some() || self.global.name.is_some() {
            return self.groups(service).await;
        }
        Ok(self.every(service).await)
    }

    /// What `--name` picks, else the usual endpoints, else the only connection found.
    pub(crate) async fn group(&self, service: Option<Service>) -> Result<Group, Error> {
        match self.asked_for(service).await {
            Ok(Some(group)) => return Ok(group),
            Ok(None) => {}
            Err(error) if self.may_be_between_profiles() => {
                let kind = error.kind();
                let message = format!("{error}; use --profile or --name");
                return Err(error.reworded(kind, message));
            }
            Err(error) => return Err(error),
        }
        match Vec::from_iter(self.found_for(service)).as_slice() {
            [] => Err(self.none_found(service)),
            [only] => self.read_found(only, service).await,
            several => {
                let with_source =
                    |found: &&Connection| format!("{:?} ({})", found.name(), found.source());
                let listed = Vec::from_iter(several.iter().map(with_source)).join(", ");
                Err(misconfigured(format!(
                    "there are several connections; pick one with --name, from [{listed}]"
                )))
            }
        }
    }

    /// The service of the one endpoint that `url` is on, where settings may describe several.
    pub(crate) fn service_at(&self, url: &str) -> Option<Service> {
        let without_query = url.split(['?', '#']).next()?;
        let url: Endpoint = without_query.parse().ok()?;
        for endpoint in self.found.iter().flat_map(Connection::endpoint) {
            let connection = endpoint.connection();
            if connection.endpoint().authority() == url.authority() {
                return Some(connection.service());
            }
        }
        None
    }

    /// Whether, without `--service`, it is taken for SignalR's only because nothing tells its service.
    pub(crate) fn is_guessed(&self, endpoint: &NamedEndpoint) -> bool {
        let connection = endpoint.connection();
        let host_tells = Service::of_host(connection.endpoint().host()).is_some();
        if host_tells || connection.service() != Service::SignalR {
            return false;
        }
        if self.origin.text.is_some() {
            return true;
        }
        // Its key tells nothing either, if the same setting is also listed for Web PubSub.
        let usual = self
            .origin
            .settings
            .endpoints(Service::WebPubSub)
            .unwrap_or_default();
        let usual_sources = usual.iter().filter_map(NamedEndpoint::source);
        let found_sources = self
            .found_for(Some(Service::WebPubSub))
            .map(Connection::source);
        let mut sources = usual_sources.chain(found_sources);
        sources.any(|source| Some(source) == endpoint.source())
    }

    /// Says why the settings gave nothing.
    pub(crate) fn none_found(&self, service: Option<Service>) -> Error {
        self.warn_of_what_was_passed_over();
        let service = service
            .map(|service| format!(" for {service}"))
            .unwrap_or_default();
        misconfigured(format!(
            "no connection string{service} was found; pass -c FILE or --config FILE, or set {VARIABLE}"
        ))
    }

    pub(crate) fn warn_of_what_was_passed_over(&self) {
        for note in self.origin.settings.passed_over() {
            report::warn_once(format!("passed over: {note}"));
        }
    }

    /// What `--name` picks, else the usual endpoints, if there are any.
    pub(crate) async fn asked_for(&self, service: Option<Service>) -> Result<Option<Group>, Error> {
        if let Some(name) = &self.global.name {
            return self.named(name, service).await.map(Some);
        }
        let usual = self.usual(service).await?;
        if usual.is_empty() {
            return Ok(None);
        }
        Ok(Some(self.grouped(usual)))
    }

    /// `name` may be that of a usual endpoint, that of a connection found, or a key in any spelling.
    async fn named(&self, name: &str, service: Option<Service>) -> Result<Group, Error> {
        // A fault in the usual endpoints matters only if nothing has the name.
        let usual = self.usual(service).await;
        let mut endpoints = usual.clone().unwrap_or_default();
        endpoints.retain(|endpoint| endpoint.name().eq_ignore_ascii_case(name));
        if !endpoints.is_empty() {
            return Ok(self.grouped(endpoints));
        }

        // Profiles' names may differ in letter case alone.
        let exactly = self.found_for(service).find(|found| found.name() == name);
        let in_any_case = self
            .found_for(service)
            .find(|found| found.name().eq_ignore_ascii_case(name));
        if let Some(connection) = exactly.or(in_any_case) {
            let as_listed = connection
                .endpoint()
                .map(|endpoint| endpoint.connection().service());
            if as_listed.is_ok_and(|listed| service.is_none_or(|wanted| wanted == listed)) {
                return self.read_found(connection, service).await;
            }
            return self.read_by_selector(connection, service).await;
        }

        let endpoints = self.by_another_spelling(service, name).await?;
        if endpoints.is_empty() {
            let names = self.names(service, &usual?);
            return Err(misconfigured(format!(
                "no endpoint has that --name; the names are [{names}]"
            )));
        }
        Ok(self.grouped(endpoints))
    }

    /// Whether an error may come from profiles that disagree, and that no `--name` chose among.
    fn may_be_between_profiles(&self) -> bool {
        self.global.name.is_none() && self.origin.settings.profiles().count() > 1
    }

    fn found_for(&self, service: Option<Service>) -> impl Iterator<Item = &Connection> {
        self.found
            .iter()
            .filter(move |found| service.is_none_or(|wanted| found.services().contains(&wanted)))
    }

    /// The names that `--name` takes, for a message.
    fn names(&self, service: Option<Service>, usual: &[NamedEndpoint]) -> String {
        let usual = usual.iter().map(NamedEndpoint::name);
        let found = self.found_for(service).map(Connection::name);
        let quoted = usual.chain(found).map(|name| format!("{name:?}"));
        Vec::from_iter(quoted).join(", ")
    }
}
