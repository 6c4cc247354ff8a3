//! Which of the settings' connections a command works on.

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
            Err(error)
                if self.global.name.is_none() && self.origin.settings.profiles().count() > 1 =>
            {
                let groups = self.every(service).await;
                if groups.iter().all(Result::is_ok) {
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
            Err(error)
                if self.global.name.is_none() && self.origin.settings.profiles().count() > 1 =>
            {
                let (kind, message) = (error.kind(), format!("{error}; use --profile or --name"));
                return Err(error.reworded(kind, message));
            }
            Err(error) => return Err(error),
        }
        match Vec::from_iter(self.found_for(service)).as_slice() {
            [] => Err(self.none_found(service)),
            [only] => self.read_found(only, service).await,
            _ => Err(misconfigured(format!(
                "there are several connections; pick one with --name, from [{}]",
                self.names(service, &[])
            ))),
        }
    }

    /// The service of the one endpoint that `url` is on, where settings may describe several.
    pub(crate) fn service_at(&self, url: &str) -> Option<Service> {
        let url: Endpoint = url.split(['?', '#']).next()?.parse().ok()?;
        let endpoints = self
            .found
            .iter()
            .filter_map(|connection| connection.endpoint().ok());
        let mut connections = endpoints.map(|endpoint| endpoint.connection().clone());
        Some(
            connections
                .find(|own| own.endpoint().authority() == url.authority())?
                .service(),
        )
    }

    /// Whether, without `--service`, it is taken for SignalR's only because nothing tells its service.
    pub(crate) fn is_guessed(&self, endpoint: &NamedEndpoint) -> bool {
        let connection = endpoint.connection();
        let host_tells = Service::of_host(connection.endpoint().host()).is_some();
        if host_tells || connection.service() != Service::SignalR {
            return false;
        }
        let usual = self
            .origin
            .settings
            .endpoints(Service::WebPubSub)
            .unwrap_or_default();
        let usual = usual.iter().filter_map(NamedEndpoint::source);
        let named = self
            .found_for(Some(Service::WebPubSub))
            .map(Connection::source);
        let mut also_web_pubsubs = usual.chain(named);
        self.origin.text.is_some() || also_web_pubsubs.any(|own| Some(own) == endpoint.source())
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
            report::warn(format!("passed over: {note}"));
        }
    }

    /// What `--name` picks, else the usual endpoints, if there are any.
    pub(crate) async fn asked_for(&self, service: Option<Service>) -> Result<Option<Group>, Error> {
        let usual = self.usual(service).await;
        let Some(name) = &self.global.name else {
            return Ok(Some(usual?)
                .filter(|usual| !usual.is_empty())
                .map(|usual| self.grouped(usual)));
        };
        let of_that_name = usual
            .iter()
            .flatten()
            .filter(|own| own.name().eq_ignore_ascii_case(name));
        let of_that_name = Vec::from_iter(of_that_name.cloned());
        if !of_that_name.is_empty() {
            return Ok(Some(self.grouped(of_that_name)));
        }
        let exactly = self.found_for(service).find(|own| own.name() == name);
        let listed = exactly.or_else(|| {
            self.found_for(service)
                .find(|own| own.name().eq_ignore_ascii_case(name))
        });
        if let Some(connection) = listed {
            return self.read_by_selector(connection, service).await.map(Some);
        }
        let endpoints = self.by_another_spelling(service, name).await?;
        if endpoints.is_empty() {
            let names = self.names(service, &usual?);
            return Err(misconfigured(format!(
                "no endpoint has that --name; the names are [{names}]"
            )));
        }
        Ok(Some(self.grouped(endpoints)))
    }

    fn found_for(&self, service: Option<Service>) -> impl Iterator<Item = &Connection> {
        self.found
            .iter()
            .filter(move |own| service.is_none_or(|wanted| own.services().contains(&wanted)))
    }

    fn names(&self, service: Option<Service>, usual: &[NamedEndpoint]) -> String {
        let names = usual
            .iter()
            .map(NamedEndpoint::name)
            .chain(self.found_for(service).map(Connection::name));
        Vec::from_iter(names.map(|name| format!("{name:?}"))).join(", ")
    }
}
