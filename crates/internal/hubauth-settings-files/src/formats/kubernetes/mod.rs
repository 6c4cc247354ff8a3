//! Kubernetes manifests. A container is a profile, with what it takes from the Secrets and ConfigMaps
//! of the same file, which are called *holders* here. What no container takes is listed too.

mod holder;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use self::holder::{Holder, Id, KINDS, Kind};
use super::plain;
use crate::error::{Error, invalid};
use crate::file::{File, owner};
use crate::layers::{Layers, Values};
use crate::stand_in;
use crate::tree::Node;

struct Manifests<'a> {
    file: File<'a>,
    holders: BTreeMap<Id<'a>, Holder<'a>>,
}

struct Container<'a> {
    namespace: &'a str,
    /// A phrase such as `container web`.
    owner: String,
    /// What it has been given so far. Each step of reading it overrides the one before.
    values: Values,
}

pub(super) fn is_one(root: &Node) -> bool {
    let has_contents = root.has_any(&["metadata", "spec", "data", "items"]);
    root.text_at("apiVersion").is_some() && root.text_at("kind").is_some() && has_contents
}

pub(super) fn read(file: File<'_>, documents: &[Node]) -> Result<Layers, Error> {
    // `kubectl get` wraps several objects in a List.
    let listed = documents
        .iter()
        .flat_map(|document| document.items_at("items"));
    let objects = Vec::from_iter(documents.iter().chain(listed));
    let mut manifests = Manifests {
        file,
        holders: BTreeMap::new(),
    };
    // A workload may come before the holders that it takes from.
    for object in &objects {
        manifests.read_holder(object)?;
    }
    for object in &objects {
        manifests.read_workload(object)?;
    }
    manifests.read_untaken()?;
    Ok(manifests.file.layers)
}

impl<'a> Manifests<'a> {
    fn read_holder(&mut self, object: &'a Node) -> Result<(), Error> {
        let written = object.text_at("kind").unwrap_or_default();
        let Some(kind) = KINDS
            .iter()
            .find(|kind| kind.name.eq_ignore_ascii_case(written))
        else {
            return Ok(());
        };
        let id = Id {
            namespace: metadata(object, "namespace"),
            kind,
            name: metadata(object, "name"),
        };
        let holder = Holder::read(&mut self.file, id, object)?;
        if self.holders.insert(id, holder).is_some() {
            return Err(invalid(format!("{} is given twice; keep one", id.shown())));
        }
        Ok(())
    }

    fn read_workload(&mut self, object: &'a Node) -> Result<(), Error> {
        let Some(spec) = object.get("spec") else {
            return Ok(());
        };
        let namespace = metadata(object, "namespace");
        let workload = metadata(object, "name");
        let mut containers = items_of(spec, "containers");
        containers.extend(items_of(spec, "initContainers"));
        if containers.is_empty() && spec.has_text(self.file.subject.occurs_in) {
            // Such as a Dapr component, or the values of a Helm release.
            let kind = owner("the", object.text_at("kind").unwrap_or("object"));
            let values = plain::flattened(&mut self.file, &owner(&kind, workload), spec)?;
            return self.file.add_profile(workload, values);
        }

        let volumes = self.volumes_with_files(spec, namespace);
        let names_each = containers.len() > 1 || workload.is_empty();
        for node in containers {
            let profile = match node.text_at("name") {
                Some(name) if names_each => format!("{workload}.{name}"),
                _ => workload.to_owned(),
            };
            let profile = profile.trim_start_matches('.');
            let mut container = Container {
                namespace,
                owner: owner("container", profile),
                values: Values::default(),
            };
            self.take_files(&mut container, &volumes)?;
            for source in node.items_at("envFrom") {
                self.take_all_keys(&mut container, source)?;
            }
            for variable in node.items_at("env") {
                self.take_variable(&mut container, variable)?;
            }
            self.file.add_profile(profile, container.values)?;
        }
        Ok(())
    }

