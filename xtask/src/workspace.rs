//! What cargo says about the workspace.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Deserialize;
use xshell::{Shell, cmd};

#[derive(Deserialize)]
pub(crate) struct Workspace {
    pub(crate) packages: Vec<Package>,
    pub(crate) target_directory: PathBuf,
}

#[derive(Deserialize)]
pub(crate) struct Package {
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) rust_version: Option<String>,
    pub(crate) license: Option<String>,
    pub(crate) features: BTreeMap<String, Vec<String>>,
    pub(crate) dependencies: Vec<Dependency>,
    manifest_path: PathBuf,
    publish: Option<Vec<String>>,
    source: Option<String>,
}

#[derive(Deserialize)]
pub(crate) struct Dependency {
    pub(crate) name: String,
    /// The version requirement, such as `^1.2`.
    pub(crate) req: String,
    #[cfg(test)]
    pub(crate) kind: Option<String>,
}

pub(crate) const CLI: &str = "hubauth-cli";

pub(crate) fn root_shell() -> Result<Shell> {
    let shell = Shell::new()?;
    shell.change_dir(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .parent()
            .context("xtask has no parent folder")?,
    );
    Ok(shell)
}

pub(crate) fn target_dir(shell: &Shell) -> Result<PathBuf> {
    Ok(Workspace::read(shell)?.target_directory)
}

impl Workspace {
    pub(crate) fn read(shell: &Shell) -> Result<Self> {
        Self::from_metadata(shell, &["--no-deps"])
    }

    /// With every dependency that is built on this platform.
    pub(crate) fn with_dependencies(shell: &Shell) -> Result<Self> {
        Self::from_metadata(
            shell,
            &["--all-features", "--filter-platform", &host(shell)?],
        )
    }

    fn from_metadata(shell: &Shell, flags: &[&str]) -> Result<Self> {
        let mut workspace: Self = serde_json::from_str(
            &cmd!(shell, "cargo metadata --format-version 1 {flags...}").read()?,
        )?;
        workspace.packages.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(workspace)
    }

    /// The crates that users get.
    pub(crate) fn published(&self) -> impl Iterator<Item = &Package> {
        self.packages
            .iter()
            .filter(|package| package.source.is_none() && package.publish.is_none())
    }

    pub(crate) fn is_ours(&self, name: &str) -> bool {
        self.packages
            .iter()
            .any(|package| package.source.is_none() && package.name == name)
    }

    /// The program's crate, whose version and Rust version are those of all.
    pub(crate) fn cli(&self) -> Result<&Package> {
        self.published()
            .find(|package| package.name == CLI)
            .context("the CLI's crate is missing")
    }
}

impl Package {
    /// The name in Rust code.
    pub(crate) fn crate_name(&self) -> String {
        self.name.replace('-', "_")
    }

    pub(crate) fn folder(&self) -> PathBuf {
        self.manifest_path.with_file_name("")
    }
}

pub(crate) fn host(shell: &Shell) -> Result<String> {
    Ok(cmd!(shell, "rustc --print host-tuple").read()?)
}

/// Builds every program and example, and returns their folder.
pub(crate) fn build_programs(shell: &Shell) -> Result<PathBuf> {
    // The same selection as the tests', so that nothing is built twice.
    cmd!(
        shell,
        "cargo build --workspace --all-features --bins --examples --tests"
    )
    .run()?;
    Ok(target_dir(shell)?.join("debug"))
}
