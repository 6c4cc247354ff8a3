//! Tells a connection of the three services by what it holds, and failing that by its name.

use connstr_parse::{ConnectionString, ErrorKind};
use hubauth_core::Service;
use hubauth_hosts::clouds::{self, is_under};
use hubauth_settings_files::CONNECTION_STRINGS;
use hubauth_text::strip_prefix_any_case;

use crate::section::Section;
use crate::setting::Setting;
use crate::{aspire, names};

/// The services that something may be for, the likeliest first. It is empty for anything else.
pub(crate) type Services = &'static [Service];

const EITHER_HUB: Services = &[Service::SignalR, Service::WebPubSub];

/// Words in the name of a setting that is about a database, a cache or the like.
const OTHER_PRODUCTS: [&str; 10] = [
    "appconfig",
    "blob",
    "cosmos",
    "database",
    "insights",
    "mongo",
    "postgres",
    "redis",
    "sql",
    "storage",
];

/// Words that mostly mean the same, unless the name also has one of the three services'.
const HINTS_OF_OTHER_PRODUCTS: [&str; 2] = ["cache", "default"];

/// The services that a plain value may be for.
pub(crate) fn value(setting: &Setting) -> Services {
    let by_name = service_in(setting.key());
    if let Some(service) = by_name.filter(|&service| names::is_usual(service, setting.key())) {
        return only(service);
    }
    let text = setting.raw().trim_matches(['"', '\'']);
    if let Some(endpoint) = pair(text, "Endpoint") {
        let services = connection_string(text, endpoint, by_name);
        if !services.is_empty() {
            return services;
        }
    }
    if let Some(service) = aspire::Form::parse(setting.key(), text).and_then(|form| form.service())
    {
        return only(service);
    }
    if text
        .parse::<ConnectionString>()
        .is_err_and(|error| error.kind() == ErrorKind::Base64)
    {
        return by_name.map_or(&names::SERVICES, only);
    }
    if !is_elsewhere(setting) || !names_a_connection(setting.key()) {
        return &[];
    }
    by_name.or_else(|| service_in(text)).map_or(&[], only)
}

/// The services that an identity-based section may be for.
pub(crate) fn section(section: Section<'_>) -> Services {
    if section.is_namespace() {
        return only(Service::ServiceBus);
    }
    let text = section.address.raw();
    let host = host_of(text);
    if let Some(service) = Service::of_host(&host) {
        return only(service);
    }
    if is_another_products(&host) || is_about_another_product(section.name) {
        return &[];
    }
    // Storage's sections have a serviceUri too, but its emulator's has a path.
    let is_local = aspire::bare_address(text).is_some_and(|address| address.is_loopback());
    let is_service_uri = section
        .address
        .key()
        .to_ascii_lowercase()
        .ends_with("serviceuri");
    match service_in(section.name) {
        Some(service) => only(service),
        None if is_local && is_service_uri => EITHER_HUB,
        None => &[],
    }
}

/// The service of a connection string that is somewhere in `text`.
pub(crate) fn string_inside(text: &str) -> Option<Service> {
    let text = text.to_ascii_lowercase();
    let service_of = |rest: &str| {
        let url = rest.split(';').next()?;
        if url.starts_with("sb://") {
            return Some(Service::ServiceBus);
        }
        Service::of_host(&host_of(url))
    };
    text.split("endpoint=").skip(1).find_map(service_of)
}

/// The first host of the three services that is somewhere in `text`, in lower case.
pub(crate) fn host_inside(text: &str) -> Option<String> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && !".-".contains(c));
    let mut hosts = words
        .filter(|word| word.contains('.'))
        .map(|word| word.trim_end_matches('.').to_ascii_lowercase());
    hosts.find(|host| match Service::of_host(host) {
        // One label tells Web PubSub, and the name of a package may have that too.
        Some(Service::WebPubSub) => host.contains(".webpubsub.azure."),
        service => service.is_some(),
    })
}

/// Whether the value is a variable, a reference or a placeholder.
pub(crate) fn is_elsewhere(setting: &Setting) -> bool {
    let text = setting.raw();
    let is_placeholder = text.starts_with('<') && text.ends_with('>');
    let is_missing = setting.entry.missing().is_some() && !starts_as_another_products(text);
    is_placeholder || setting.is_reference() || is_missing
}

