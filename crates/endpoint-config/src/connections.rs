//! Every connection in the settings, under any name.
//!
//! First each layer is searched for names under which something looks like a connection. Then each
//! name is looked up as a program would look it up, so that what is listed is what would be used.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fmt;

use hubauth_core::{Error, IntoEndpoints, NamedEndpoint, Service};
use hubauth_settings_files::{Role, shown_key};

use crate::aspire;
use crate::endpoints::{Found, are_alike};
use crate::names::{self, Selector};
use crate::recognise::{self, Services};
use crate::section::{self, Section};
use crate::setting::{Setting, Values, View};
use crate::settings::Settings;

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

    /// Warns of `hidden`, unless that is known to be the same connection.
    fn note_hidden(&mut self, hidden: &Self) {
        if let (Ok(used), Ok(other)) = (&self.endpoint, &hidden.endpoint)
            && used.connection() == other.connection()
        {
            return;
        }
        let warning = format!(
            "{} is used; {} differs, and is not",
            self.source, hidden.source
        );
        self.warnings
            .push(hubauth_text::printable(&warning).into_owned());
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
    /// assert_eq!(connections.iter().map(|found| found.name()).collect::<Vec<_>>(), ["Orders"]);
    /// # Ok::<(), endpoint_config::Error>(())
    /// ```
    pub fn connections(&self) -> Vec<Connection> {
        let mut connections = Vec::new();
        for (name, overriding) in self.candidates() {
            connections.extend(self.connections_named(&name, &overriding));
        }
        // One value may be filed under several keys, or be both a setting and a section's address.
        let mut seen = HashSet::new();
        connections.retain(|found| seen.insert((found.source.clone(), found.profile.clone())));
        connections
    }

    /// What may be a connection that [`connections`](Self::connections) does not list, and why. Show
    /// it when nothing was found. Databases, caches and the like are left out.
    pub fn passed_over(&self) -> Vec<String> {
        let connections = self.connections();
        let listed: HashSet<_> = connections.iter().map(Connection::source).collect();
        let mut notes = self.unread().to_vec();
        for setting in self.each_layer().flat_map(settings_in) {
            if !listed.contains(setting.source()) {
                notes.extend(why_passed_over(setting));
            }
        }
        notes
    }

    /// The names, in lower case, under which some layer has a connection.
    fn candidates(&self) -> BTreeMap<String, Overriding<'_>> {
        let mut candidates = BTreeMap::new();
        for name in self.each_layer().flat_map(names_in) {
            candidates.insert(names::plain(name).to_ascii_lowercase(), Overriding::new());
        }
        for (profile, values) in &self.layers.profiles {
            for key in values.keys() {
                // A key bears on a connection as its value, or as a field of its section.
                for name in section::names_around(key).chain([key.as_str()]) {
                    if let Some(overriding) = candidates.get_mut(names::plain(name)) {
                        overriding.insert(profile);
                    }
                }
            }
        }
        candidates
    }

    /// One connection if the profiles agree on `name`, and otherwise each profile's.
    fn connections_named(&self, name: &str, overriding: &Overriding<'_>) -> Vec<Connection> {
        // The profiles that override nothing all see the same, so the first stands for them all.
        let inherits = |view: &View<'_>| {
            view.profile
                .is_none_or(|profile| !overriding.contains(profile))
        };
        let inherited = self
            .views()
            .find(inherits)
            .and_then(|view| view.connection(name));
        let is_inherited = inherited.is_some();

        let mut found = Vec::from_iter(inherited);
        for view in overriding.iter().filter_map(|profile| self.view(profile)) {
            found.extend(view.connection(name));
        }
        let Some((first, rest)) = found.split_first_mut() else {
            return found;
        };
        let all_agree = rest.iter().all(|other| other.is_like(first));
        if !all_agree {
            return found
                .into_iter()
                .map(Connection::named_by_profile)
                .collect();
        }
        if is_inherited || !rest.is_empty() {
            // It belongs to no one profile.
            first.profile = None;
        }
        found.truncate(1);
        found
    }
}

/// The profiles that have settings of their own for a connection. The others see the shared ones.
type Overriding<'a> = BTreeSet<&'a str>;

impl<'a> View<'a> {
    /// The connection that a program gets when it asks for `name`.
    fn connection(self, name: &str) -> Option<Connection> {
        let keys = names::rivals(name);
        let mut rivals = keys
            .iter()
            .filter_map(|key| self.recognised(self.locate(key)?));
        let mut used = rivals.next()?;
        for hidden in rivals {
            used.note_hidden(&hidden);
        }
        Some(used)
    }

    /// Reads `found`, if it is a connection to one of the three services.
    fn recognised(self, mut found: Found<'a>) -> Option<Connection> {
        let (key, mut services) = match found.section {
            Some(section) => (section.name, recognise::section(section)),
            None => (found.setting.key(), recognise::value(found.setting)),
        };
        if services.is_empty() {
            // A value that hides a section is reported as that section's fault.
            services = recognise::section(Section::at(self, key)?);
        }
        let likeliest = *services.first()?;

        found.name = shown_key(names::without_connection_strings(key));
        if let Some(kind) = key.rsplit(':').next().and_then(names::kind_named) {
            found.kind = kind;
        }
        Some(Connection {
            name: found.name.to_owned(),
            key: key.to_owned(),
            profile: self.profile.map(str::to_owned),
            services,
            source: found.setting.source().to_owned(),
            endpoint: self.read(&found, likeliest),
            warnings: Vec::new(),
        })
    }
}

/// The names of the connections whose value or address is in `layer`.
pub(crate) fn names_in(layer: &Values) -> impl Iterator<Item = &str> {
    settings_in(layer).filter_map(move |setting| {
        if let Some(section) = Section::of_address(View::of(layer), setting)
            && !recognise::section(section).is_empty()
        {
            return Some(section.name);
        }
        let is_connection = !recognise::value(setting).is_empty();
        is_connection.then_some(setting.key())
    })
}

/// Each value of `layer` once, under the name that the program sees.
fn settings_in(layer: &Values) -> impl Iterator<Item = &Setting> {
    layer
        .iter()
        .filter(|setting| setting.entry.role != Role::Duplicate && setting.entry.has_value())
}

/// A key may have run into its value, so it is left out.
impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connection")
            .field("name", &self.name)
            .field("endpoint", &self.endpoint)
            .finish_non_exhaustive()
    }
}

/// A note on `setting`, if it may be a connection.
fn why_passed_over(setting: &Setting) -> Option<String> {
    let why = if recognise::is_elsewhere(setting) && recognise::names_a_connection(setting.key()) {
        let stand_in = setting.entry.missing();
        let place = stand_in
            .as_deref()
            .unwrap_or("a reference or a placeholder");
        format!("its value comes from {place}, and its name tells no service")
    } else if setting.is_reference() && !recognise::is_about_another_product(setting.key()) {
        "it is a reference, which is resolved only when its name is asked for".to_owned()
    } else if recognise::holds_a_string(setting.raw()) {
        "it holds a connection string inside other text, which is not read".to_owned()
    } else {
        let address = aspire::bare_address(setting.raw())?;
        let service = Service::of_host(address.host())?;
        format!("it is an address of {service}, but in no form that says how to sign in")
    };
    let note = format!("{}: {why}", setting.source());
    Some(hubauth_text::printable(&note).into_owned())
}
