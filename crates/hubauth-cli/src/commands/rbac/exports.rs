use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use hubauth_core::Error;
use rbac_model::{MAX_EXPORT_LENGTH, Tenant};
use serde_json::Value;

use super::question::bad_input;
use crate::arguments::Global;
use crate::input::{read, unreadable};
use crate::report;

/// Those of the files in a folder that are read.
const EXTENSIONS: [&str; 6] = ["json", "jsonl", "csv", "tsv", "txt", ""];

#[derive(Args)]
pub(super) struct Exports {
    /// An export, a Terraform plan or state, a what-if result, or a folder of them; repeatable
    #[arg(long, value_name = "PATH")]
    from: Vec<PathBuf>,
}

/// A tenant, and what its files leave to be said.
pub(super) struct Loaded {
    pub(super) tenant: Tenant,
    warnings: Vec<String>,
    /// The warnings which say that a part was not read.
    pub(super) unread: Vec<String>,
}

impl Loaded {
    /// Adds `warnings` to an answer, if there are any.
    pub(super) fn with_warnings(&self, mut answer: Value) -> Value {
        if let Some(fields) = answer.as_object_mut()
            && !self.warnings.is_empty()
        {
            fields.insert("warnings".into(), self.warnings.clone().into());
        }
        answer
    }

    fn warn(&mut self, warning: &str) {
        report::warn(warning);
        self.warnings.push(warning.to_owned());
    }
}

impl Exports {
    pub(super) fn load_some(&self, global: &Global, ignored: &[String]) -> Result<Loaded, Error> {
        if self.from.is_empty() {
            return Err(bad_input(
                "pass --from with an export, such as that of `hubauth rbac export`",
            ));
        }
        self.load(global, ignored)
    }

    pub(super) fn load(&self, global: &Global, ignored: &[String]) -> Result<Loaded, Error> {
        let mut tenant = Tenant::new();
        tenant.set_time(global.clock().now().as_secs());
        for address in ignored {
            tenant.ignore(address);
        }
        let mut loaded = Loaded {
            tenant,
            warnings: Vec::new(),
            unread: Vec::new(),
        };
        for path in &self.from {
            let files = if path.is_dir() {
                files_in(path, &mut loaded)?
            } else {
                vec![path.clone()]
            };
            if files.is_empty() {
                return Err(unreadable(path, "the folder has no exports"));
            }
            for file in files {
                let bytes = read(&file, MAX_EXPORT_LENGTH).map_err(|why| unreadable(&file, why))?;
                let imported = loaded
                    .tenant
                    .import(&file.to_string_lossy(), &bytes)
                    .map_err(bad_input)?;
                for warning in imported.warnings() {
                    loaded.warn(warning);
                }
                loaded.unread.extend_from_slice(imported.unread());
            }
        }
        Ok(loaded)
    }
}

/// The exports at any depth, in order of name. Links to folders are not followed.
fn files_in(folder: &Path, loaded: &mut Loaded) -> Result<Vec<PathBuf>, Error> {
    let listing =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = listing.map_err(|why| unreadable(folder, why))?;
    paths.retain(|path| {
        let name = path.file_name().unwrap_or_default();
        !name.to_string_lossy().starts_with('.')
    });
    paths.sort();
    let mut files = Vec::new();
    for path in paths {
        let extension = path.extension().unwrap_or_default();
        let is_export = EXTENSIONS
            .iter()
            .any(|known| extension.eq_ignore_ascii_case(known));
        if path.is_dir() && !path.is_symlink() {
            files.extend(files_in(&path, loaded)?);
        } else if !path.is_dir() && is_export {
            files.push(path);
        } else {
            let warning = format!(
                "{} is passed over; if it is an export, name it with --from",
                path.display()
            );
            loaded.warn(&warning);
            loaded.unread.push(warning);
        }
    }
    Ok(files)
}