/// Whether what is written out, such as `Server=` or `amqp://`, rules out the three services. What
/// passes for a placeholder in such a string may be its password.
fn starts_as_another_products(text: &str) -> bool {
    const SCHEMES: [&str; 3] = ["http", "https", "sb"];
    let lower = text.to_ascii_lowercase();
    let mut pieces = lower.split(|c: char| !c.is_ascii_alphanumeric() && !" .,:/+-_".contains(c));
    let start = pieces.next().unwrap_or_default();
    match start.split_once("://") {
        Some((scheme, _)) => !SCHEMES.contains(&scheme),
        None => lower.starts_with(&format!("{start}=")) && !lower.contains("endpoint"),
    }
}

/// Whether `key` may be that of a connection, unlike `SERVICEBUS_QUEUE` or `RedisConnection`.
fn names_a_connection(key: &str) -> bool {
    ends_like_a_connection(key) && !is_about_another_product(key)
}

/// Like [`names_a_connection`], and also where a service's name stands against a mere hint.
pub(crate) fn may_name_a_connection(key: &str) -> bool {
    let has_service = || service_in(key).is_some() && !is_surely_about_another_product(key);
    ends_like_a_connection(key) && (!is_about_another_product(key) || has_service())
}

fn ends_like_a_connection(key: &str) -> bool {
    const ENDINGS: [&str; 8] = [
        "connectionstring",
        "connection",
        "connstr",
        "conn",
        "serviceuri",
        "servicebus",
        "signalr",
        "pubsub",
    ];
    let letters = letters(key);
    strip_prefix_any_case(key, CONNECTION_STRINGS).is_some()
        || ENDINGS.iter().any(|ending| letters.ends_with(ending))
}

pub(crate) fn is_about_another_product(key: &str) -> bool {
    let lower = key.to_ascii_lowercase();
    HINTS_OF_OTHER_PRODUCTS
        .iter()
        .any(|hint| lower.contains(hint))
        || is_surely_about_another_product(key)
}

pub(crate) fn is_surely_about_another_product(key: &str) -> bool {
    let key = key.to_ascii_lowercase();
    let mut words = key.split(|c: char| !c.is_ascii_alphabetic());
    OTHER_PRODUCTS.iter().any(|product| key.contains(product))
        || words
            .any(|word| word.starts_with("db") || word.ends_with("db") || word.contains("dbconn"))
}

fn connection_string(text: &str, endpoint: &str, by_name: Option<Service>) -> Services {
    let has = |name| pair(text, name).is_some();
    let host = host_of(endpoint);
    if strip_prefix_any_case(endpoint, "sb://").is_some() || has("SharedAccessKeyName") {
        return only(Service::ServiceBus);
    }
    if let Some(service) = Service::of_host(&host) {
        return only(service);
    }
    // With a SecretKey, an AccessKey is that of an S3 store.
    let has_credential = (has("AccessKey") && !has("SecretKey")) || has("AuthType");
    if !has_credential || is_another_products(&host) {
        return &[];
    }
    by_name.map_or(EITHER_HUB, only)
}

/// The value of a pair, even in a string that the parser refuses.
pub(crate) fn pair<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = text.split(';').filter_map(|pair| pair.split_once('='));
    pairs
        .find(|(written, _)| written.trim().eq_ignore_ascii_case(name))
        .map(|(_, value)| value.trim())
}

fn host_of(url: &str) -> String {
    let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
    rest.split(['/', ':'])
        .next()
        .unwrap_or(rest)
        .to_ascii_lowercase()
}

/// Some strings of Azure's other products also have an Endpoint and an AccessKey.
fn is_another_products(host: &str) -> bool {
    // No other product has resources under SignalR's own domain, or under Entra ID's.
    let has_others =
        |domain: &str| domain != "signalr.net" && !domain.starts_with("microsoftonline.");
    let mut domains = clouds::ALL.iter().flat_map(|cloud| cloud.domains);
    domains.any(|domain| has_others(domain) && is_under(host, domain))
}

pub(crate) fn service_in(name: &str) -> Option<Service> {
    const WORDS: [(&str, Service); 4] = [
        ("signalr", Service::SignalR),
        ("webpubsub", Service::WebPubSub),
        ("servicebus", Service::ServiceBus),
        ("eventhub", Service::ServiceBus),
    ];
    let letters = letters(name);
    WORDS
        .iter()
        .find(|(word, _)| letters.contains(word))
        .map(|&(_, service)| service)
}

pub(crate) fn letters(name: &str) -> String {
    name.chars()
        .filter(char::is_ascii_alphabetic)
        .map(|c| c.to_ascii_lowercase())
        .collect()
}

fn only(service: Service) -> Services {
    let known = names::SERVICES.iter().find(|known| **known == service);
    known.map_or(&[], std::slice::from_ref)
}
