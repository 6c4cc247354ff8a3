//! The project's chores.

mod ci;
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
        Task::Interop => interop::run(&shell),
        Task::CheckTables { folder } => tables::check(&folder),
    }
}
