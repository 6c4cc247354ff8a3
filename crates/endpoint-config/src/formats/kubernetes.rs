//! Kubernetes manifests. A container is a profile, with what it takes from the Secrets and ConfigMaps
//! of the same file. What no container takes is listed too.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::file::{File, owner};
use super::tree::Node;
use super::{dotenv, json, plain, properties};
use crate::setting::Values;
use crate::{Error, Secret, Setting, Settings, misconfigured, recognise, stand_in};

/// The kinds that hold data, with what a container calls one as a whole and one key of it.
const HOLDERS: [(&str, &str, &str); 2] = [
    ("Secret", "secretRef", "secretKeyRef"),
    ("ConfigMap", "configMapRef", "configMapKeyRef"),
];

/// A Secret's or a ConfigMap's namespace, kind and name.
type Id<'a> = (&'a str, &'static str, &'a str);

struct Manifests<'a> {
    file: File<'a>,
    data: BTreeMap<Id<'a>, BTreeMap<&'a str, Secret>>,
    /// The settings of those values that are whole files, by key.
    files: BTreeMap<Id<'a>, BTreeMap<&'a str, Values>>,
    taken: HashSet<(Id<'a>, &'a str)>,
}

pub(super) fn is_one(root: &Node) -> bool {
    let has_contents = ["metadata", "spec", "data", "items"]
        .iter()
        .any(|key| root.get(key).is_some());
    root.text_at("apiVersion").is_some() && root.text_at("kind").is_some() && has_contents
}

pub(super) fn read(name: &str, documents: &[Node]) -> Result<Settings, Error> {
    // `kubectl get` wraps several objects in a List.
    let listed = documents
        .iter()
        .flat_map(|document| document.items_at("items"));
    let objects = Vec::from_iter(documents.iter().chain(listed));
    let mut manifests = Manifests {
        file: File::new(name),
        data: BTreeMap::new(),
        files: BTreeMap::new(),
        taken: HashSet::new(),
    };
    for object in &objects {
        manifests.read_data(object)?;
    }
    for object in &objects {
        manifests.read_workload(object)?;
    }
    manifests.read_the_rest()?;
    Ok(manifests.file.settings)
}

impl<'a> Manifests<'a> {
    fn read_data(&mut self, object: &'a Node) -> Result<(), Error> {
        let is_kind = |kind| {
            object
                .text_at("kind")
                .is_some_and(|own| own.eq_ignore_ascii_case(kind))
        };
        let Some(&(kind, ..)) = HOLDERS.iter().find(|(kind, ..)| is_kind(*kind)) else {
            return Ok(());
        };
        let name = metadata(object, "name");
        let mut data = BTreeMap::new();
        for (key, value) in object.entries_at("data") {
            let text = value.text().unwrap_or_default();
            let value = if kind == "Secret" {
                decoded(text)
            } else {
                Some(text.into())
            };
            let source = || self.file.source(key, &owner(kind, name));
            let advice = "is not base64; encode it, or put it under stringData";
            data.insert(
                key,
                value.ok_or_else(|| misconfigured(format!("{} {advice}", source())))?,
            );
        }
        for (key, value) in object.entries_at("stringData") {
            data.insert(key, value.text().unwrap_or_default().into());
        }
        let id = (metadata(object, "namespace"), kind, name);
        for (&key, value) in &data {
            let source = self.file.source(key, &owner(kind, name));
            let Some(read) = whole_file(key, value, &source)? else {
                continue;
            };
            let values = self.files.entry(id).or_default().entry(key).or_default();
            read.0
                .into_values()
                .try_for_each(|setting| self.file.put(values, setting))?;
        }
        match self.data.insert(id, data) {
            Some(_) => Err(misconfigured(format!(
                "{} is given twice; keep one",
                owner(kind, name)
            ))),
            None => Ok(()),
        }
    }

