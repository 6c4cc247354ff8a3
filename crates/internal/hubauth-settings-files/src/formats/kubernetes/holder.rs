//! Secrets and ConfigMaps, which hold data for containers to take.

use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hubauth_secret::Secret;

use super::mounts::{Program, SettingsFile};
use crate::error::{Error, invalid};
use crate::file::{File, owner};
use crate::formats::{dotenv, flatten, properties};
use crate::layers::{Layers, Values};
use crate::stand_in;
use crate::tree::Node;

/// A kind of holder, and the fields by which a pod refers to one.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Kind {
    pub(super) name: &'static str,
    /// In `envFrom`, for all its keys.
    pub(super) all_keys: &'static str,
    /// In `valueFrom`, for one key.
    pub(super) one_key: &'static str,
    /// In a volume.
    pub(super) volume: &'static str,
    /// Inside that field of a volume, for the holder's name.
    pub(super) name_in_volume: &'static str,
}

pub(super) static KINDS: [Kind; 2] = [
    Kind {
        name: "Secret",
        all_keys: "secretRef",
        one_key: "secretKeyRef",
        volume: "secret",
        name_in_volume: "secretName",
    },
    Kind {
        name: "ConfigMap",
        all_keys: "configMapRef",
        one_key: "configMapKeyRef",
        volume: "configMap",
        name_in_volume: "name",
    },
];

/// What tells one holder from another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Id<'a> {
    pub(super) namespace: &'a str,
    pub(super) kind: &'static Kind,
    pub(super) name: &'a str,
}

impl Id<'_> {
    /// A phrase such as `Secret chat`.
    pub(super) fn shown(self) -> String {
        owner(self.kind.name, self.name)
    }
}

#[derive(Default)]
pub(super) struct Holder<'a> {
    pub(super) data: BTreeMap<&'a str, Secret>,
    /// The settings in those of the data that are whole settings files.
    pub(super) files: BTreeMap<&'a str, Rc<Values>>,
    /// The keys that some container takes.
    pub(super) taken: HashSet<&'a str>,
}

impl<'a> Holder<'a> {
    pub(super) fn read(file: &mut File<'_>, id: Id<'_>, object: &'a Node) -> Result<Self, Error> {
        let mut holder = Self::default();
        for (key, value) in object.entries_at("data") {
            let text = value.take().unwrap_or_default();
            let value = if id.kind.name == "Secret" {
                decoded(text)
            } else {
                Some(text.into())
            };
            let Some(value) = value else {
                let source = file.source(key, &id.shown());
                return Err(invalid(format!(
                    "{source} is not base64; encode it, or put it under stringData"
                )));
            };
            holder.data.insert(key, value);
        }
        for (key, value) in object.entries_at("stringData") {
            holder
                .data
                .insert(key, value.take().unwrap_or_default().into());
        }
        for (&key, value) in &holder.data {
            let source = file.source(key, &id.shown());
            if let Some(entries) = whole_file(File::new(&source, file.subject), key, value)? {
                // The inner file counts against the limits of the outer one.
                file.charge_for(&entries)?;
                holder.files.insert(key, Rc::new(entries));
            }
        }
        Ok(holder)
    }

    /// The value of `key`, for a container.
    pub(super) fn take(&mut self, key: &'a str) -> Option<&Secret> {
        self.taken.insert(key);
        self.data.get(key)
    }

    /// The settings that no container takes.
    pub(super) fn untaken(&self, file: &mut File<'_>, id: Id<'_>) -> Result<Program<'a>, Error> {
        let mut program = Program::default();
        for (&key, value) in &self.data {
            if self.taken.contains(key) {
                continue;
            }
            if let Some(values) = self.files.get(key) {
                let values = Rc::clone(values);
                program.files.push(SettingsFile { name: key, values });
            } else {
                let entry = file.variable(key, value.expose_secret(), &id.shown());
                file.put(&mut program.variables, entry)?;
            }
        }
        Ok(program)
    }
}

type Reader = fn(File<'_>, &str) -> Result<Layers, Error>;

/// What reads a file of this name, if it is a settings file.
pub(super) fn reader_of(name: &str) -> Option<Reader> {
    match name.to_ascii_lowercase().as_str() {
        "application.properties" => Some(properties::read),
        ".env" => Some(dotenv::read),
        name if name.starts_with("appsettings") && name.ends_with(".json") => {
            Some(|file, text| flatten::flatten_json(file.name, "", text).map(Layers::of))
        }
        _ => None,
    }
}

/// The settings in `value`, if `key` is the name of a settings file.
fn whole_file(file: File<'_>, key: &str, value: &Secret) -> Result<Option<Values>, Error> {
    let Some(read) = reader_of(key) else {
        return Ok(None);
    };
    let source = file.name;
    let text = Secret::from(hubauth_text::with_line_feeds(value.expose_secret()));
    let layers = read(file, text.expose_secret()).map_err(|error| error.context(source))?;
    if !layers.profiles.is_empty() {
        return Err(invalid(format!(
            "{source} has profiles; give it as a file of its own"
        )));
    }
    Ok(Some(layers.shared))
}

/// A Secret's value, unless it is not base64.
fn decoded(text: &str) -> Option<Secret> {
    // A deployment tool has yet to fill it in.
    if stand_in::anywhere(text).is_some() {
        return Some(text.into());
    }
    let digits = text.replace(char::is_whitespace, "");
    let bytes = STANDARD.decode(digits).ok()?;
    // A Secret may hold what is not text. Such a value is refused only if it is used.
    let text = hubauth_text::decode_lossy(&bytes).unwrap_or_else(|_| "\u{fffd}".into());
    Some(text.into_owned().into())
}
