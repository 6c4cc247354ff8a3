//! The settings files that a container mounts, and how they lie on each other.
//!
//! Modelled is .NET's order: `appsettings.json`, and then the file of the container's environment.
//! Only the program knows what it does with any other, so each gives the profile a variant.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use crate::entry::STAGE_VARIABLES;
use crate::error::Error;
use crate::file::{File, NO_VARIANT, variant};
use crate::layers::Values;
use crate::tree::Node;

const BASE: &str = "appsettings.json";
const USUAL_STAGES: [&str; 3] = ["development", "staging", "production"];

pub(super) struct SettingsFile<'a> {
    /// As the program sees it.
    pub(super) name: &'a str,
    pub(super) values: Rc<Values>,
}

/// All that one program is given.
#[derive(Default)]
pub(super) struct Program<'a> {
    pub(super) files: Vec<SettingsFile<'a>>,
    /// They win over the files.
    pub(super) variables: Values,
    /// A note on something else that it reads, and that is not in the file.
    pub(super) unread: Option<Arc<str>>,
    /// Without a container, nothing says what .NET's environment is.
    pub(super) is_container: bool,
    /// Whether its command line may name .NET's environment, which wins over the variables.
    pub(super) has_stage_argument: bool,
}

/// What .NET calls the environment, in lower case.
enum Stage {
    Named(String),
    Unset,
    Unknown,
}

/// A key of a holder, and the name of the file that a container sees it as.
pub(super) struct Mounted<'a> {
    pub(super) key: &'a str,
    pub(super) name: &'a str,
}

/// What `mount` shows of a volume that has a holder's `keys`, or only its `items` if it lists any.
pub(super) fn mounted<'a>(
    mount: Option<&'a Node>,
    items: &'a [Node],
    keys: impl Iterator<Item = &'a str>,
) -> Vec<Mounted<'a>> {
    let of_item = |item: &'a Node| {
        Some(Mounted {
            key: item.text_at("key")?,
            name: item.text_at("path")?,
        })
    };
    let mut files = if items.is_empty() {
        Vec::from_iter(keys.map(|key| Mounted { key, name: key }))
    } else {
        Vec::from_iter(items.iter().filter_map(of_item))
    };
    if let Some(mount) = mount
        && let Some(only) = sub_path(mount)
    {
        files.retain(|file| file.name == only);
        for file in &mut files {
            file.name = mount.text_at("mountPath").unwrap_or(only);
        }
    }
    for file in &mut files {
        file.name = file.name.rsplit('/').next().unwrap_or_default();
    }
    files
}

pub(super) fn sub_path(mount: &Node) -> Option<&str> {
    mount.text_at("subPath").filter(|path| !path.is_empty())
}

impl Program<'_> {
    /// Adds it to `file` as the profile `name`, or as variants of that.
    pub(super) fn add_to(self, file: &mut File<'_>, name: &str) -> Result<(), Error> {
        let Order { known, unknown } = self.order();
        let is_alone = known.len() + unknown.len() == 1;
        let (in_doubt, harmless): (Vec<_>, Vec<_>) = unknown
            .into_iter()
            .partition(|mounted| !is_alone && file.matters(&mounted.values));
        let certain = [harmless, known].concat();
        if in_doubt.is_empty() {
            let values = self.stacked(file, &certain)?;
            return file.add_profile(name, values);
        }
        let values = self.stacked(file, &certain)?;
        file.add_profile(&variant(name, NO_VARIANT), values)?;
        for mounted in in_doubt {
            file.charge_for(&self.variables)?;
            let values = self.stacked(file, &[certain.as_slice(), &[mounted]].concat())?;
            file.add_profile(&variant(name, mounted.name), values)?;
        }
        Ok(())
    }

    fn stacked(&self, file: &mut File<'_>, files: &[&SettingsFile<'_>]) -> Result<Values, Error> {
        let mut values = Values::default();
        for mounted in files {
            file.charge(mounted.name.len())?;
            file.put_all(&mut values, &mounted.values)?;
        }
        if let Some(note) = &self.unread {
            values.may_be_overridden(note);
        }
        values.extend(self.variables.clone());
        Ok(values)
    }

    fn order(&self) -> Order<'_> {
        let mut counts = HashMap::<_, usize>::new();
        for mounted in &self.files {
            *counts.entry(mounted.name.to_ascii_lowercase()).or_default() += 1;
        }
        let file_of = |stage: &str| format!("appsettings.{stage}.json");
        let in_force = match self.stage() {
            Stage::Named(stage) => Some(file_of(&stage)),
            // The image may set another, so .NET's default counts only if it has a file.
            Stage::Unset => Some(file_of("production")).filter(|name| counts.contains_key(name)),
            Stage::Unknown => None,
        };
        let mut order = Order::default();
        for mounted in &self.files {
            let name = mounted.name.to_ascii_lowercase();
            let is_read = name == BASE || Some(&name) == in_force.as_ref();
            let is_for_another_stage =
                in_force.is_some() && !is_read && USUAL_STAGES.map(file_of).contains(&name);
            if is_read && counts.get(&name) == Some(&1) {
                order.known.push(mounted);
            } else if !is_for_another_stage {
                order.unknown.push(mounted);
            }
        }
        order
            .known
            .sort_by_key(|mounted| !mounted.name.eq_ignore_ascii_case(BASE));
        order
    }

    fn stage(&self) -> Stage {
        let set = STAGE_VARIABLES
            .iter()
            .find_map(|name| self.variables.filled(name));
        match set {
            _ if self.has_stage_argument => Stage::Unknown,
            Some(entry) if entry.missing().is_none() && entry.overridable_by.is_none() => {
                Stage::Named(entry.raw().to_ascii_lowercase())
            }
            None if self.is_container && self.unread.is_none() => Stage::Unset,
            _ => Stage::Unknown,
        }
    }
}

/// A program's files, without those that .NET would not read.
#[derive(Default)]
struct Order<'a> {
    /// A later one wins.
    known: Vec<&'a SettingsFile<'a>>,
    unknown: Vec<&'a SettingsFile<'a>>,
}
