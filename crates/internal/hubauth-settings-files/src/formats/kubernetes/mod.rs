//! Kubernetes manifests. A container is a profile, with what it takes from the Secrets and ConfigMaps
//! of the same file, which are called *holders* here. What no container takes is listed too.

mod holder;
mod mounts;

use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use self::holder::{Holder, Id, KINDS, Kind, reader_of};
use self::mounts::{Mounted, Program, SettingsFile, mounted, sub_path};
use super::plain;
use crate::error::{Error, invalid};
use crate::file::{File, owner};
use crate::layers::Layers;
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
    program: Program<'a>,
}

/// A volume that has a holder's data.
struct Volume<'a> {
    holder: Id<'a>,
    /// The keys that it has, if not all.
    items: &'a [Node],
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

        let volumes = volumes_of(spec, namespace);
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
                program: Program {
                    is_container: true,
                    has_stage_argument: has_stage_argument(node),
                    ..Program::default()
                },
            };
            for mount in node.items_at("volumeMounts") {
                if let Some(volume) = mount.text_at("name").and_then(|name| volumes.get(name)) {
                    self.take_files(&mut container, volume, Some(mount))?;
                }
            }
            // No mount can say whom a volume without a name is for.
            if let Some(volume) = volumes.get("") {
                self.take_files(&mut container, volume, None)?;
            }
            self.take_sources(&mut container, node.items_at("envFrom"))?;
            for variable in node.items_at("env") {
                self.take_variable(&mut container, variable)?;
            }
            container.program.add_to(&mut self.file, profile)?;
        }
        Ok(())
    }

    fn take_files(
        &mut self,
        container: &mut Container<'a>,
        volume: &Volume<'a>,
        mount: Option<&'a Node>,
    ) -> Result<(), Error> {
        let holder = self.holders.get_mut(&volume.holder);
        let count = holder.as_ref().map_or(0, |holder| holder.files.len());
        // Many mounts may share one long list.
        (0..count + volume.items.len()).try_for_each(|_| self.file.charge(0))?;
        let Some(holder) = holder else {
            // Most are certificates and the like, so it takes a file's name to tell.
            let files = mounted(mount, volume.items, mount.and_then(sub_path).into_iter());
            if files.iter().any(|file| reader_of(file.name).is_some()) {
                let note = self
                    .file
                    .note_unread(&container.owner, &volume.holder.shown());
                container.program.unread = Some(note);
            }
            return Ok(());
        };
        for Mounted { key, name } in mounted(mount, volume.items, holder.files.keys().copied()) {
            if let Some(values) = holder.files.get(key) {
                let values = Rc::clone(values);
                container.program.files.push(SettingsFile { name, values });
                holder.taken.insert(key);
            }
        }
        Ok(())
    }

    /// `sources` are the items of `envFrom`. A later one wins.
    fn take_sources(
        &mut self,
        container: &mut Container<'a>,
        sources: &'a [Node],
    ) -> Result<(), Error> {
        let holder_of = |source| Some(container.reference(source, |kind| kind.all_keys)?.0);
        let ids = Vec::from_iter(sources.iter().map(holder_of));
        let last_absent = ids
            .iter()
            .rposition(|id| id.is_some_and(|id| !self.holders.contains_key(&id)));
        for (index, (source, id)) in sources.iter().zip(ids).enumerate() {
            let Some(id) = id else {
                continue;
            };
            let Some(holder) = self.holders.get_mut(&id) else {
                let note = self.file.note_unread(&container.owner, &id.shown());
                if Some(index) == last_absent {
                    container.program.variables.may_be_overridden(&note);
                    container.program.unread = Some(note);
                }
                continue;
            };
            let prefix = source.text_at("prefix").unwrap_or_default();
            for (key, value) in &holder.data {
                let name = format!("{prefix}{key}");
                let entry = self
                    .file
                    .variable(&name, value.expose_secret(), &container.owner);
                self.file.put(&mut container.program.variables, entry)?;
                holder.taken.insert(key);
            }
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
            let text = variable.take_at("value").unwrap_or_default();
            with_value(text).standing_in(stand_in::anywhere(text))
        };
        self.file.put(&mut container.program.variables, entry)
    }

    /// A Secret and a ConfigMap usually serve one program, so they are one profile unless keys clash.
    fn read_untaken(&mut self) -> Result<(), Error> {
        let mut untaken = Vec::new();
        let mut seen = HashSet::new();
        let mut has_clash = false;
        for (&id, holder) in &self.holders {
            let program = holder.untaken(&mut self.file, id)?;
            let in_files = program.files.iter().flat_map(|file| file.values.keys());
            let keys: HashSet<_> = program.variables.keys().chain(in_files).cloned().collect();
            if !keys.is_empty() {
                has_clash |= !seen.is_disjoint(&keys);
                seen.extend(keys);
                untaken.push((id.name, program));
            }
        }

        let mut untaken = untaken.into_iter();
        while let Some((name, mut program)) = untaken.next() {
            if !has_clash {
                // The first takes in all the others.
                for (_, more) in untaken.by_ref() {
                    program.files.extend(more.files);
                    program.variables.extend(more.variables);
                }
            }
            program.add_to(&mut self.file, name)?;
        }
        Ok(())
    }
}

/// Such as `--environment Staging`, or a shell's command that sets the variable.
fn has_stage_argument(container: &Node) -> bool {
    let names_it = |text: &str| text.to_ascii_lowercase().contains("environment");
    let mut lists = ["command", "args"]
        .iter()
        .filter_map(|field| container.get(field));
    lists.any(|list| list.has_text(names_it))
}

/// The pod's volumes that have a holder's data, by their names.
fn volumes_of<'a>(spec: &'a Node, namespace: &'a str) -> BTreeMap<&'a str, Volume<'a>> {
    let read = |volume: &'a Node| {
        KINDS.iter().find_map(|kind| {
            let source = volume.get(kind.volume)?;
            let holder = Id {
                namespace,
                kind,
                name: source.text_at(kind.name_in_volume)?,
            };
            let items = source.items_at("items");
            let name = volume.text_at("name").unwrap_or_default();
            Some((name, Volume { holder, items }))
        })
    };
    items_of(spec, "volumes")
        .into_iter()
        .filter_map(read)
        .collect()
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
