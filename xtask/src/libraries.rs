//! The workspace's compiled libraries, for checks that call the compiler themselves.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::Result;
use cargo_metadata::Message;
use xshell::{Shell, cmd};

/// Each library's file, by the name of its crate.
pub(crate) fn build_libraries(shell: &Shell) -> Result<BTreeMap<String, PathBuf>> {
    // `--examples` brings in the dev-dependencies, so this shares all its work with `cargo test`.
    let messages = cmd!(
        shell,
        "cargo build --quiet --workspace --all-features --lib --examples --message-format json-render-diagnostics"
    )
    .read()?;
    let mut libraries = BTreeMap::new();
    for message in Message::parse_stream(messages.as_bytes()) {
        let Message::CompilerArtifact(artifact) = message? else {
            continue;
        };
        if let Some(rlib) = artifact
            .filenames
            .iter()
            .find(|file| file.extension() == Some("rlib"))
        {
            libraries.insert(artifact.target.name, rlib.into());
        }
    }
    Ok(libraries)
}
