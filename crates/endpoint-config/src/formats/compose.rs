//! Docker Compose, whose services each have their own variables.

use std::collections::BTreeMap;

use super::file::{File, MAX_PROFILES, owner, too_many_profiles};
use super::tree::Node;
use crate::setting::Values;
use crate::{Error, Setting, Settings, misconfigured, stand_in};

const MAX_BASES: usize = 8;

const SECTIONS: [&str; 9] = [
    "configs", "include", "models", "name", "networks", "secrets", "services", "version", "volumes",
];

/// Helm's values and other files have `services` too, and would lose all else that they hold.
pub(super) fn is_one(root: &Node) -> bool {
    const MARKS: [&str; 5] = ["image", "build", "environment", "env_file", "extends"];
    let is_section = |key: &str| {
        key.starts_with("x-") || SECTIONS.iter().any(|own| own.eq_ignore_ascii_case(key))
    };
    let any_service_has = |key| {
        root.entries_at("services")
            .any(|(_, own)| own.get(key).is_some())
    };
    root.entries().all(|(key, _)| is_section(key))
        && MARKS.into_iter().any(any_service_has)
        && !any_service_has("env")
}

/// A later document overrides an earlier one, as a later file does.
pub(super) fn read(name: &str, documents: &[Node]) -> Result<Settings, Error> {
    let mut file = File::new(name);
    let mut services = BTreeMap::<_, Values>::new();
    for root in documents {
        if root.get("include").is_some() {
            file.note_unread("the project", "what it includes");
        }
        let in_document = BTreeMap::from_iter(root.entries_at("services"));
        if in_document.len() > MAX_PROFILES {
            return Err(too_many_profiles());
        }
        for (&name, &service) in &in_document {
            let owner = owner("service", name);
            let values = services.entry(name).or_default();
            for layer in with_bases(service, &in_document).map_err(|error| error.context(&owner))? {
                read_service(&mut file, &owner, layer, values)
                    .map_err(|error| error.context(&owner))?;
            }
        }
    }
    services
        .into_iter()
        .try_for_each(|(name, values)| file.add_profile(name, values))?;
    Ok(file.settings)
}

/// The services of this file that `service` extends, the farthest first, and then itself.
fn with_bases<'a>(
    service: &'a Node,
    all: &BTreeMap<&str, &'a Node>,
) -> Result<Vec<&'a Node>, Error> {
    let base = |service: &&'a Node| {
        let extends = service
            .get("extends")
            .filter(|extends| extends.get("file").is_none())?;
        all.get(extends.text().or(extends.text_at("service"))?)
            .copied()
    };
    let mut layers = Vec::from_iter(std::iter::successors(Some(service), base).take(MAX_BASES + 2));
    if layers.len() > MAX_BASES + 1 {
        return Err(misconfigured(format!(
            "it extends more than the limit of {MAX_BASES} services"
        )));
    }
    layers.reverse();
    Ok(layers)
}

fn read_service(
    file: &mut File<'_>,
    owner: &str,
    service: &Node,
    values: &mut Values,
) -> Result<(), Error> {
    for (variable, value) in variables(service)? {
        // A name alone passes the shell's variable on.
        let passed_on = format!("${{{variable}}}");
        let value = value.unwrap_or(&passed_on);
        let source = file.source(variable, owner);
        let setting = Setting::variable(variable, value.replace("$$", "$").into(), source);
        file.put(values, setting.standing_in(stand_in::in_compose(value)))?;
    }
    note_other_files(file, owner, service);
    Ok(())
}

/// `environment` is a map, or a list of `NAME=value`.
fn variables(service: &Node) -> Result<Vec<(&str, Option<&str>)>, Error> {
    let unreadable =
        || misconfigured("its environment must be a map of texts, or a list of NAME=value");
    if service.text_at("environment").is_some() {
        return Err(unreadable());
    }
    let mut variables = Vec::new();
    for (name, value) in service.entries_at("environment") {
        if matches!(value, Node::List(_) | Node::Map(_)) {
            return Err(unreadable());
        }
        variables.push((name, value.text()));
    }
    for item in service.items_at("environment") {
        let text = item.text().ok_or_else(unreadable)?;
        let pair = text
            .split_once('=')
            .map(|(name, value)| (name.trim(), Some(value)));
        variables.push(pair.unwrap_or((text, None)));
    }
    Ok(variables)
}

fn note_other_files(file: &mut File<'_>, service_name: &str, service: &Node) {
    for entry in service
        .get("env_file")
        .into_iter()
        .chain(service.items_at("env_file"))
    {
        if let Some(path) = entry.text().or(entry.text_at("path")) {
            file.note_unread(service_name, &owner("the env_file", path));
        }
    }
    if service
        .get("extends")
        .is_some_and(|base| base.get("file").is_some())
    {
        file.note_unread(service_name, "the service that it extends");
    }
}
