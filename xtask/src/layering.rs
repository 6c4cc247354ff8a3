//! What each crate may depend on.

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

/// With default features these build no runtime, HTTP client, Azure crate or C code.
const LIGHT: [&str; 8] = [
    "connstr-parse",
    "token-signing",
    "rbac-model",
    "signalr-auth",
    "webpubsub-auth",
    "servicebus-auth",
    "endpoint-config",
    "hubauth",
];

pub(crate) fn check_light_crates(shell: &Shell) -> Result<()> {
    for package in LIGHT {
        let tree = cmd!(
            shell,
            "cargo tree --package {package} --edges normal,build --prefix none"
        )
        .read()?;
        let is_heavy =
            |name: &&str| ["tokio", "reqwest", "cc"].contains(name) || name.starts_with("azure");
        let heavy: Vec<_> = tree
            .lines()
            .filter_map(|line| line.split(' ').next())
            .filter(is_heavy)
            .collect();
        ensure!(
            heavy.is_empty(),
            "{package} must stay light, but depends on {heavy:?}"
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use crate::workspace::{Workspace, root_shell};

    #[test]
    fn each_crate_depends_only_on_rows_above_its_own() {
        let mut rows = BTreeMap::new();
        for line in include_str!("../../ARCHITECTURE.md").lines() {
            let cells: Vec<_> = line
                .split('|')
                .map(|cell| cell.trim_matches([' ', '`', '⁺']))
                .collect();
            if let ["", row, name, ..] = cells[..] {
                rows.extend(row.parse::<u8>().map(|row| (name, row)));
            }
        }
        let workspace = Workspace::read(&root_shell().unwrap()).unwrap();
        let names: Vec<_> = workspace
            .published()
            .map(|package| package.name.as_str())
            .collect();
        assert_eq!(names, Vec::from_iter(rows.keys().copied()));
        for package in workspace.published() {
            for dependency in package
                .dependencies
                .iter()
                .filter(|dependency| dependency.kind != cargo_metadata::DependencyKind::Development)
            {
                let is_above = rows
                    .get(dependency.name.as_str())
                    .is_none_or(|row| *row < rows[package.name.as_str()]);
                assert!(
                    is_above,
                    "{} must not depend on {}",
                    package.name, dependency.name
                );
            }
        }
    }
}
