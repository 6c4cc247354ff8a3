//! Looks for each release's list of what users can name in today's list.
//!
//! cargo-semver-checks stops at a re-export from another crate, and compares no types.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use xshell::Shell;

use super::Tree;
use super::facts::describe;
use super::rustdoc::{BUILDS, Docs};

pub(super) fn check(shell: &Shell, docs: &mut Docs, releases: &[Tree], today: &Tree) -> Result<()> {
    let mut lost = BTreeSet::new();
    for build in &BUILDS {
        let new = describe(shell, today, &docs.build(shell, today, build)?)?;
        for release in releases {
            let name = &release.name;
            let old = describe(shell, release, &docs.build(shell, release, build)?)?;
            println!(
                "{name}, {}: {} items, signatures and impls",
                build.name,
                old.len()
            );
            ensure!(!old.is_empty(), "nothing was read from rustdoc's JSON");
            for (path, fact) in old.difference(&new) {
                // Each is reported once, under the fewest features, and without waiting for the rest.
                if !lost.insert((path.clone(), fact.clone())) {
                    continue;
                }
                eprintln!("  lost: {path}: {fact}");
                for (_, fact) in new.difference(&old).filter(|(other, _)| other == path) {
                    eprintln!("    today: {fact}");
                }
            }
        }
    }
    ensure!(
        lost.is_empty(),
        "{} of what was released is gone or changed",
        lost.len()
    );
    Ok(())
}
