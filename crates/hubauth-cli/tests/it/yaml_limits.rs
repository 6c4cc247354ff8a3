//! Settings that multiply, under a cap on memory.

use std::process::Command;

fn repeated(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn yaml_that_multiplies_or_nests_is_refused_at_its_limit() {
    let aliases = |n: usize| {
        format!(
            "a{}: &a{} [{}]\n",
            n + 1,
            n + 1,
            format!("*a{n},").repeat(9)
        )
    };
    let merges = |n: usize| format!("a{}: &a{} {{<<: [*a{n}, *a{n}]}}\n", n + 1, n + 1);
    let deeper = |n: usize| format!("a{}: &a{} [*a{n}]\n", n + 1, n + 1);
    let secret = repeated(2000, |n| format!("  k{n}: v\n"));
    let containers = "  - envFrom: [{secretRef: {name: s}}]\n".repeat(900);
    let rows = [
        (
            format!("a0: &a0 x\n{}", repeated(30, aliases)),
            "500000 nodes",
        ),
        (
            format!("a0: &a0 {{k: v}}\n{}", repeated(60, merges)),
            "500000 nodes",
        ),
        (
            format!("a: &a {}\nb: [{}]", "x".repeat(1 << 20), "*a,".repeat(5000)),
            "500000 nodes or 16 MiB",
        ),
        (
            format!("a0: &a0 x\n{}", repeated(5000, deeper)),
            "64 levels",
        ),
        (format!("a: {}", "[".repeat(1 << 20)), "64 levels"),
        ("- ".repeat(1 << 20), "64 levels"),
        (
            format!(
                "apiVersion: v1\nkind: Secret\nmetadata: {{name: s}}\nstringData:\n{secret}---\n\
                 spec:\n  containers:\n{containers}"
            ),
            "100000 settings",
        ),
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    for (text, limit) in rows {
        std::fs::write(&file, text).unwrap();
        let script = "ulimit -v 1048576 && exec \"$0\" endpoints --config \"$1\"";
        let mut command = Command::new("/bin/sh");
        command
            .env_clear()
            .args(["-c", script, env!("CARGO_BIN_EXE_hubauth")])
            .arg(file.path());
        let output = command.output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && message.contains(&format!("limit of {limit}")),
            "{message}"
        );
    }
}
