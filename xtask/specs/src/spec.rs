//! The operations of a Swagger 2.0 file.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde::de::IgnoredAny;

#[derive(Deserialize)]
struct Swagger {
    info: Info,
    paths: BTreeMap<String, BTreeMap<String, Details>>,
}

#[derive(Deserialize)]
struct Info {
    version: String,
}

#[derive(Deserialize)]
struct Details {
    parameters: Vec<Parameter>,
    responses: BTreeMap<String, IgnoredAny>,
    #[serde(default)]
    consumes: Vec<String>,
}

#[derive(Deserialize)]
pub(crate) struct Parameter {
    pub(crate) name: String,
    #[serde(rename = "in")]
    pub(crate) place: String,
    #[serde(default)]
    pub(crate) required: bool,
}

pub(crate) struct Operation {
    /// The method and the path, such as `HEAD /api/hubs/{hub}/users/{user}`.
    pub(crate) name: String,
    /// The version of the spec that it is from.
    pub(crate) version: String,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) statuses: Vec<u16>,
    pub(crate) content_types: Vec<String>,
}

pub(crate) fn read(path: &Path) -> Result<Vec<Operation>> {
    let text =
        std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    let swagger: Swagger = serde_json::from_str(text.trim_start_matches('\u{feff}'))?;
    let mut operations = Vec::new();
    for (path, methods) in swagger.paths {
        for (method, details) in methods {
            operations.push(Operation {
                name: format!("{} {path}", method.to_uppercase()),
                version: swagger.info.version.clone(),
                parameters: details.parameters,
                statuses: details
                    .responses
                    .keys()
                    .filter_map(|key| key.parse().ok())
                    .collect(),
                content_types: details.consumes,
            });
        }
    }
    Ok(operations)
}

impl Operation {
    /// Its name with each place filled by the value that the calls use for it, so that a call which
    /// swaps two names matches nothing.
    pub(crate) fn example(&self) -> String {
        let values = [
            ("{hub}", "chat"),
            ("{group}", "room"),
            ("{user}", "alice"),
            ("{userId}", "alice"),
            ("{connectionId}", "c1"),
            ("{permission}", "sendToGroup"),
        ];
        values
            .iter()
            .fold(self.name.clone(), |name, (place, value)| {
                name.replace(place, value)
            })
    }

    pub(crate) fn query_parameters(&self) -> impl Iterator<Item = &Parameter> {
        self.parameters
            .iter()
            .filter(|parameter| parameter.place == "query")
    }
}
