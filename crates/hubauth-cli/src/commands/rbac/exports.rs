use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use hubauth_core::Error;
use rbac_model::{MAX_EXPORT_LENGTH, Tenant};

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

impl Exports {
    pub(super) fn load_some(&self, global: &Global) -> Result<Tenant, Error> {
        if self.from.is_empty() {
            return Err(bad_input(
                "pass --from with an export, such as that of `hubauth rbac export`",
            ));
        }
        self.load(global)
    }

    pub(super) fn load(&self, global: &Global) -> Result<Tenant, Error> {
        let mut tenant = Tenant::new();
        tenant.set_time(global.clock().now().as_secs());
        for path in &self.from {
            let files = if path.is_dir() {
                files_in(path)?
            } else {
                vec![path.clone()]
            };
            if files.is_empty() {
                return Err(unreadable(path, "the folder has no exports"));
            }
            for file in files {
                let bytes = read(&file, MAX_EXPORT_LENGTH).map_err(|why| unreadable(&file, why))?;
                let imported = tenant
                    .import(&file.to_string_lossy(), &bytes)
                    .map_err(bad_input)?;
                imported.warnings().iter().for_each(report::warn);
            }
        }
        Ok(tenant)
    }
}

/// The exports at any depth, in order of name. Links to folders are not followed.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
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
            files.extend(files_in(&path)?);
        } else if !path.is_dir() && is_export {
            files.push(path);
        } else {
            report::warn(format!(
                "{} is passed over; if it is an export, name it with --from",
                path.display()
            ));
        }
    }
    Ok(files)
}
