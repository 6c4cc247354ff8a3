use anyhow::Result;
use xshell::{Shell, cmd};

use crate::{fuzz, interop, layering};

pub(crate) fn run(shell: &Shell) -> Result<()> {
    cmd!(shell, "cargo fmt --all --check").run()?;
    cmd!(shell, "cargo clippy --locked --workspace --all-features --all-targets -- -D warnings")
        .run()?;
    layering::check_light_crates(shell)?;
    // The README's test command.
    cmd!(shell, "cargo test --workspace --all-features").run()?;
    fuzz::replay(shell)?;
    interop::run(shell)
}
