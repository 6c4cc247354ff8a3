//! Settings to endpoints, by the rules of Microsoft's server SDK and Azure Functions.

use std::collections::{BTreeMap, HashSet};

use connstr_parse::{Auth, ConnectionString};
use hubauth_core::internal::FromSetting;
use hubauth_core::{EndpointKind, Error, NamedEndpoint, Service};

use crate::error::misconfigured;
use crate::names::{self, Selector};
use crate::section::{self, Section};
use crate::setting::{Setting, View, disagreement};
use crate::settings::Settings;
use crate::{aspire, identity};

/// An endpoint's place in the settings, before its values are read.
pub(crate) struct Found<'a> {
    pub(crate) name: &'a str,
    pub(crate) kind: EndpointKind,
    /// A connection string, or the address of an identity-based section.
    pub(crate) setting: &'a Setting,
    pub(crate) section: Option<Section<'a>>,
}

impl Settings {
    /// The endpoints that `selector` picks: the unnamed one first, then by name. It is empty if none is
    /// configured. For connections under other names, see [`connections`](Self::connections).
    ///
    /// ```
    /// # use endpoint_config::{Service, Settings};
    /// let file = b"ConnectionStrings__Chat=Endpoint=https://demo.service.signalr.net;AuthType=azure";
    /// let settings = Settings::from_file_contents(".env", file)?;
    /// assert!(settings.endpoints(Service::SignalR)?.is_empty()); // None is under a usual name.
    /// assert_eq!(settings.endpoints((Service::SignalR, "Chat"))?.len(), 1);
    /// # Ok::<(), endpoint_config::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If one cannot be read, or profiles disagree. The error says where each came from.
    pub fn endpoints<'a>(
        &self,
        selector: impl Into<Selector<'a>>,
    ) -> Result<Vec<NamedEndpoint>, Error> {
        let selector = selector.into();
        let mut sets = Vec::new();
        for view in self.views() {
            let found = view.find(selector)?;
            let set = found.iter().map(|found| view.read(found, selector.service));
            let set = set.collect::<Result<Vec<_>, _>>()?;
            if !set.is_empty() {
                sets.push((view, set));
            }
        }
        let Some((_, first)) = sets.first() else {
            return Ok(Vec::new());
        };
        let is_like_first = |set: &[NamedEndpoint]| {
            set.len() == first.len() && set.iter().zip(first).all(|(a, b)| are_alike(a, b))
        };
        if sets.iter().all(|(_, set)| is_like_first(set)) {
            return Ok(sets.swap_remove(0).1);
        }
        let sources = sets
            .iter()
            .filter_map(|(view, set)| Some((*view, set.first()?.source()?)));
        Err(disagreement(
            &format!("the endpoints of {}", selector.service),
            sources,
        ))
    }
}

/// Whether two differ in nothing but where they were configured.
pub(crate) fn are_alike(a: &NamedEndpoint, b: &NamedEndpoint) -> bool {
    a.name().eq_ignore_ascii_case(b.name())
        && (a.kind(), a.connection()) == (b.kind(), b.connection())
}

impl<'a> View<'a> {
    pub(crate) fn find(self, selector: Selector<'_>) -> Result<Vec<Found<'a>>, Error> {
        let unnamed = selector
            .unnamed_keys()
            .iter()
            .find_map(|key| self.locate(key));
        let mut found = Vec::from_iter(unnamed);
        if let Some([server, fallback, management]) = selector.sections() {
            let mut named = self.named_in(&server)?;
            if named.is_empty() {
                named = self.named_in(&fallback)?;
            }
            found.extend(named);
            found.extend(self.named_in(&management)?);
        }
        Ok(found)
    }

    /// The value at `key`, or else the section there.
    pub(crate) fn locate(self, key: &str) -> Option<Found<'a>> {
        let (setting, section) = match self.get(key) {
            Some(value) => (value, None),
            None => Section::at(self, key).map(|section| (section.address, Some(section)))?,
        };
        Some(Found {
            name: "",
            kind: EndpointKind::Primary,
            setting,
            section,
        })
    }

    /// The endpoints below `parent`: each `NAME`, `NAME:KIND`, or section `NAME` with an address.
    fn named_in(self, parent: &str) -> Result<Vec<Found<'a>>, Error> {
        let mut found = Vec::new();
        // Both go by a section's name in lower case.
        let mut first_fields = BTreeMap::new();
        let mut with_address = HashSet::new();
        for setting in self.below(parent) {
            let rest = setting.key().get(parent.len() + 1..).unwrap_or_default();
            let (name, last) = rest.rsplit_once(':').unwrap_or(("", rest));
            let mut endpoint = Found {
                name: rest,
                kind: EndpointKind::Primary,
                setting,
                section: None,
            };
            if name.is_empty() {
                // Directly under the parent, these belong to the unnamed endpoint.
                if section::is_address(last) || section::is_field(last) {
                    continue;
                }
            } else if section::is_field(last) {
                first_fields
                    .entry(name.to_ascii_lowercase())
                    .or_insert(setting);
                continue;
            } else if section::is_address(last) {
                with_address.insert(name.to_ascii_lowercase());
                endpoint.name = name;
                endpoint.section = Section::of_address(self, setting);
            } else if let Some(kind) = names::kind_named(last) {
                endpoint.name = name;
                endpoint.kind = kind;
            }
            found.push(endpoint);
        }
        for (name, field) in first_fields {
            if !with_address.contains(&name) {
                return Err(misconfigured("its section has no serviceUri").context(field.source()));
            }
        }
        Ok(found)
    }

    pub(crate) fn read(self, found: &Found<'_>, service: Service) -> Result<NamedEndpoint, Error> {
        let Found { name, setting, .. } = found;
        let text = setting.text()?;
        let at_source = |error: Error| error.context(setting.source());
        let (connection, kind) = match found.section {
            Some(section) => identity::read(section, text, service).map_err(at_source)?,
            None => {
                let connection = self.read_value(setting.key(), text, service);
                (connection.map_err(at_source)?, found.kind)
            }
        };
        let mut endpoint = NamedEndpoint::new(*name, connection)
            .with_kind(kind)
            .with_source(setting.source())
            .through_reference(setting.reference.clone());
        if let Some(key) = &setting.other_key {
            endpoint = endpoint.with_other_key(key);
        }
        Ok(endpoint)
    }

    fn read_value(
        self,
        key: &str,
        text: &str,
        service: Service,
    ) -> Result<ConnectionString, Error> {
        let parsed = ConnectionString::parse_for(service, text);
        if parsed
            .as_ref()
            .is_ok_and(|connection| *connection.auth() != Auth::None)
        {
            return Ok(parsed?);
        }
        if let (Err(_), Some(section)) = (&parsed, Section::at(self, key)) {
            return Err(misconfigured(format!(
                "the value hides its section ({}), and is not a connection string; remove the value",
                section.address.source()
            )));
        }
        match aspire::Form::parse(key, text).filter(|form| form.is_for(service)) {
            Some(form) => form.read(service),
            None => Ok(parsed?),
        }
    }
}
