//! Finds and reads an endpoint in one view, by the rules of Microsoft's server SDK and Azure Functions.

use std::collections::{BTreeMap, HashSet};

use connstr_parse::{Auth, ConnectionString};
use hubauth_core::internal::FromSetting;
use hubauth_core::{EndpointKind, Error, NamedEndpoint, Service};

use crate::error::misconfigured;
use crate::names::{self, Selector};
use crate::recognise::{self, Services};
use crate::section::{self, Section};
use crate::setting::{Setting, View};
use crate::{aspire, identity};

/// An endpoint's place in the settings, before its values are read.
pub(crate) struct Found<'a> {
    pub(crate) name: &'a str,
    pub(crate) kind: EndpointKind,
    /// A connection string, or the address of an identity-based section.
    pub(crate) setting: &'a Setting,
    pub(crate) section: Option<Section<'a>>,
    /// What would count if it were not there.
    pub(crate) rivals: Vec<Found<'a>>,
}

impl<'a> Found<'a> {
    fn new(setting: &'a Setting, section: Option<Section<'a>>) -> Self {
        Self {
            name: "",
            kind: names::kind_at(setting.key()).unwrap_or(EndpointKind::Primary),
            setting,
            section,
            rivals: Vec::new(),
        }
    }

    /// The key of its value, or the name of its section.
    pub(crate) fn key(&self) -> &'a str {
        self.section
            .map_or(self.setting.key(), |section| section.name)
    }

    /// The services that it may be for, by what it holds.
    pub(crate) fn services(&self) -> Services {
        match self.section {
            Some(section) => recognise::section(section),
            None => recognise::value(self.setting),
        }
    }

    /// Every setting that reading it may use.
    pub(crate) fn settings(&self) -> impl Iterator<Item = &'a Setting> + use<'a> {
        let fields = self.section.into_iter().flat_map(Section::fields);
        std::iter::once(self.setting).chain(fields)
    }
}

impl<'a> View<'a> {
    pub(crate) fn find(self, selector: Selector<'_>) -> Result<Vec<Found<'a>>, Error> {
        let mut found = Vec::from_iter(self.pick(&selector.unnamed_keys()));
        if let Some([server, fallback, management]) = selector.sections() {
            let mut named = self.named_in(&server)?;
            match named.first_mut() {
                // A fault among these does no harm, as they do not count.
                Some(first) => first.rivals = self.named_in(&fallback).unwrap_or_default(),
                None => named = self.named_in(&fallback)?,
            }
            found.extend(named);
            found.extend(self.named_in(&management)?);
        }
        Ok(found)
    }

    /// The first of `keys` that has a value or else a section, with all that come after it as rivals.
    pub(crate) fn pick(self, keys: &[String]) -> Option<Found<'a>> {
        let mut places = Vec::<Found<'a>>::new();
        for key in keys {
            let value = self.get(key).map(|value| Found::new(value, None));
            let section =
                Section::at(self, key).map(|section| Found::new(section.address, Some(section)));
            for place in value.into_iter().chain(section) {
                // Two spellings of a name may lead to one setting.
                if !places
                    .iter()
                    .any(|known| std::ptr::eq(known.setting, place.setting))
                {
                    places.push(place);
                }
            }
        }
        let mut places = places.into_iter();
        let mut first = places.next()?;
        first.rivals = places.collect();
        Some(first)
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
                ..Found::new(setting, None)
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
            } else if names::kind_at(setting.key()).is_some() {
                endpoint.name = name;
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
