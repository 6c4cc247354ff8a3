//! Settings to endpoints, by the rules of Microsoft's server SDK and Azure Functions.

use std::collections::BTreeMap;

use connstr_parse::ConnectionString;

use crate::{
    EndpointKind, Error, NamedEndpoint, Selector, Service, Setting, Settings, identity,
    misconfigured,
};

/// An endpoint's place in the settings, before its values are read.
pub(crate) struct Found<'a> {
    name: &'a str,
    kind: EndpointKind,
    /// A connection string, or the URL of an identity-based section.
    pub(crate) setting: &'a Setting,
    pub(crate) section: Option<&'a str>,
}

impl Settings {
    /// The endpoints that `selector` picks: the unnamed one first, then by name. It is empty if none is
    /// configured. One that cannot be read is an error that says where it came from.
    pub fn endpoints<'a>(
        &self,
        selector: impl Into<Selector<'a>>,
    ) -> Result<Vec<NamedEndpoint>, Error> {
        let selector = selector.into();
        self.find(selector)?.iter().map(|found| self.read(found, selector.service)).collect()
    }

    pub(crate) fn find(&self, selector: Selector<'_>) -> Result<Vec<Found<'_>>, Error> {
        let unnamed = selector.unnamed_keys().into_iter().find_map(|key| {
            let mut urls =
                identity::URL_KEYS.iter().filter_map(|url| self.get(&format!("{key}:{url}")));
            let (setting, is_section) = self
                .get(&key)
                .map(|value| (value, false))
                .or_else(|| Some((urls.next()?, true)))?;
            Some(Found {
                name: "",
                kind: EndpointKind::Primary,
                setting,
                section: setting.key.get(..key.len()).filter(|_| is_section),
            })
        });
        let Some([own, fallback, management]) = selector.sections() else {
            return Ok(Vec::from_iter(unnamed));
        };
        let mut named = self.named_in(&own)?;
        if named.is_empty() {
            named = self.named_in(&fallback)?;
        }
        Ok(unnamed.into_iter().chain(named).chain(self.named_in(&management)?).collect())
    }

    fn named_in(&self, parent: &str) -> Result<Vec<Found<'_>>, Error> {
        let is_url =
            |field: &str| identity::URL_KEYS.iter().any(|url| url.eq_ignore_ascii_case(field));
        let (mut found, mut sections) = (Vec::new(), BTreeMap::new());
        for (rest, setting) in self.below(parent) {
            let (name, last) = rest.rsplit_once(':').unwrap_or(("", rest));
            let mut entry =
                Found { name: rest, kind: EndpointKind::Primary, setting, section: None };
            if is_url(last) || identity::is_field(last) {
                // Directly under the parent, these belong to the unnamed endpoint.
                let url = sections.entry(name.to_ascii_lowercase()).or_insert(Err(setting));
                if !is_url(last) || name.is_empty() {
                    continue;
                }
                (*url, entry.name, entry.section) =
                    (Ok(()), name, setting.key.rsplit_once(':').map(|(section, _)| section));
            } else if let Some(kind) = kind_named(last).filter(|_| !name.is_empty()) {
                (entry.name, entry.kind) = (name, kind);
            }
            found.push(entry);
        }
        match sections
            .into_iter()
            .filter(|(name, _)| !name.is_empty())
            .find_map(|(_, url)| url.err())
        {
            Some(stray) => {
                Err(misconfigured(format!("{}: its section has no serviceUri", stray.source)))
            }
            None => Ok(found),
        }
    }

    fn read(&self, found: &Found<'_>, service: Service) -> Result<NamedEndpoint, Error> {
        let (Found { name, setting, .. }, text) = (found, found.setting.text()?);
        let outcome = match found.section {
            Some(section) => identity::read(self, section, text, service),
            None => ConnectionString::parse_for(service, text)
                .map(|connection| (connection, found.kind))
                .map_err(Error::from),
        };
        let (connection, kind) = outcome.map_err(|error| error.context(&setting.source))?;
        let endpoint =
            NamedEndpoint::new(*name, connection).with_kind(kind).with_source(&setting.source);
        Ok(setting.other_key.iter().fold(endpoint, NamedEndpoint::with_other_key))
    }
}

pub(crate) fn kind_named(text: &str) -> Option<EndpointKind> {
    [EndpointKind::Primary, EndpointKind::Secondary]
        .into_iter()
        .find(|kind| kind.as_str().eq_ignore_ascii_case(text))
}
