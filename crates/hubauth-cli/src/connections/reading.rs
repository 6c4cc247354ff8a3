//! Reads connections' endpoints out of the settings, and resolves their references.

use std::collections::{HashMap, HashSet};

use connstr_parse::ErrorKind::{AppConfigurationReference, KeyVaultReference};
use endpoint_config::{Connection, Selector, Settings};
use hubauth_core::internal::FromSetting;
use hubauth_core::{
    ConnectionString, Environment, Error, ErrorKind, IntoEndpoints, NamedEndpoint, Service,
};

use super::{Connections, Group};
use crate::report;

const SERVICES: [Service; 3] = [Service::SignalR, Service::WebPubSub, Service::ServiceBus];

impl Connections<'_> {
    pub(super) async fn usual(
        &self,
        service: Option<Service>,
    ) -> Result<Vec<NamedEndpoint>, Error> {
        if let Some((text, source)) = &self.origin.text {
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

    /// Such a connection is tried as each service's, and the reading with the fewest faults counts.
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
        let faults = |outcome: &Result<Vec<NamedEndpoint>, Error>| match outcome.as_deref() {
            Ok([]) => usize::MAX,
            Ok([first, ..]) => first.connection().warnings().len(),
            Err(_) => usize::MAX - 1,
        };
        outcomes
            .into_iter()
            .min_by_key(faults)
            .unwrap_or(Ok(Vec::new()))
    }

    /// Finds a fault that belongs to no one connection, such as a section without an address.
    pub(super) fn check_each_profile(&self, service: Option<Service>) -> Result<(), Error> {
        for name in self.origin.settings.profiles() {
            let settings = self.origin.settings.profile(name)?;
            let mut errors = services(service).filter_map(|own| settings.endpoints(own).err());
            if let Some(error) = errors.find(|error| !is_reference(error)) {
                return Err(error);
            }
        }
        Ok(())
    }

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
        connection.warnings().iter().for_each(report::warn);
        let service = service.unwrap_or(endpoint.connection().service());
        let profile = connection.profile().map(str::to_owned);
        Ok(Group {
            endpoints: endpoint.into_endpoints(service)?,
            profile,
        })
    }

    pub(super) async fn read_by_selector(
        &self,
        connection: &Connection,
        service: Option<Service>,
    ) -> Result<Group, Error> {
        connection.warnings().iter().for_each(report::warn);
        let service = service
            .or(connection.services().first().copied())
            .unwrap_or(Service::SignalR);
        let settings = self.settings_of(connection.profile())?;
        let endpoints = self.read(&settings, connection.selector(service)).await?;
        let endpoints = endpoints
            .into_iter()
            .map(|own| own.with_name(connection.name()))
            .collect();
        Ok(Group {
            endpoints,
            profile: connection.profile().map(str::to_owned),
        })
    }

    async fn read(
        &self,
        settings: &Settings,
        selector: Selector<'_>,
    ) -> Result<Vec<NamedEndpoint>, Error> {
        match settings.endpoints(selector) {
            Err(error) if is_reference(&error) && self.resolves_references => {
                let environment = settings.identity_environment(Environment::process())?;
                self.global
                    .key_vault(environment)?
                    .endpoints(settings, selector)
                    .await
            }
            outcome => outcome,
        }
    }

    /// Finds the endpoints among the connections, for their warnings and their profile.
    pub(super) fn grouped(&self, endpoints: Vec<NamedEndpoint>) -> Group {
        let by_source =
            HashMap::<_, _>::from_iter(self.found.iter().map(|own| (own.source(), own)));
        let mut profiles = HashSet::new();
        for source in endpoints.iter().filter_map(NamedEndpoint::setting_source) {
            let own = by_source.get(source);
            own.iter()
                .flat_map(|own| own.warnings())
                .for_each(report::warn);
            profiles.insert(own.and_then(|own| own.profile()));
        }
        let profile = match Vec::from_iter(profiles).as_slice() {
            [only] => only.map(str::to_owned),
            _ => None,
        };
        Group { endpoints, profile }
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
        .filter(move |&own| wanted.is_none_or(|wanted| wanted == own))
}

fn is_reference(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::ConnectionString(KeyVaultReference | AppConfigurationReference)
    )
}