    /// The holders that the pod has as volumes, and that have settings files.
    fn volumes_with_files(&self, spec: &'a Node, namespace: &'a str) -> BTreeSet<Id<'a>> {
        let holder_of = |volume: &'a Node| {
            KINDS.iter().find_map(|kind| {
                let name = volume.get(kind.volume)?.text_at(kind.name_in_volume)?;
                Some(Id {
                    namespace,
                    kind,
                    name,
                })
            })
        };
        let has_files = |id: &Id<'a>| {
            self.holders
                .get(id)
                .is_some_and(|holder| !holder.files.is_empty())
        };
        let volumes = items_of(spec, "volumes").into_iter();
        volumes.filter_map(holder_of).filter(has_files).collect()
    }

    fn take_files(
        &mut self,
        container: &mut Container<'a>,
        volumes: &BTreeSet<Id<'a>>,
    ) -> Result<(), Error> {
        for id in volumes {
            let Some(holder) = self.holders.get_mut(id) else {
                continue;
            };
            for (key, entries) in &holder.files {
                self.file.put_all(&mut container.values, entries)?;
                holder.taken.insert(key);
            }
        }
        Ok(())
    }

    /// `source` is an item of `envFrom`.
    fn take_all_keys(
        &mut self,
        container: &mut Container<'a>,
        source: &'a Node,
    ) -> Result<(), Error> {
        let Some((id, _)) = container.reference(source, |kind| kind.all_keys) else {
            return Ok(());
        };
        let Some(holder) = self.holders.get_mut(&id) else {
            self.file.note_unread(&container.owner, &id.shown());
            return Ok(());
        };
        let prefix = source.text_at("prefix").unwrap_or_default();
        for (key, value) in &holder.data {
            let name = format!("{prefix}{key}");
            let entry = self
                .file
                .variable(&name, value.expose_secret(), &container.owner);
            self.file.put(&mut container.values, entry)?;
            holder.taken.insert(key);
        }
        Ok(())
    }

    /// `variable` is an item of `env`.
    fn take_variable(
        &mut self,
        container: &mut Container<'a>,
        variable: &'a Node,
    ) -> Result<(), Error> {
        let name = variable.text_at("name").unwrap_or_default();
        let with_value = |text: &str| self.file.variable(name, text, &container.owner);
        let not_in_the_file = |place| with_value("<valueFrom>").standing_in(Some(place));

        let entry = if let Some(from) = variable.get("valueFrom") {
            match container.reference(from, |kind| kind.one_key) {
                Some((id, reference)) => {
                    let key = reference.text_at("key").unwrap_or_default();
                    let holder = self.holders.get_mut(&id);
                    match holder.and_then(|holder| holder.take(key)) {
                        Some(value) => with_value(value.expose_secret()),
                        None => not_in_the_file(format!(
                            "valueFrom, {} of {}",
                            owner("key", key),
                            id.shown()
                        )),
                    }
                }
                // Such as a field of the pod.
                None => not_in_the_file("valueFrom".to_owned()),
            }
        } else {
            let text = variable.text_at("value").unwrap_or_default();
            with_value(text).standing_in(stand_in::anywhere(text))
        };
        self.file.put(&mut container.values, entry)
    }

    /// A Secret and a ConfigMap usually serve one program, so they are one profile unless keys clash.
    fn read_untaken(&mut self) -> Result<(), Error> {
        let mut untaken = Vec::new();
        for (&id, holder) in &self.holders {
            let values = holder.untaken(&mut self.file, id)?;
            if !values.is_empty() {
                untaken.push((id.name, values));
            }
        }
        let mut seen = HashSet::new();
        let has_clash = untaken
            .iter()
            .flat_map(|(_, values)| values.keys())
            .any(|key| !seen.insert(key));

        let mut untaken = untaken.into_iter();
        while let Some((name, mut values)) = untaken.next() {
            if !has_clash {
                // The first takes in all the others.
                for (_, more) in untaken.by_ref() {
                    values.extend(more);
                }
            }
            self.file.add_profile(name, values)?;
        }
        Ok(())
    }
}

impl<'a> Container<'a> {
    /// The holder that `node` refers to by some kind's `field`, and what that field says.
    fn reference(&self, node: &'a Node, field: fn(&Kind) -> &str) -> Option<(Id<'a>, &'a Node)> {
        KINDS.iter().find_map(|kind| {
            let reference = node.get(field(kind))?;
            let name = reference.text_at("name").unwrap_or_default();
            let id = Id {
                namespace: self.namespace,
                kind,
                name,
            };
            Some((id, reference))
        })
    }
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
