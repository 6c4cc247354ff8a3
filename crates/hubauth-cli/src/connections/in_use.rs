//! From the connection that was picked to a client, with the identity that its settings name.

use std::collections::HashSet;

use connstr_parse::{ConnectionString, Identity};
use endpoint_config::Settings;
use hubauth_core::{Environment, Error, NamedEndpoint, Service};
use signalr_auth::Options;

use super::{Connections, Group};
use crate::origin::misconfigured;
use crate::report;

/// Builds the client of the service that `$endpoints` are for, and evaluates `$call` with it.
macro_rules! with_client {
    ($endpoints:ident, $options:ident, |$client:ident| $call:expr) => {
        match $endpoints
            .first()
            .map(|endpoint| endpoint.connection().service())
        {
            Some(hubauth_core::Service::ServiceBus) => {
                with_client!(servicebus_auth, $endpoints, $options, $client, $call)
            }
            Some(hubauth_core::Service::WebPubSub) => {
                with_client!(webpubsub_auth, $endpoints, $options, $client, $call)
            }
            Some(hubauth_core::Service::SignalR) => {
                with_client!(signalr_auth, $endpoints, $options, $client, $call)
            }
            _ => Err(crate::origin::misconfigured(
                "there is no endpoint of a service that this command knows",
            )),
        }
    };
    ($service:ident, $endpoints:ident, $options:ident, $client:ident, $call:expr) => {
        match crate::connections::in_use::warn_about(
            &$endpoints,
            $service::Builder::new($endpoints.clone())
                .options($options)
                .client(),
            $service::Client::warnings,
        ) {
            Ok($client) => $call,
            Err(error) => Err(error),
        }
    };
}
pub(crate) use with_client;

/// Prints the warnings of a client that was built, or else the parser's, which may say why it was not.
pub(crate) fn warn_about<C>(
    endpoints: &[NamedEndpoint],
    built: Result<C, Error>,
    warnings: fn(&C) -> Vec<String>,
) -> Result<C, Error> {
    match &built {
        Ok(client) => warnings(client).iter().for_each(report::warn_once),
        Err(_) => warn_about_strings(endpoints),
    }
    built
}

pub(crate) fn warn_about_strings(endpoints: &[NamedEndpoint]) {
    for endpoint in endpoints {
        for warning in endpoint.connection().warnings() {
            report::warn(warning);
        }
    }
}

/// What a client is made from.
pub(crate) struct InUse {
    /// At least one, all of one service.
    pub(crate) endpoints: Vec<NamedEndpoint>,
    /// With the identity that the settings name.
    pub(crate) options: Options,
    settings: Settings,
}

impl InUse {
    /// The value of another setting, such as the name of a hub.
    pub(crate) fn setting(&self, key: &str) -> Result<Option<String>, Error> {
        if let Some(setting) = self.settings.get(key) {
            return Ok(Some(setting.value().expose_secret().trim().to_owned()));
        }
        for name in self.settings.profiles() {
            if self.settings.profile(name)?.get(key).is_some() {
                return Err(misconfigured(format!(
                    "the profiles disagree on {key}; pick one with --profile"
                )));
            }
        }
        Ok(None)
    }
}

impl Connections<'_> {
    pub(crate) async fn to_use(&self, service: Option<Service>) -> Result<InUse, Error> {
        self.prepare(self.group(service).await?)
    }

    pub(crate) fn prepare(&self, group: Group) -> Result<InUse, Error> {
        let Group { endpoints, profile } = group;
        let connections = endpoints.iter().map(NamedEndpoint::connection);
        let services: HashSet<_> = connections.clone().map(ConnectionString::service).collect();
        if services.len() > 1 {
            return Err(misconfigured(
                "the settings describe several services; pick one with --service",
            ));
        }

        let settings = self.settings_of(profile.as_deref())?;
        let mut identities = connections.filter_map(|connection| connection.auth().identity());
        let uses_the_chain = identities.any(|identity| *identity == Identity::Default);
        let environment = match settings.identity_environment(Environment::process()) {
            Ok(environment) => environment,
            Err(error) if uses_the_chain => return Err(error),
            // A key, or an identity that is named in full, does not depend on those variables.
            Err(_) => Environment::process(),
        };
        Ok(InUse {
            endpoints,
            options: self.global.options()?.environment(environment),
            settings,
        })
    }
}
