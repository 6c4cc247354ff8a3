//! Compares features and dependencies.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use super::{KEY_ONLY, Tree};
use crate::workspace::Package;

pub(super) fn check(shell: &Shell, releases: &[Tree], today: &Tree) -> Result<()> {
    let mut faults = BTreeSet::new();
    for release in releases {
        for old in release.promised() {
            match today.library(&old.name) {
                Some(new) => faults.extend(lost_features(old, new)),
                None => faults.extend([format!("the crate {} is gone", old.name)]),
            }
        }
    }
    for package in today.promised() {
        faults.extend(gained_dependencies(shell, releases, today, &package.name)?);
    }
    ensure!(faults.is_empty(), "\n{}", Vec::from_iter(faults).join("\n"));
    Ok(())
}

fn lost_features(old: &Package, new: &Package) -> Vec<String> {
    let name = &old.name;
    let mut faults = Vec::new();
    for (feature, implied) in &old.features {
        let Some(still_implied) = new.features.get(feature) else {
            faults.push(format!("{name} has lost the feature `{feature}`"));
            continue;
        };
        for other in implied
            .iter()
            .filter(|entry| old.features.contains_key(*entry))
        {
            if !still_implied.contains(other) {
                faults.push(format!("{name}: `{feature}` does not turn on `{other}`"));
            }
        }
    }

    faults
}

/// What the default or the key-only build of the crate `name` has that some release's had not.
fn gained_dependencies(
    shell: &Shell,
    releases: &[Tree],
    today: &Tree,
    name: &str,
) -> Result<Vec<String>> {
    let key_only = if name == "hubauth" { KEY_ONLY } else { "" };
    let key_only_flags = ["--no-default-features", "--features", key_only];
    let mut faults = Vec::new();
    for (build, flags) in [("default", &[][..]), ("key-only", &key_only_flags)] {
        let after = third_party_dependencies(shell, today, name, flags)?;
        for release in releases
            .iter()
            .filter(|release| release.library(name).is_some())
        {
            let before = third_party_dependencies(shell, release, name, flags)?;
            for gained in after.difference(&before) {
                faults.push(format!("the {build} build of {name} has gained {gained}"));
            }
        }
    }
    Ok(faults)
}

/// The names of other people's crates that a user compiles for `package`, also by way of our own.
fn third_party_dependencies(
    shell: &Shell,
    tree: &Tree,
    package: &str,
    flags: &[&str],
) -> Result<BTreeSet<String>> {
    let _inside = shell.push_dir(&tree.root);
    let listing = cmd!(
        shell,
        "cargo tree --quiet --package {package} {flags...} --edges normal,build --prefix none"
    )
    .read()?;
    let names = listing.lines().filter_map(|line| line.split(' ').next());
    Ok(names
        .filter(|name| !tree.workspace.is_ours(name))
        .map(str::to_owned)
        .collect())
}
