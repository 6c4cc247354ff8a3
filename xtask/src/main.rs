//! The project's chores.

mod bench;
mod ci;
mod fuzz;
mod interop;
mod layering;
mod process;
mod tables;

use clap::Parser;
use xshell::Shell;

/// The project's chores.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run every check
    Ci,
    /// Run Microsoft's own JS and Python clients against the emulator
    Interop,
    /// Measure signing, verifying and role decisions against their peers
    Bench {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
        /// Also time Microsoft's SDKs, and run wrk for a minute
        #[arg(long)]
        full: bool,
    },
    /// Fuzz the parsers
    Fuzz {
        /// The targets to run [default: all]
        targets: Vec<String>,
        /// How long to run each
        #[arg(long, default_value = "5m", value_parser = humantime::parse_duration)]
        time: std::time::Duration,
    },
    /// Compare the built-in role tables with exports from Azure
    CheckTables {
        /// A folder with built-in-roles.json and provider-operations.json
        folder: std::path::PathBuf,
    },
}

fn main() -> anyhow::Result<()> {
    let shell = Shell::new()?;
    shell.change_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
    match Task::parse() {
        Task::Ci => ci::run(&shell),
        Task::Bench { json, full } => bench::run(&shell, json, full),
        Task::Fuzz { targets, time } => fuzz::run(&shell, targets, time),
        Task::Interop => interop::run(&shell),
        Task::CheckTables { folder } => tables::check(&folder),
    }
}
