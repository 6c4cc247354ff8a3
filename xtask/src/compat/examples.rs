//! Runs each release's READMEs and manual as doctests of today's crates.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use super::Tree;
use crate::libraries::build_libraries;
use crate::workspace::PackageExt;

pub(super) fn check(shell: &Shell, releases: &[Tree], today: &Tree) -> Result<()> {
    let libraries = build_libraries(shell)?;
    for release in releases {
        run(shell, release, today, &libraries).with_context(|| release.name.clone())?;
    }
    Ok(())
}

fn run(
    shell: &Shell,
    release: &Tree,
    today: &Tree,
    libraries: &BTreeMap<String, PathBuf>,
) -> Result<()> {
    let mut pages = vec![release.root.join("README.md")];
    pages.extend(shell.read_dir(release.root.join("docs"))?);
    pages.extend(
        release
            .promised()
            .map(|package| package.folder().join("README.md")),
    );
    let mut source = String::new();
    for page in pages
        .iter()
        .filter(|page| page.extension().is_some_and(|end| end == "md"))
    {
        let name = page.strip_prefix(&release.root)?.to_string_lossy();
        let module = name
            .replace(|c: char| !c.is_ascii_alphanumeric(), "_")
            .to_lowercase();
        writeln!(source, "#[doc = include_str!({page:?})]\nmod {module} {{}}")?;
    }
    let file = release.output.join("examples.rs");
    shell.write_file(&file, source)?;

    // The examples may use our crates, and what the manual's own tests depend on.
    let manual = release
        .workspace
        .packages
        .iter()
        .find(|package| package.name == "hubauth-manual");
    let manual = manual.context("the release has no manual")?;
    let mut names: Vec<_> = release
        .promised()
        .map(|package| package.crate_name())
        .collect();
    names.extend(
        manual
            .dependencies
            .iter()
            .map(|dependency| dependency.name.replace('-', "_")),
    );
    names.sort();
    names.dedup();

    let mut externs = Vec::new();
    for name in names {
        let library = libraries
            .get(&name)
            .with_context(|| format!("{name} was not built"))?;
        externs.push(format!("--extern={name}={}", library.display()));
    }
    let folder = today.workspace.target_directory.join("debug/deps");
    let tests = cmd!(
        shell,
        "rustdoc --test {file} --edition 2024 -L dependency={folder} {externs...}"
    );
    let output = tests.ignore_status().output()?;
    let report = String::from_utf8_lossy(&output.stdout);
    ensure!(
        output.status.success(),
        "{report}{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let passed = report
        .lines()
        .filter(|line| line.ends_with("... ok"))
        .count();
    ensure!(passed > 0, "the release has no examples:\n{report}");
    println!("{}: {passed} examples pass", release.name);
    Ok(())
}
