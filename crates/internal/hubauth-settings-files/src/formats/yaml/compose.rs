//! Docker Compose, whose services each have their own variables.

use std::collections::BTreeMap;

use crate::error::{Error, invalid};
use crate::file::{File, check_profiles, owner};
use crate::layers::{Layers, Values};
use crate::stand_in;
use crate::tree::Node;

const MAX_BASES: usize = 8;

const SECTIONS: [&str; 9] = [
    "configs", "include", "models", "name", "networks", "secrets", "services", "version", "volumes",
];

/// Helm's values and other files have `services` too, and would lose all else that they hold.
pub(super) fn is_one(root: &Node) -> bool {
    const MARKS: [&str; 5] = ["image", "build", "environment", "env_file", "extends"];
    let is_section = |key: &str| {
        key.starts_with("x-")
            || SECTIONS
                .iter()
                .any(|section| section.eq_ignore_ascii_case(key))
    };
    let any_service_has = |keys: &[&str]| {
        root.entries_at("services")
            .any(|(_, service)| service.has_any(keys))
    };
    root.entries().all(|(key, _)| is_section(key))
        && any_service_has(&MARKS)
        && !any_service_has(&["env"])
}

/// A later document overrides an earlier one, as a later file does.
pub(super) fn read(mut file: File<'_>, documents: &[Node]) -> Result<Layers, Error> {
    let mut services = BTreeMap::<_, Values>::new();
    for root in documents {
        if root.get("include").is_some() {
            file.note_unread("the project", "what it includes");
        }
        let in_document = BTreeMap::from_iter(root.entries_at("services"));
        check_profiles(in_document.len())?;
        for (&name, &service) in &in_document {
            let owner = owner("service", name);
            let values = services.entry(name).or_default();
            let about_it = |error: Error| error.context(&owner);
            for layer in with_bases(service, &in_document).map_err(about_it)? {
                read_service(&mut file, &owner, layer, values).map_err(about_it)?;
            }
        }
    }
    for (name, values) in services {
        file.add_profile(name, values)?;
    }
    Ok(file.layers)
}

/// The services of this file that `service` extends, the farthest first, and then itself.
fn with_bases<'a>(
    service: &'a Node,
    all: &BTreeMap<&str, &'a Node>,
) -> Result<Vec<&'a Node>, Error> {
    let base_of = |service: &'a Node| {
        let extends = service.get("extends")?;
        if extends.get("file").is_some() {
            return None;
        }
        let name = extends.text().or(extends.text_at("service"))?;
        all.get(name).copied()
    };
    let mut layers = vec![service];
    while let Some(base) = layers.last().copied().and_then(base_of) {
        if layers.len() > MAX_BASES {
            return Err(invalid(format!(
                "it extends more than the limit of {MAX_BASES} services"
            )));
        }
        layers.push(base);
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
        let entry = file.variable(variable, &value.replace("$$", "$"), owner);
        file.put(values, entry.standing_in(stand_in::in_compose(value)))?;
    }
    note_other_files(file, owner, service);
    Ok(())
}

/// `environment` is a map, or a list of `NAME=value`.
fn variables(service: &Node) -> Result<Vec<(&str, Option<&str>)>, Error> {
    let unreadable = || invalid("its environment must be a map of texts, or a list of NAME=value");
    if service.text_at("environment").is_some() {
        return Err(unreadable());
    }
    let mut variables = Vec::new();
    for (name, value) in service.entries_at("environment") {
        if matches!(value, Node::List(_) | Node::Map(_)) {
            return Err(unreadable());
        }
        variables.push((name, value.take()));
    }
    for item in service.items_at("environment") {
        let text = item.take().ok_or_else(unreadable)?;
        variables.push(match text.split_once('=') {
            Some((name, value)) => (name.trim(), Some(value)),
            None => (text, None),
        });
    }
    Ok(variables)
}

fn note_other_files(file: &mut File<'_>, service_name: &str, service: &Node) {
    // It is one file, or a list of them.
    let alone = service.get("env_file");
    for entry in alone.into_iter().chain(service.items_at("env_file")) {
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
