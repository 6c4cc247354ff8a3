//! Programs that a task builds and runs beside itself.

use std::io::{BufRead, BufReader};

use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};

use xshell::{Shell, cmd};

/// A server that is ended when this is dropped.
pub(crate) struct Server(Child);

impl Server {
    /// Starts `command`, and waits for the line that it prints when it is ready.
    pub(crate) fn start(command: &mut Command) -> Result<(Self, String)> {
        let mut server = Self(
            command
                .stdin(Stdio::null())
                .stdout(Stdio::piped())
                .spawn()?,
        );
        let mut line = String::new();
        BufReader::new(server.0.stdout.as_mut().context("no output")?).read_line(&mut line)?;
        ensure!(!line.is_empty(), "{command:?} ended before it was ready");
        Ok((server, line.trim().to_owned()))
    }

    pub(crate) fn id(&self) -> u32 {
        self.0.id()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Installs `cargo-{name}` at this version, unless that is there.
pub(crate) fn install_tool(shell: &Shell, name: &str, version: &str) -> Result<()> {
    if !cmd!(shell, "cargo {name} --version")
        .ignore_stderr()
        .read()
        .is_ok_and(|found| found.contains(version))
    {
        // Unoptimised, since building the tool takes far longer than running it. `--debug` is not
        // enough, as cargo-semver-checks has even that profile optimise its dependencies.
        let unoptimised = r#"--config=profile.dev.package."*".opt-level=0"#;
        cmd!(
            shell,
            "cargo install --locked --debug {unoptimised} cargo-{name}@{version}"
        )
        .run()?;
    }
    Ok(())
}