    fn read_workload(&mut self, object: &'a Node) -> Result<(), Error> {
        let Some(spec) = object.get("spec") else {
            return Ok(());
        };
        let (namespace, workload) = (metadata(object, "namespace"), metadata(object, "name"));
        let containers = [
            items_of(spec, "containers"),
            items_of(spec, "initContainers"),
        ]
        .concat();
        if containers.is_empty() && spec.has_text(recognise::holds_a_string) {
            // Such as a Dapr component, or the values of a Helm release.
            let kind = owner("the", object.text_at("kind").unwrap_or("object"));
            let values = plain::flattened(&mut self.file, owner(&kind, workload), spec)?;
            return self.file.add_profile(workload, values);
        }
        let volumes = items_of(spec, "volumes").into_iter().filter_map(|volume| {
            let secret = || {
                Some((
                    namespace,
                    "Secret",
                    volume.get("secret")?.text_at("secretName")?,
                ))
            };
            let config_map = || {
                Some((
                    namespace,
                    "ConfigMap",
                    volume.get("configMap")?.text_at("name")?,
                ))
            };
            secret().or_else(config_map)
        });
        let volumes = BTreeSet::from_iter(volumes.filter(|id| self.files.contains_key(id)));
        for container in &containers {
            let name = match container.text_at("name") {
                Some(own) if containers.len() > 1 || workload.is_empty() => {
                    format!("{workload}.{own}")
                }
                _ => workload.to_owned(),
            };
            let name = name.trim_start_matches('.');
            let mut values = self.read_volumes(&volumes)?;
            values
                .0
                .extend(self.read_container(container, namespace, name)?.0);
            self.file.add_profile(name, values)?;
        }
        Ok(())
    }

    /// The files that a pod mounts lie below its containers' variables.
    fn read_volumes(&mut self, volumes: &BTreeSet<Id<'a>>) -> Result<Values, Error> {
        let mut values = Values::default();
        for (&id, files) in volumes.iter().filter_map(|id| self.files.get_key_value(id)) {
            for (key, own) in files {
                own.0
                    .values()
                    .try_for_each(|setting| self.file.put(&mut values, setting.clone()))?;
                self.taken.insert((id, key));
            }
        }
        Ok(values)
    }

    fn read_container(
        &mut self,
        container: &'a Node,
        namespace: &'a str,
        name: &str,
    ) -> Result<Values, Error> {
        let container_name = owner("container", name);
        let mut values = Values::default();
        for entry in container.items_at("envFrom") {
            let reference = HOLDERS
                .iter()
                .find_map(|&(kind, field, _)| Some((kind, entry.get(field)?)));
            let Some((kind, reference)) = reference else {
                continue;
            };
            let id = (
                namespace,
                kind,
                reference.text_at("name").unwrap_or_default(),
            );
            let Some(data) = self.data.get(&id) else {
                self.file.note_unread(&container_name, &owner(kind, id.2));
                continue;
            };
            for (key, value) in data {
                let variable = format!("{}{key}", entry.text_at("prefix").unwrap_or_default());
                let source = self.file.source(&variable, &container_name);
                self.file.put(
                    &mut values,
                    Setting::variable(&variable, value.clone(), source),
                )?;
                self.taken.insert((id, key));
            }
        }
        for entry in container.items_at("env") {
            let variable = entry.text_at("name").unwrap_or_default();
            let (value, stand_in) = match entry.get("valueFrom") {
                Some(from) => match self.value_from(from, namespace) {
                    Ok(value) => (value, None),
                    Err(place) => ("<valueFrom>".into(), Some(place)),
                },
                None => {
                    let text = entry.text_at("value").unwrap_or_default();
                    (text.into(), stand_in::anywhere(text))
                }
            };
            let setting =
                Setting::variable(variable, value, self.file.source(variable, &container_name));
            self.file.put(&mut values, setting.standing_in(stand_in))?;
        }
        Ok(values)
    }

