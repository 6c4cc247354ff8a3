//! The fuzz targets: coverage-guided for a given time, or over the committed corpus only.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::process::FUZZ;
use crate::workspace::target_dir;

const MANIFEST: &str = "--manifest-path=fuzz/Cargo.toml";

fn all_targets(shell: &Shell) -> Result<Vec<String>> {
    let files = shell.read_dir("fuzz/fuzz_targets")?;
    Ok(files
        .iter()
        .filter_map(|path| path.file_stem())
        .map(|stem| stem.to_string_lossy().into_owned())
        .collect())
}

/// The crates have no `unsafe`, so no sanitizer is needed, and so no nightly compiler.
pub(crate) fn run(shell: &Shell, mut targets: Vec<String>, time: Duration) -> Result<()> {
    FUZZ.install(shell)?;
    if targets.is_empty() {
        targets = all_targets(shell)?;
    }
    let (build, seconds) = (
        target_dir(shell)?.join("fuzz"),
        time.as_secs().max(1).to_string(),
    );
    for target in targets {
        // What the fuzzer finds goes to the first folder, so the committed corpus stays small.
        let found = shell.create_dir(build.join("corpus").join(&target))?;
        let limits = [
            "-timeout=5",
            "-rss_limit_mb=1024",
            "-max_len=4096",
            "-verbosity=0",
            "-print_final_stats=1",
        ];
        cmd!(shell, "cargo fuzz run --sanitizer none --target-dir {build} {target} {found} fuzz/corpus/{target} -- -max_total_time={seconds} {limits...}").run()?;
    }
    Ok(())
}

pub(crate) fn replay(shell: &Shell) -> Result<()> {
    let build = target_dir(shell)?;
    cmd!(shell, "cargo fmt {MANIFEST} --check").run()?;
    cmd!(
        shell,
        "cargo clippy {MANIFEST} --locked --target-dir {build} -- -D warnings"
    )
    .run()?;
    cmd!(
        shell,
        "cargo build {MANIFEST} --locked --target-dir {build}"
    )
    .run()?;
    for target in all_targets(shell)? {
        let (program, inputs) = (
            build.join("debug").join(&target),
            shell.read_dir(Path::new("fuzz/corpus").join(&target))?,
        );
        ensure!(!inputs.is_empty(), "{target} has no corpus");
        let count = inputs.len();
        let output = cmd!(shell, "{program} {inputs...}")
            .quiet()
            .ignore_status()
            .output()?;
        ensure!(
            output.status.success(),
            "{target} fails:\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        println!("{target}: {count} inputs replayed");
    }
    Ok(())
}
