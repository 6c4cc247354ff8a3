//! Every check, the quick ones first.

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::process::install_tool;
use crate::workspace::Workspace;
use crate::{compat, compile_errors, fuzz, interop, layering, lower_bounds};

pub(crate) fn run(shell: &Shell) -> Result<()> {
    cmd!(shell, "cargo fmt --all --check").run()?;
    cmd!(
        shell,
        "cargo clippy --locked --workspace --all-features --all-targets -- -D warnings"
    )
    .run()?;
    layering::check_light_crates(shell)?;
    check_rust_version(shell)?;
    // The README's test command. It also compiles every example of the manual.
    cmd!(shell, "cargo test --workspace --all-features").run()?;
    compat::run(shell, &[])?;
    compile_errors::check(shell)?;
    interop::run(shell)?;
    cmd!(shell, "cargo doc --workspace --all-features --no-deps")
        .env("RUSTDOCFLAGS", "-D warnings")
        .run()?;
    check_each_feature(shell)?;
    lower_bounds::check(shell)?;
    fuzz::replay(shell)?;
    install_tool(shell, "deny", "0.22.2")?;
    Ok(cmd!(
        shell,
        "cargo deny check --hide-inclusion-graph licenses bans sources"
    )
    .run()?)
}

/// A workspace build unites features, and so hides a crate or a feature that does not work alone.
fn check_each_feature(shell: &Shell) -> Result<()> {
    for package in Workspace::read(shell)?.published() {
        let name = &package.name;
        for feature in std::iter::once("").chain(package.features.keys().map(String::as_str)) {
            cmd!(shell, "cargo clippy --quiet --package {name} --no-default-features --features={feature} -- -D warnings").run()?;
        }
    }
    Ok(())
}

fn check_rust_version(shell: &Shell) -> Result<()> {
    let workspace = Workspace::with_dependencies(shell)?;
    let minor = |version: &Option<String>| version.as_ref()?.split('.').nth(1)?.parse::<u32>().ok();
    let declared = minor(&workspace.cli()?.rust_version);
    let newer: Vec<_> = workspace
        .packages
        .iter()
        .filter(|package| minor(&package.rust_version) > declared)
        .map(|package| &package.name)
        .collect();
    ensure!(
        newer.is_empty(),
        "these need a newer Rust than Cargo.toml declares: {newer:?}"
    );
    Ok(())
}