    /// The value, or else where it would come from.
    fn value_from(&mut self, from: &'a Node, namespace: &'a str) -> Result<Secret, String> {
        let reference = HOLDERS
            .iter()
            .find_map(|&(kind, _, field)| Some((kind, from.get(field)?)));
        let (kind, reference) = reference.ok_or("valueFrom")?;
        let id = (
            namespace,
            kind,
            reference.text_at("name").unwrap_or_default(),
        );
        let key = reference.text_at("key").unwrap_or_default();
        self.taken.insert((id, key));
        let value = self.data.get(&id).and_then(|data| data.get(key));
        value
            .cloned()
            .ok_or_else(|| format!("valueFrom, {} of {}", owner("key", key), owner(kind, id.2)))
    }

    /// A Secret and a ConfigMap usually serve one program, so they are one profile unless keys clash.
    fn read_the_rest(&mut self) -> Result<(), Error> {
        let mut rest = Vec::new();
        for (&id, data) in &self.data {
            let (_, kind, name) = id;
            let mut values = Values::default();
            for (key, value) in data
                .iter()
                .filter(|(key, _)| !self.taken.contains(&(id, **key)))
            {
                let source = self.file.source(key, &owner(kind, name));
                match self.files.get(&id).and_then(|files| files.get(key)) {
                    Some(own) => values.0.extend(own.0.clone()),
                    None => self
                        .file
                        .put(&mut values, Setting::variable(key, value.clone(), source))?,
                }
            }
            if !values.0.is_empty() {
                rest.push((name, values));
            }
        }
        let mut keys = HashSet::new();
        let has_clash = !rest
            .iter()
            .flat_map(|(_, own)| own.0.keys())
            .all(|key| keys.insert(key));
        let Some(&(first, _)) = rest.first() else {
            return Ok(());
        };
        if !has_clash {
            let joined = Values(rest.into_iter().flat_map(|(_, own)| own.0).collect());
            return self.file.add_profile(first, joined);
        }
        rest.into_iter()
            .try_for_each(|(name, values)| self.file.add_profile(name, values))
    }
}

/// The settings in `value`, if `key` is the name of a settings file.
fn whole_file(key: &str, value: &Secret, source: &str) -> Result<Option<Values>, Error> {
    let read: fn(&str, &str) -> Result<Settings, Error> = match key.to_ascii_lowercase().as_str() {
        "application.properties" => properties::read,
        ".env" => dotenv::read,
        name if name.starts_with("appsettings") && name.ends_with(".json") => {
            |source, text| json::flattened(source, "", text).map(Settings::of)
        }
        _ => return Ok(None),
    };
    let text = Secret::from(hubauth_text::with_line_feeds(value.expose_secret()));
    let settings = read(source, text.expose_secret()).map_err(|error| error.context(source))?;
    if !settings.profiles.is_empty() {
        return Err(misconfigured(format!(
            "{source} has profiles; give it as a file of its own"
        )));
    }
    Ok(Some(settings.shared))
}

/// The items of each list called `field`. Each kind of workload keeps its pod at another depth.
fn items_of<'a>(node: &'a Node, field: &str) -> Vec<&'a Node> {
    let mut found = Vec::from_iter(node.items_at(field));
    found.extend(node.entries().flat_map(|(_, value)| items_of(value, field)));
    found
}

fn metadata<'a>(object: &'a Node, field: &str) -> &'a str {
    object
        .get("metadata")
        .and_then(|metadata| metadata.text_at(field))
        .unwrap_or_default()
}

/// A Secret may hold what is not text. Such a value is refused only if it is used.
fn decoded(text: &str) -> Option<Secret> {
    if stand_in::anywhere(text).is_some() {
        return Some(text.into());
    }
    let bytes = STANDARD
        .decode(text.replace(char::is_whitespace, ""))
        .ok()?;
    let text = hubauth_text::decode_lossy(&bytes).unwrap_or_else(|_| "\u{fffd}".into());
    Some(text.into_owned().into())
}
