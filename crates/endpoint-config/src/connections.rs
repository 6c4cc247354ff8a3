//! Every connection in the settings, under any name.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fmt;

use hubauth_core::IntoEndpoints;

use crate::endpoints::{Found, are_alike};
use crate::recognise::{self, Services};
use crate::section::{self, Section};
use crate::setting::{Role, Values};
use crate::settings::View;
use crate::{Error, NamedEndpoint, Selector, Service, Setting, Settings, aspire, names};

/// A connection that [`Settings::connections`] found, whether or not it can be read.
#[derive(Clone)]
pub struct Connection {
    name: String,
    key: String,
    profile: Option<String>,
    services: Services,
    source: String,
    endpoint: Result<NamedEndpoint, Error>,
    warnings: Vec<String>,
}

impl Connection {
    /// Its key, without `ConnectionStrings:`. Where profiles disagree, it starts with `PROFILE/`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its profile, unless several have it alike.
    pub fn profile(&self) -> Option<&str> {
        self.profile.as_deref()
    }

    /// The services that it may be for, the likeliest first. A custom domain may be either hub's.
    pub fn services(&self) -> &[Service] {
        self.services
    }

    /// The file and key, or the variable, that it came from.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// Other settings of its name that it hides.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What picks it in its profile, as for `KeyVault::endpoints` when its value is a reference.
    pub fn selector(&self, service: Service) -> Selector<'_> {
        (service, self.key.as_str()).into()
    }

    /// It as an endpoint of the likeliest service.
    ///
    /// # Errors
    ///
    /// If it is damaged, or its value is elsewhere. The error says where it came from.
    pub fn endpoint(&self) -> Result<NamedEndpoint, Error> {
        self.endpoint.clone()
    }

    fn is_like(&self, other: &Self) -> bool {
        matches!((&self.endpoint, &other.endpoint), (Ok(a), Ok(b)) if are_alike(a, b))
    }

    fn named_by_profile(mut self) -> Self {
        self.name = format!("{}/{}", self.profile().unwrap_or_default(), self.name);
        self.endpoint = self.endpoint.map(|endpoint| endpoint.with_name(&self.name));
        self
    }
}

/// So that a client can be made from one.
impl IntoEndpoints for &Connection {
    fn into_endpoints(self, service: Service) -> Result<Vec<NamedEndpoint>, Error> {
        self.endpoint()?.into_endpoints(service)
    }
}

impl Settings {
    /// Every connection to SignalR, Web PubSub or Service Bus, told by what it holds: a string, an
    /// identity-based section, Service Connector's variables, Spring's properties or Aspire's forms.
    /// They need have nothing to do with each other, so give each a client of its own.
    ///
    /// ```
    /// # use endpoint_config::Settings;
    /// let file = b"Db=Server=db;Password=p\nOrders__fullyQualifiedNamespace=demo.servicebus.windows.net";
    /// let connections = Settings::from_file_contents(".env", file)?.connections();
    /// assert_eq!(connections.iter().map(|own| own.name()).collect::<Vec<_>>(), ["Orders"]);
    /// # Ok::<(), endpoint_config::Error>(())
    /// ```
    pub fn connections(&self) -> Vec<Connection> {
        let mut sources = HashSet::new();
        let mut connections = Vec::new();
        for (name, overriding) in self.candidates() {
            let mut found = self.connections_named(&name, &overriding);
            // One value may be filed under several keys, or be both a setting and a section's address.
            found.retain(|connection| {
                sources.insert((connection.source.clone(), connection.profile.clone()))
            });
            connections.append(&mut found);
        }
        connections
    }

    /// What may be a connection that [`connections`](Self::connections) does not list, and why. Show
    /// it when nothing was found. Databases, caches and the like are left out.
    pub fn passed_over(&self) -> Vec<String> {
        let listed: HashSet<_> = self
            .connections()
            .into_iter()
            .map(|own| own.source)
            .collect();
        let others = self
            .layers()
            .flat_map(settings_in)
            .filter(|own| !listed.contains(&own.source));
        self.unread
            .iter()
            .cloned()
            .chain(others.filter_map(why_passed_over))
            .collect()
    }

