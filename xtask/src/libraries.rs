//! The workspace's compiled libraries, for checks that call the compiler themselves.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::Result;
use serde::Deserialize;
use xshell::{Shell, cmd};

#[derive(Deserialize)]
struct Message {
    target: Option<Target>,
    #[serde(default)]
    filenames: Vec<PathBuf>,
}

#[derive(Deserialize)]
struct Target {
    name: String,
}

/// Each library's file, by the name of its crate.
pub(crate) fn build_libraries(shell: &Shell) -> Result<BTreeMap<String, PathBuf>> {
    // `--examples` brings in the dev-dependencies, so this shares all its work with `cargo test`.
    let messages = cmd!(
        shell,
        "cargo build --quiet --workspace --all-features --lib --examples --message-format json-render-diagnostics"
    )
    .read()?;
    let mut libraries = BTreeMap::new();
    for line in messages.lines() {
        let Message { target, filenames } = serde_json::from_str(line)?;
        let rlib = filenames
            .into_iter()
            .find(|file| file.extension().is_some_and(|e| e == "rlib"));
        if let (Some(target), Some(rlib)) = (target, rlib) {
            libraries.insert(target.name, rlib);
        }
    }
    Ok(libraries)
}
