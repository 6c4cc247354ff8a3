//! The keys under which Microsoft's SDKs and hosts keep each service's connection.

use connstr_parse::ConnectionString;

use crate::{Secret, Service};

/// Which endpoints to look for: a [`Service`]'s usual ones, or a `(Service, name)` for a connection
/// with a name of its own, such as `ConnectionStrings:Chat`.
#[derive(Debug, Clone, Copy)]
pub struct Selector<'a> {
    pub(crate) service: Service,
    name: Option<&'a str>,
}

impl From<Service> for Selector<'_> {
    fn from(service: Service) -> Self {
        Self { service, name: None }
    }
}

impl<'a> From<(Service, &'a str)> for Selector<'a> {
    fn from((service, name): (Service, &'a str)) -> Self {
        Self { service, name: Some(name) }
    }
}

impl Selector<'_> {
    /// Where the unnamed endpoint may be, as a value or as an identity-based section. The first counts.
    pub(crate) fn unnamed_keys(self) -> Vec<String> {
        let both = |name: &str| [format!("ConnectionStrings:{name}"), name.to_owned()];
        if let Some(name) = self.name {
            let [in_section, alone] = both(name);
            return vec![
                in_section,
                format!("{}:{name}:ConnectionString", root(self.service)),
                alone,
                format!("AzureWebJobs{name}"),
            ];
        }
        let of_hosts: &[&str] = match self.service {
            Service::ServiceBus => &[
                "AzureWebJobsServiceBus",
                "ServiceBusConnection",
                "ServiceBusConnectionString",
                "AZURE_SERVICEBUS_CONNECTIONSTRING",
            ],
            Service::WebPubSub => {
                &["WebPubSubConnectionString", "AZURE_WEBPUBSUB_CONNECTIONSTRING"]
            }
            _ => &["AzureSignalRConnectionString", "AZURE_SIGNALR_CONNECTIONSTRING"],
        };
        let short = format!("ConnectionStrings:{}", self.service.as_str());
        both(&main_key(self.service))
            .into_iter()
            .rev()
            .chain(of_hosts.iter().flat_map(|name| both(name)))
            .chain([short])
            .collect()
    }

    /// The sections of named endpoints: the server SDK's, its fallback, and the management SDK's.
    pub(crate) fn sections(self) -> Option<[String; 3]> {
        let main = main_key(self.service);
        self.name.is_none().then(|| {
            [
                main.clone(),
                format!("ConnectionStrings:{main}"),
                format!("{}:Endpoints", root(self.service)),
            ]
        })
    }
}

fn root(service: Service) -> &'static str {
    match service {
        Service::ServiceBus => "Azure:ServiceBus",
        Service::WebPubSub => "Azure:WebPubSub",
        _ => "Azure:SignalR",
    }
}

pub(crate) fn main_key(service: Service) -> String {
    format!("{}:ConnectionString", root(service))
}

/// A string that does not parse is filed under every service, so that its error is not lost.
pub(crate) fn possible_services(text: &Secret) -> Vec<Service> {
    match text.expose_secret().parse::<ConnectionString>() {
        Ok(parsed)
            if parsed.service() == Service::SignalR
                && Service::of_host(parsed.endpoint().host()).is_none() =>
        {
            vec![Service::SignalR, Service::WebPubSub]
        }
        Ok(parsed) => vec![parsed.service()],
        Err(_) => vec![Service::SignalR, Service::WebPubSub, Service::ServiceBus],
    }
}
