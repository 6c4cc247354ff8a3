//! Endless input, under a cap on memory.

use std::process::Command;

#[test]
fn endless_input_is_refused_at_each_readers_limit() {
    let scratch = tempfile::tempdir().unwrap();
    std::fs::write(scratch.path().join("empty.json"), "[]").unwrap();
    let rows = [
        ("inspect -c -", "64 KiB"),
        ("explain --token-file -", "64 KiB"),
        (
            "generate --endpoint https://a --auth access-key --secret-file -",
            "64 KiB",
        ),
        ("endpoints --config /dev/zero", "4 MiB"),
        ("emulator --config -", "4 MiB"),
        ("doctor --ca-file -", "4 MiB"),
        ("token signalr --hub chat", "4 MiB"),
        ("rbac suggest --action a/b --from -", "256 MiB"),
        ("rbac check --from empty.json --batch /dev/zero", "256 MiB"),
    ];
    let by_certificate = "Endpoint=https://localhost:1;AuthType=azure.app;TenantId=t;ClientId=c;ClientCertPath=/dev/zero";
    for (line, limit) in rows {
        let output = Command::new("/bin/sh")
            .args([
                "-c",
                &format!("ulimit -v 1048576 && exec \"$0\" {line} < /dev/zero"),
                env!("CARGO_BIN_EXE_hubauth"),
            ])
            .env_clear()
            .envs([
                ("HUBAUTH_CONNECTION_STRING", by_certificate),
                ("AZURE_AUTHORITY_HOST", "https://127.0.0.1:1"),
            ])
            .current_dir(&scratch)
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && message.contains(&format!("limit of {limit}")),
            "{line}: {message}"
        );
    }
}

#[test]
fn a_long_list_is_refused_without_holding_its_items() {
    let scratch = tempfile::tempdir().unwrap();
    // To hold a reference to each would take 32 MiB.
    let zeros = format!("[{}0]", "0,".repeat(1024 * 1024));
    let rows = [
        ("LIST", "expected an object"),
        (r#"{"changes":LIST}"#, "expected an object"),
        (
            r#"{"format_version":"1.2","resource_changes":LIST}"#,
            "expected an object",
        ),
        (
            r#"{"format_version":"1.0","values":{"root_module":{"child_modules":LIST}}}"#,
            "expected an object",
        ),
        (
            r#"{"format_version":"1.0","values":{"root_module":{"resources":[{"type":"a","values":LIST}]}}}"#,
            "a million values",
        ),
    ];
    for (document, cause) in rows {
        std::fs::write(
            scratch.path().join("long.json"),
            document.replace("LIST", &zeros),
        )
        .unwrap();
        let output = Command::new("/bin/sh")
            .args([
                "-c",
                "ulimit -d 24576 && exec \"$0\" rbac suggest --action a/b --from long.json",
                env!("CARGO_BIN_EXE_hubauth"),
            ])
            .env_clear()
            .current_dir(&scratch)
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && message.contains(cause),
            "{document}: {message}"
        );
    }
}
