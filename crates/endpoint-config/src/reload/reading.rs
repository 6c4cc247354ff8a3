//! What the sources gave at one time, and which of them gave what.

use hubauth_core::{Error, NamedEndpoint};

use crate::error::misconfigured;
use crate::names::Selector;
use crate::setting::Setting;
use crate::settings::Settings;

#[derive(Debug)]
pub(super) struct Reading {
    /// Each source's settings. A later one wins.
    pub(super) layers: Vec<Settings>,
    pub(super) parts: Vec<Part>,
    pub(super) endpoints: Vec<NamedEndpoint>,
}

/// A setting that an endpoint is read from, before any reference is resolved.
#[derive(Debug)]
pub(super) struct Part {
    endpoint: String,
    pub(super) setting: Setting,
    layer: usize,
}

/// `merged` is `layers` on top of each other.
pub(super) fn parts(
    merged: &Settings,
    layers: &[Settings],
    selector: Selector<'_>,
) -> Result<Vec<Part>, Error> {
    let mut parts = Vec::new();
    for view in merged.views() {
        for found in view.find(selector)? {
            for setting in found.settings() {
                let gives_it = |layer| {
                    at(layer, setting.key()).any(|given| given.source() == setting.source())
                };
                parts.push(Part {
                    endpoint: found.name.to_owned(),
                    setting: setting.clone(),
                    layer: layers.iter().rposition(gives_it).unwrap_or_default(),
                });
            }
        }
    }
    Ok(parts)
}

impl Reading {
    pub(super) fn parts_of(&self, endpoint: &str) -> impl Iterator<Item = &Part> {
        self.parts
            .iter()
            .filter(move |part| part.endpoint.eq_ignore_ascii_case(endpoint))
    }

    pub(super) fn endpoint(&self, name: &str) -> Option<&NamedEndpoint> {
        self.endpoints
            .iter()
            .find(|endpoint| endpoint.name().eq_ignore_ascii_case(name))
    }

    /// Refuses a change that no one wrote: a setting is gone, and what lay below it shows.
    pub(super) fn check_no_fall_from(&self, old: &Self) -> Result<(), Error> {
        for lost in old.parts.iter().filter(|part| !self.has_key_of(part)) {
            let (before, now) = (old.endpoint(&lost.endpoint), self.endpoint(&lost.endpoint));
            if before.map(NamedEndpoint::connection) == now.map(NamedEndpoint::connection) {
                continue;
            }
            // The others take over from an endpoint that is gone.
            let heirs = match now {
                Some(_) => Vec::from_iter(self.parts_of(&lost.endpoint)),
                None => Vec::from_iter(&self.parts),
            };
            if !heirs.iter().all(|heir| old.has_value_of(heir)) {
                continue;
            }
            let layer_has_others = heirs.iter().any(|heir| heir.layer == lost.layer);
            let takes_its_place = |heir: &&&Part| {
                let has_its_key = heir.setting.key().eq_ignore_ascii_case(lost.setting.key());
                heir.layer < lost.layer && (has_its_key || !layer_has_others)
            };
            if let Some(heir) = heirs.iter().find(takes_its_place) {
                return Err(misconfigured(format!(
                    "{} is gone, which leaves {} of a lower source; restore it, or if that is meant, \
                     change the lower one or restart",
                    lost.setting.source(),
                    heir.setting.source()
                )));
            }
        }
        Ok(())
    }

    /// An empty value counts, as someone wrote it.
    fn has_key_of(&self, part: &Part) -> bool {
        self.like(part).next().is_some()
    }

    fn has_value_of(&self, part: &Part) -> bool {
        self.like(part)
            .any(|setting| setting.raw() == part.setting.raw())
    }

    /// The settings here that have the source and the key of another reading's `part`.
    fn like<'a>(&'a self, part: &'a Part) -> impl Iterator<Item = &'a Setting> {
        let layer = self.layers.get(part.layer);
        layer
            .into_iter()
            .flat_map(|layer| at(layer, part.setting.key()))
    }
}

/// The settings at `key`, in any profile.
fn at<'a>(settings: &'a Settings, key: &'a str) -> impl Iterator<Item = &'a Setting> {
    settings
        .each_layer()
        .filter_map(move |values| values.get(key))
}
