//! Sets the version, checks and packages every crate, and tags. A dry run does it all in a clone.

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::compat;
use crate::workspace::Workspace;

pub(crate) fn run(shell: &Shell, version: &str, publish: bool) -> Result<()> {
    let tag = format!("v{version}");
    ensure!(is_version(version), "expected a version such as 1.2.3");
    ensure!(
        cmd!(shell, "git status --porcelain").read()?.is_empty(),
        "commit or remove your changes first"
    );
    ensure!(
        cmd!(shell, "git tag --list {tag}").read()?.is_empty(),
        "{tag} is already released"
    );
    ensure!(
        has_entry(&shell.read_file("CHANGELOG.md")?, version),
        "CHANGELOG.md has nothing under `## {version}`"
    );

    // Cargo keeps the packages that it unpacks under a hash of this path. With a name that an earlier
    // run had, it would verify against that run's sources.
    let scratch = tempfile::tempdir()?;
    let (root, clone) = (shell.current_dir(), scratch.path().join("clone"));
    if !publish {
        cmd!(shell, "git clone --quiet {root} {clone}").run()?;
    }
    let _folder = shell.push_dir(if publish { &root } else { &clone });
    // Cargo caches a packaged crate by its path and version, so an old build could pass for this one.
    let _target = shell.push_env("CARGO_TARGET_DIR", scratch.path().join("target"));

    let _no_symbols = shell.push_env("CARGO_PROFILE_DEV_DEBUG", "false");

    let workspace = Workspace::read(shell)?;
    shell.write_file(
        "Cargo.toml",
        with_version(
            &shell.read_file("Cargo.toml")?,
            &workspace.cli()?.version.to_string(),
            version,
        ),
    )?;
    for manifest in [
        "Cargo.toml",
        "fuzz/Cargo.toml",
        "xtask/interop/rust/Cargo.toml",
    ] {
        cmd!(shell, "cargo update --workspace --manifest-path {manifest}").run()?;
    }
    let selection: Vec<_> = workspace
        .published()
        .map(|package| format!("--package={}", package.name))
        .collect();
    let selection = selection.as_slice();
    // Cargo orders the crates, and builds each against the packages of those before it.
    cmd!(
        shell,
        "cargo package --allow-dirty --all-features {selection...}"
    )
    .run()?;

    compat::run(shell, &[])?;
    if !publish {
        println!("Dry run: {tag} is ready. Pass --publish to commit, tag and publish it.");
        return Ok(());
    }
    let message = format!("Release {version}");
    cmd!(shell, "git commit --all --allow-empty --message {message}").run()?;
    cmd!(shell, "git tag --annotate {tag} --message {message}").run()?;
    cmd!(shell, "cargo publish --no-verify {selection...}").run()?;
    println!("Published. Push the commit and the tag with `git push --follow-tags`.");
    Ok(())
}

fn is_version(text: &str) -> bool {
    let (numbers, suffix) = text.split_once('-').unwrap_or((text, ""));
    numbers
        .split('.')
        .map(|number| number.parse::<u32>().is_ok())
        .eq([true; 3])
        && suffix
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || c == '.')
}

fn has_entry(changelog: &str, version: &str) -> bool {
    let section = changelog
        .split("\n## ")
        .find(|section| section.split_whitespace().next() == Some(version));
    section.is_some_and(|section| section.lines().skip(1).any(|line| !line.trim().is_empty()))
}

/// The workspace's version, and its crates' pins on each other.
fn with_version(manifest: &str, old: &str, new: &str) -> String {
    let change =
        |line: &str| match line.starts_with("version = ") || line.contains("path = \"crates/") {
            true => line.replace(&format!("{old}\""), &format!("{new}\"")),
            false => line.to_owned(),
        };
    manifest.split_inclusive('\n').map(change).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_our_own_versions_change() {
        let manifest = |ours| {
            format!(
                "version = \"{ours}\"\na = {{ path = \"crates/a\", version = \"={ours}\" }}\nb = {{ version = \"0.1.0\" }}\n"
            )
        };
        assert_eq!(
            with_version(&manifest("0.1.0"), "0.1.0", "0.2.0"),
            manifest("0.2.0")
        );
    }

    #[test]
    fn a_version_needs_words_in_the_changelog() {
        let changelog = "# Changelog\n\n## 0.2.0\n\n## 0.1.10\n\nNews.\n";
        assert_eq!(
            ["0.2.0", "0.1.10", "0.1.1"].map(|version| has_entry(changelog, version)),
            [false, true, false]
        );
    }
}
