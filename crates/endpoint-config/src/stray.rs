//! What a value may be a part of, when no connection has used it.

use hubauth_core::Service;
use hubauth_settings_files::Entry;
use hubauth_text::strip_prefix_any_case;

use crate::recognise::{self, letters};
use crate::setting::{Origin, Setting};

/// How the names of an identity's fields end, in any layout.
const IDENTITY_FIELDS: [&str; 12] = [
    "clientid",
    "clientsecret",
    "tenantid",
    "clientcertificate",
    "clientcertificatepath",
    "tokenfile",
    "tokenfilepath",
    "identityenabled",
    "identityobjectid",
    "identityresourceid",
    "tokencredentials",
    "credential",
];

/// Words in the name of a field that is for signing users in.
const USER_SIGN_IN: [&str; 4] = ["azuread", "oauth", "oidc", "openid"];

pub(crate) struct Stray {
    pub(crate) concern: Concern,
    /// It quotes no value.
    pub(crate) why: String,
    /// The host, if it is only an address.
    pub(crate) host: Option<String>,
}

/// The connections that might be others if the value were understood.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Concern {
    Nothing,
    All,
    Service(Service),
    /// Those that are picked for being the only one, and not by a usual name.
    OwnNames,
    /// Those whose identity is not named in full.
    Identity,
}

impl Stray {
    pub(crate) fn of(setting: &Setting) -> Option<Self> {
        Self::connection(setting)
            .or_else(|| Self::address(setting))
            .or_else(|| Self::identity_field(setting))
            .or_else(|| Self::reference(setting))
    }

    fn new(concern: Concern, why: impl Into<String>) -> Self {
        Self {
            concern,
            why: why.into(),
            host: None,
        }
    }

    fn connection(setting: &Setting) -> Option<Self> {
        let text = setting.raw();
        if let Some(service) = recognise::string_inside(text) {
            let why =
                "it holds a connection string inside other text, or in a place that is not read";
            return Some(Self::new(Concern::Service(service), why));
        }
        if let Some(&service) = recognise::value(setting).first() {
            let why = "it is a connection in a place that is not read";
            return Some(Self::new(Concern::Service(service), why));
        }
        if !recognise::is_elsewhere(setting) || !recognise::may_name_a_connection(setting.key()) {
            return None;
        }
        let stand_in = setting.entry.missing();
        let place = stand_in
            .as_deref()
            .unwrap_or("a reference or a placeholder");
        let why = format!(
            "its value comes from {place}, and its name does not tell the service for sure"
        );
        let service = recognise::service_in(setting.key());
        Some(Self::new(
            service.map_or(Concern::OwnNames, Concern::Service),
            why,
        ))
    }

    fn address(setting: &Setting) -> Option<Self> {
        let host = recognise::host_inside(setting.raw());
        let service = match &host {
            Some(host) => Service::of_host(host)?,
            // Spring and many programs give a namespace by its name alone.
            None if letters(setting.key()).ends_with("namespace") => {
                recognise::service_in(setting.key())?
            }
            None => return None,
        };
        let why = format!("it is an address of {service}, but in no form that says how to sign in");
        Some(Self {
            host,
            ..Self::new(Concern::Service(service), why)
        })
    }

    fn identity_field(setting: &Setting) -> Option<Self> {
        let key = setting.key();
        // A process has variables of all sorts of tools.
        let is_a_tools = setting.origin == Origin::Environment
            && !key.contains(':')
            && recognise::service_in(key).is_none();
        // Text may be an argument or a whole file, with names of its own.
        let mut names = setting.raw().split_inclusive(['=', ':']);
        let has_field = is_identity_field(key)
            || is_springs_credential(key)
            || names.any(|name| name.ends_with(['=', ':']) && is_identity_field(name))
            || (is_an_items_name(key) && is_identity_field(setting.raw()));
        if !has_field || is_a_tools {
            return None;
        }
        let letters = letters(key);
        let is_for_users = USER_SIGN_IN.iter().any(|word| letters.contains(word))
            && recognise::service_in(key).is_none();
        let is_anothers = is_for_users || recognise::is_surely_about_another_product(key);
        let why = "it is a field of an identity, and no connection reads it there";
        (!is_anothers).then(|| Self::new(Concern::Identity, why))
    }

    fn reference(setting: &Setting) -> Option<Self> {
        let is_stray =
            setting.is_reference() && !recognise::is_about_another_product(setting.key());
        let why = "it is a reference, which is resolved only when its name is asked for";
        is_stray.then(|| Self::new(Concern::Nothing, why))
    }
}

fn is_identity_field(name: &str) -> bool {
    let letters = letters(name);
    IDENTITY_FIELDS.iter().any(|field| letters.ends_with(field))
}

/// Spring also signs in by a user's password or by a bean, whose fields are not read.
fn is_springs_credential(key: &str) -> bool {
    strip_prefix_any_case(key, "spring:cloud:azure")
        .is_some_and(|rest| rest.to_ascii_lowercase().contains(":credential:"))
}

/// In plain JSON, a list of variables has each name and each value as a setting of its own.
fn is_an_items_name(key: &str) -> bool {
    let item = key
        .strip_suffix(":name")
        .and_then(|item| item.rsplit(':').next());
    item.is_some_and(|index| index.parse::<usize>().is_ok())
}

/// Whether `entry` could change a connection. Even an empty one can, by cancelling another.
pub(crate) fn matters(entry: &Entry) -> bool {
    const SECTIONS: [&str; 3] = ["azure:", "spring:cloud:azure:", "spring:jms:servicebus:"];
    let key = entry.key.as_str();
    SECTIONS
        .iter()
        .any(|start| strip_prefix_any_case(key, start).is_some())
        || recognise::may_name_a_connection(key)
        || crate::section::name_by_address(key).is_some()
        || Stray::of(&Setting::new(entry.clone())).is_some()
}
