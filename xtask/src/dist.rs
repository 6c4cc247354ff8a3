//! An archive of the program for this platform, with completions, licences and a checksum.

use std::env::consts::EXE_SUFFIX;

use anyhow::Result;
use sha2::{Digest, Sha256};
use xshell::{Shell, cmd};

use crate::workspace::{CLI, PackageExt, Workspace, host};

const COMPLETIONS: [(&str, &str); 4] = [
    ("bash", "hubauth.bash"),
    ("zsh", "_hubauth"),
    ("fish", "hubauth.fish"),
    ("powershell", "hubauth.ps1"),
];

pub(crate) fn run(shell: &Shell) -> Result<()> {
    cmd!(shell, "cargo build --release --locked --package {CLI}").run()?;
    let workspace = Workspace::with_dependencies(shell)?;
    let name = format!("hubauth-{}-{}", workspace.cli()?.version, host(shell)?);
    let program = workspace
        .target_directory
        .join(format!("release/hubauth{EXE_SUFFIX}"));
    let dist = workspace.target_directory.join("dist");
    shell.remove_path(&dist)?;
    let staged = shell.create_dir(dist.join(&name))?;

    shell.copy_file(&program, &staged)?;
    for file in ["README.md", "CHANGELOG.md", "LICENSE-MIT", "LICENSE-APACHE"] {
        shell.copy_file(file, &staged)?;
    }
    shell.write_file(
        staged.join("LICENSES-THIRD-PARTY.txt"),
        third_party_licences(shell, &workspace)?,
    )?;
    for (kind, file) in COMPLETIONS {
        shell.write_file(
            staged.join("completions").join(file),
            cmd!(shell, "{program} completions {kind}").read()? + "\n",
        )?;
    }

    let (_inside, archive) = (shell.push_dir(&dist), format!("{name}.tar.gz"));
    cmd!(shell, "tar --create --gzip --file {archive} {name}").run()?;
    shell.write_file(
        "SHA256SUMS",
        format!(
            "{}  {archive}\n",
            hex::encode(Sha256::digest(shell.read_binary_file(&archive)?))
        ),
    )?;
    shell.remove_path(&staged)?;
    println!("{}", dist.join(archive).display());
    Ok(())
}

fn third_party_licences(shell: &Shell, workspace: &Workspace) -> Result<String> {
    let linked = cmd!(
        shell,
        "cargo tree --package {CLI} --edges normal,no-proc-macro --prefix none"
    )
    .read()?;
    let mut text = String::new();
    for package in &workspace.packages {
        let title = format!("{} v{}", package.name, package.version);
        // Our own crates have their path after the version.
        if !linked
            .lines()
            .any(|line| line.trim_end_matches(" (*)") == title)
        {
            continue;
        }
        text += &format!(
            "==== {title}: {}\n\n",
            package.license.as_deref().unwrap_or("see below")
        );
        for file in shell
            .read_dir(package.folder())?
            .into_iter()
            .filter(|file| file.is_file())
        {
            let name = file
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .to_uppercase();
            if ["LICEN", "COPYING", "NOTICE"]
                .iter()
                .any(|start| name.starts_with(start))
            {
                text += &format!(
                    "{}\n",
                    String::from_utf8_lossy(&shell.read_binary_file(&file)?)
                );
            }
        }
    }
    Ok(text)
}
