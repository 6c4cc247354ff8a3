//! The keys under which Microsoft's SDKs and hosts keep each service's connection.

use hubauth_core::{EndpointKind, Service};
use hubauth_settings_files::{CONNECTION_STRINGS, key_of_variable};
use hubauth_text::strip_prefix_any_case;

use crate::section;

pub(crate) static SERVICES: [Service; 3] =
    [Service::SignalR, Service::WebPubSub, Service::ServiceBus];
/// What Azure Functions puts before a connection's name.
const FUNCTIONS: &str = "AzureWebJobs";

/// Which endpoints to look for: a [`Service`]'s usual ones, or a `(Service, name)` for a connection
/// with a name of its own, such as `Chat`. The name may also be spelled as in its file, such as
/// `ConnectionStrings__Chat`.
#[derive(Debug, Clone, Copy)]
pub struct Selector<'a> {
    pub(crate) service: Service,
    pub(crate) name: Option<&'a str>,
}

impl From<Service> for Selector<'_> {
    fn from(service: Service) -> Self {
        Self {
            service,
            name: None,
        }
    }
}

impl<'a> From<(Service, &'a str)> for Selector<'a> {
    fn from((service, name): (Service, &'a str)) -> Self {
        Self {
            service,
            name: Some(name),
        }
    }
}

impl Selector<'_> {
    /// Where the unnamed endpoint may be, as a value or as an identity-based section. The first counts.
    pub(crate) fn unnamed_keys(self) -> Vec<String> {
        if let Some(name) = self.name {
            return self.keys_of(name);
        }
        let of_hosts: &[&str] = match self.service {
            Service::ServiceBus => &[
                "AzureWebJobsServiceBus",
                "ServiceBusConnection",
                "ServiceBusConnectionString",
                "AZURE_SERVICEBUS_CONNECTIONSTRING",
            ],
            Service::WebPubSub => &[
                "WebPubSubConnectionString",
                "AZURE_WEBPUBSUB_CONNECTIONSTRING",
            ],
            Service::SignalR => &[
                "AzureSignalRConnectionString",
                "AZURE_SIGNALR_CONNECTIONSTRING",
            ],
            _ => &[],
        };
        let main = main_key(self.service);
        let mut keys = vec![main.clone(), format!("{CONNECTION_STRINGS}{main}")];
        for &name in of_hosts {
            keys.extend([format!("{CONNECTION_STRINGS}{name}"), name.to_owned()]);
        }
        keys.push(format!("{CONNECTION_STRINGS}{}", self.service.as_str()));
        keys
    }

    fn keys_of(self, name: &str) -> Vec<String> {
        let as_key = key_of_variable(name);
        let without_dots = as_key.replace('.', ":");
        // The key of an address stands for its section.
        let mut spellings = Vec::from_iter(section::name_by_address(&without_dots));
        spellings.extend([name, &as_key, &without_dots]);
        spellings.dedup();

        let keys = spellings
            .into_iter()
            .flat_map(|name| keys_of_name(self.service, name));
        keys.collect()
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

/// The keys that a connection called `name` may have. The first counts, as in Azure Functions.
pub(crate) fn rivals(name: &str) -> Vec<String> {
    let mut keys = vec![
        format!("{CONNECTION_STRINGS}{FUNCTIONS}{name}"),
        format!("{FUNCTIONS}{name}"),
        format!("{CONNECTION_STRINGS}{name}"),
        name.to_owned(),
    ];
    // SignalR's server SDK has the opposite order.
    if SERVICES
        .iter()
        .any(|&service| main_key(service).eq_ignore_ascii_case(name))
    {
        keys.reverse();
    }
    keys
}

/// The [`rivals`] of `name`, with the server SDK's own place for it before the bare name.
pub(crate) fn keys_of_name(service: Service, name: &str) -> Vec<String> {
    let mut keys = rivals(name);
    keys.insert(3, format!("{}:{name}:ConnectionString", root(service)));
    keys
}

/// The name in a key like `Azure:SignalR:NAME:ConnectionString`, which is in lower case.
pub(crate) fn name_below_a_root(key: &str) -> Option<&str> {
    let inside = key
        .strip_prefix("azure:")?
        .strip_suffix(":connectionstring")?;
    Some(inside.split_once(':')?.1)
}

/// The kind of the endpoint at `key`. Only `NAME:KIND` in a section of named endpoints tells one; a
/// lone `secondary` there is a name.
pub(crate) fn kind_at(key: &str) -> Option<EndpointKind> {
    let (named, last) = key.rsplit_once(':')?;
    let kind = kind_named(last)?;
    let mut sections = SERVICES
        .iter()
        .filter_map(|&service| Selector::from(service).sections())
        .flatten();
    let is_named =
        sections.any(|section| strip_prefix_any_case(named, &format!("{section}:")).is_some());
    is_named.then_some(kind)
}

/// The name whose [`rivals`] include `key`.
pub(crate) fn plain(key: &str) -> &str {
    let name = without_connection_strings(key);
    strip_prefix_any_case(name, FUNCTIONS).unwrap_or(name)
}

pub(crate) fn without_connection_strings(key: &str) -> &str {
    strip_prefix_any_case(key, CONNECTION_STRINGS).unwrap_or(key)
}

/// Whether a value at `key` is among the endpoints that `service` alone selects.
pub(crate) fn is_usual(service: Service, key: &str) -> bool {
    let selector = Selector::from(service);
    let is_below = |parent: &String| strip_prefix_any_case(key, &format!("{parent}:")).is_some();
    let is_field = key.rsplit(':').next().is_some_and(section::is_field);
    selector
        .unnamed_keys()
        .iter()
        .any(|usual| usual.eq_ignore_ascii_case(key))
        || (!is_field && selector.sections().iter().flatten().any(is_below))
}

pub(crate) fn kind_named(text: &str) -> Option<EndpointKind> {
    [EndpointKind::Primary, EndpointKind::Secondary]
        .into_iter()
        .find(|kind| kind.as_str().eq_ignore_ascii_case(text))
}

fn root(service: Service) -> String {
    let name = match service {
        Service::SignalR => "SignalR",
        Service::WebPubSub => "WebPubSub",
        Service::ServiceBus => "ServiceBus",
        other => other.as_str(),
    };
    format!("Azure:{name}")
}

pub(crate) fn main_key(service: Service) -> String {
    format!("{}:ConnectionString", root(service))
}
