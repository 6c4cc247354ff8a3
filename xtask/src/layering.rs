//! What each crate may depend on.

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

/// With default features these build no runtime, HTTP client, Azure crate or C code.
const LIGHT: [&str; 7] = [
    "connstr-parse",
    "token-signing",
    "rbac-model",
    "signalr-auth",
    "webpubsub-auth",
    "servicebus-auth",
    "hubauth",
];

pub(crate) fn check_light_crates(shell: &Shell) -> Result<()> {
    for package in LIGHT {
        let tree = cmd!(shell, "cargo tree --package {package} --edges normal,build --prefix none")
            .read()?;
        let is_heavy =
            |name: &&str| ["tokio", "reqwest", "cc"].contains(name) || name.starts_with("azure");
        let heavy: Vec<_> =
            tree.lines().filter_map(|line| line.split(' ').next()).filter(is_heavy).collect();
        ensure!(heavy.is_empty(), "{package} must stay light, but depends on {heavy:?}");
    }
    Ok(())
}
