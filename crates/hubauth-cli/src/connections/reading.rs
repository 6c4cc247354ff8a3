//! Reads connections' endpoints out of the settings, and resolves their references.

use std::collections::{HashMap, HashSet};

use connstr_parse::ErrorKind::{AppConfigurationReference, KeyVaultReference};
use endpoint_config::{Connection, Selector, Settings};
use hubauth_core::internal::FromSetting;
use hubauth_core::{
    ConnectionString, Environment, Error, ErrorKind, IntoEndpoints, NamedEndpoint, Service,
};

use super::{Connections, Group};
use crate::origin::OneString;

const SERVICES: [Service; 3] = [Service::SignalR, Service::WebPubSub, Service::ServiceBus];

/// How well a setting reads as one service's, from best to worst.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Warnings(usize),
    Refused,
    Absent,
}

impl Connections<'_> {
    /// The one string that was given, or else the endpoints under each service's own keys.
    pub(super) async fn usual(
        &self,
        service: Option<Service>,
    ) -> Result<Vec<NamedEndpoint>, Error> {
        if let Some(OneString { text, source }) = &self.origin.text {
            let connection = match service {
                Some(service) => ConnectionString::parse_for(service, text.expose_secret())?,
                None => text.expose_secret().parse()?,
            };
            return Ok(vec![NamedEndpoint::new("", connection).with_source(source)]);
        }
        let mut endpoints = Vec::new();
        for service in services(service) {
            endpoints.append(&mut self.read(&self.origin.settings, service.into()).await?);
        }
        // A string on a host that names no service is found once for each that it may be for.
        let mut sources = HashSet::new();
        endpoints.retain(|endpoint| sources.insert(endpoint.source().map(str::to_owned)));
        Ok(endpoints)
    }

    /// A key that is not listed under `name` is tried as each service's, and the best reading counts.
    pub(super) async fn by_another_spelling(
        &self,
        service: Option<Service>,
        name: &str,
    ) -> Result<Vec<NamedEndpoint>, Error> {
        let mut outcomes = Vec::new();
        for service in services(service) {
            outcomes.push(
                self.read(&self.origin.settings, (service, name).into())
                    .await,
            );
        }
        let best = outcomes
            .into_iter()
            .min_by_key(|outcome| match outcome.as_deref() {
                Ok([first, ..]) => Fit::Warnings(first.connection().warnings().len()),
                Err(_) => Fit::Refused,
                Ok([]) => Fit::Absent,
            });
        best.unwrap_or(Ok(Vec::new()))
    }

    /// Finds a fault that belongs to no one connection, such as a section without an address.
    pub(super) fn check_each_profile(&self, service: Option<Service>) -> Result<(), Error> {
        for name in self.origin.settings.profiles() {
            let settings = self.origin.settings.profile(name)?;
            for service in services(service) {
                if let Err(error) = settings.endpoints(service)
                    && !is_reference(&error)
                {
                    return Err(error);
                }
            }
        }
        Ok(())
    }

    /// Each connection found, whether or not it can be read.
    pub(super) async fn every(&self, service: Option<Service>) -> Vec<Result<Group, Error>> {
        let mut groups = Vec::new();
        for connection in self.found_for(service) {
            groups.push(self.read_found(connection, service).await);
        }
        groups
    }

    pub(super) async fn read_found(
        &self,
        connection: &Connection,
        service: Option<Service>,
    ) -> Result<Group, Error> {
        let endpoint = match connection.endpoint() {
            Err(error) if is_reference(&error) => {
                return self.read_by_selector(connection, service).await;
            }
            outcome => outcome?,
        };
        let service = service.unwrap_or(endpoint.connection().service());
        Ok(Group::new(
            endpoint.into_endpoints(service)?,
            connection.profile(),
        ))
    }

    /// Looks `connection` up again, so that its references are resolved and it is read as `service`'s.
    pub(super) async fn read_by_selector(
        &self,
        connection: &Connection,
        service: Option<Service>,
    ) -> Result<Group, Error> {
        let likeliest = connection.services().first().copied();
        let Some(service) = service.or(likeliest) else {
            return Err(self.none_found(None));
        };
        let settings = self.settings_of(connection.profile())?;
        let endpoints = self.read(&settings, connection.selector(service)).await?;
        let endpoints = endpoints
            .into_iter()
            .map(|endpoint| endpoint.with_name(connection.name()))
            .collect();
        Ok(Group::new(endpoints, connection.profile()))
    }

    /// Signs in to resolve references only if these endpoints have one.
    async fn read(
        &self,
        settings: &Settings,
        selector: Selector<'_>,
    ) -> Result<Vec<NamedEndpoint>, Error> {
        match settings.endpoints(selector) {
            Err(error) if is_reference(&error) && self.resolves_references => {
                let environment = settings.identity_environment(Environment::process())?;
                let vault = self.global.key_vault(environment)?;
                vault.endpoints(settings, selector).await
            }
            outcome => outcome,
        }
    }

    /// Finds the endpoints among the connections, for their profile.
    pub(super) fn grouped(&self, endpoints: Vec<NamedEndpoint>) -> Group {
        let by_source: HashMap<_, _> = self
            .found
            .iter()
            .map(|found| (found.source(), found))
            .collect();
        let mut profiles = HashSet::new();
        for source in endpoints.iter().filter_map(NamedEndpoint::setting_source) {
            let found = by_source.get(source);
            profiles.insert(found.and_then(|found| found.profile()));
        }
        // The group has a profile only if all its endpoints have the same.
        let profile = match Vec::from_iter(profiles).as_slice() {
            [only] => *only,
            _ => None,
        };
        Group::new(endpoints, profile)
    }

    pub(super) fn settings_of(&self, profile: Option<&str>) -> Result<Settings, Error> {
        match profile {
            Some(name) => self.origin.settings.profile(name),
            None => Ok(self.origin.settings.clone()),
        }
    }
}

fn services(wanted: Option<Service>) -> impl Iterator<Item = Service> {
    SERVICES
        .into_iter()
        .filter(move |&service| wanted.is_none_or(|wanted| wanted == service))
}

fn is_reference(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::ConnectionString(KeyVaultReference | AppConfigurationReference)
    )
}