    /// Those of the profiles that have a connection; or if none has, all.
    pub(crate) fn views_with_connections(&self) -> Vec<View<'_>> {
        let has_one = |values: &Values| {
            let view = View {
                profile: None,
                shared: values,
            };
            settings_in(values).any(|setting| view.connection_name(setting).is_some())
        };
        if self.profiles.len() < 2 || has_one(&self.shared) || !self.layers().any(has_one) {
            return self.views().collect();
        }
        self.views()
            .filter(|view| view.profile.is_some_and(|(_, own)| has_one(own)))
            .collect()
    }

    /// The names, in lower case, under which some profile has a connection. With each come the
    /// profiles that have settings of their own for it; the others all see the shared ones.
    fn candidates(&self) -> BTreeMap<String, BTreeSet<&str>> {
        let mut candidates = BTreeMap::<_, BTreeSet<_>>::new();
        for values in self.layers() {
            let view = View {
                profile: None,
                shared: values,
            };
            for name in settings_in(values).filter_map(|setting| view.connection_name(setting)) {
                candidates
                    .entry(names::plain(name).to_ascii_lowercase())
                    .or_default();
            }
        }
        for (profile, values) in &self.profiles {
            for key in values.0.keys() {
                for name in section::names_around(key).chain([key.as_str()]) {
                    if let Some(overriding) = candidates.get_mut(names::plain(name)) {
                        overriding.insert(profile.as_str());
                    }
                }
            }
        }
        candidates
    }

    fn connections_named(&self, name: &str, overriding: &BTreeSet<&str>) -> Vec<Connection> {
        let with_own = overriding
            .iter()
            .filter_map(|profile| self.profiles.get_key_value(*profile));
        let with_own = with_own.map(|(profile, own)| View {
            profile: Some((profile, own)),
            shared: &self.shared,
        });
        // The first of the others stands for them all.
        let other = self
            .views()
            .find(|view| view.name().is_none_or(|own| !overriding.contains(own)));
        let of_others = other.and_then(|view| view.connection(name));
        let is_shared = of_others.is_some();
        let of_own = with_own.filter_map(|view| view.connection(name));
        let mut found = Vec::from_iter(of_others.into_iter().chain(of_own));

        let Some((first, rest)) = found.split_first_mut() else {
            return found;
        };
        if !rest.iter().all(|other| other.is_like(first)) {
            return found
                .into_iter()
                .map(Connection::named_by_profile)
                .collect();
        }
        if is_shared || !rest.is_empty() {
            first.profile = None;
        }
        found.truncate(1);
        found
    }
}

impl<'a> View<'a> {
    /// The name of the connection whose value or address `setting` is.
    fn connection_name(self, setting: &'a Setting) -> Option<&'a str> {
        match Section::of_address(self, setting) {
            Some(section) if !recognise::section(section).is_empty() => Some(section.name),
            _ => (!recognise::value(setting).is_empty()).then_some(&setting.key),
        }
    }

    /// The connection that a program gets when it asks for `name`.
    fn connection(self, name: &str) -> Option<Connection> {
        let located = names::rivals(name)
            .into_iter()
            .filter_map(|key| self.locate(&key));
        let mut rivals = located.filter_map(|found| self.recognised(found));
        let mut first = rivals.next()?;
        for hidden in rivals {
            let both = first
                .endpoint
                .as_ref()
                .ok()
                .zip(hidden.endpoint.as_ref().ok());
            if both.is_none_or(|(a, b)| a.connection() != b.connection()) {
                let warning = format!(
                    "{} is used; {} differs, and is not",
                    first.source, hidden.source
                );
                first
                    .warnings
                    .push(hubauth_text::printable(&warning).into_owned());
            }
        }
        Some(first)
    }

    fn recognised(self, mut found: Found<'a>) -> Option<Connection> {
        let key = found
            .section
            .map_or(found.setting.key.as_str(), |section| section.name);
        let mut services = match found.section {
            Some(section) => recognise::section(section),
            None => recognise::value(found.setting),
        };
        if services.is_empty() {
            // A value that hides a section is reported as that section's fault.
            services = Section::at(self, key).map_or(&[], recognise::section);
        }
        let service = *services.first()?;
        found.name = names::shown_key(names::without_connection_strings(key));
        found.kind = key
            .rsplit(':')
            .next()
            .and_then(names::kind_named)
            .unwrap_or(found.kind);
        Some(Connection {
            name: found.name.to_owned(),
            key: key.to_owned(),
            profile: self.name().map(str::to_owned),
            services,
            source: found.setting.source.clone(),
            endpoint: self.read(&found, service),
            warnings: Vec::new(),
        })
    }
}

fn settings_in(values: &Values) -> impl Iterator<Item = &Setting> {
    values
        .0
        .values()
        .filter(|setting| setting.role != Role::Duplicate && setting.has_value())
}

fn why_passed_over(setting: &Setting) -> Option<String> {
    let is_reference = crate::stand_in::is_reference(setting.raw());
    let is_azure_host =
        |text| aspire::bare_address(text).and_then(|own| Service::of_host(own.host()));
    let why = if recognise::is_elsewhere(setting) && recognise::names_a_connection(&setting.key) {
        let place = setting
            .missing()
            .unwrap_or_else(|| "a reference or a placeholder".to_owned());
        format!("its value comes from {place}, and its name tells no service")
    } else if is_reference && !recognise::is_about_another_product(&setting.key) {
        "it is a reference, which is resolved only when its name is asked for".to_owned()
    } else if recognise::holds_a_string(setting.raw()) {
        "it holds a connection string inside other text, which is not read".to_owned()
    } else {
        let service = is_azure_host(setting.raw())?;
        format!("it is an address of {service}, but in no form that says how to sign in")
    };
    Some(hubauth_text::printable(&format!("{}: {why}", setting.source)).into_owned())
}

/// A key may have run into its value, so it is left out.
impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Connection");
        fields
            .field("name", &self.name)
            .field("endpoint", &self.endpoint)
            .finish_non_exhaustive()
    }
}
