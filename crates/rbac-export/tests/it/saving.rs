use std::fs;
use std::path::Path;

use rbac_model::Tenant;
use serde_json::json;

use crate::azure::{download, exporter, page};

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[tokio::test]
async fn a_new_export_replaces_the_old_one_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("plan.json"), "mine").unwrap();
    let paths = download(&exporter(|_| None).0)
        .await
        .unwrap()
        .save(&folder)
        .unwrap();
    assert!(paths.len() == 4 && paths.iter().all(|path| path.exists()));

    let without_denies =
        exporter(|url| url.contains("/denyAssignments").then(|| page(json!([])))).0;
    download(&without_denies)
        .await
        .unwrap()
        .save(&folder)
        .unwrap();
    assert_eq!(
        names_in(folder.path()),
        [
            "hubauth-export.json",
            "plan.json",
            "role-assignments.json",
            "role-definitions.json"
        ]
    );
}

#[tokio::test]
async fn a_file_of_the_users_is_not_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let own = folder.path().join("role-assignments.json");
    fs::write(&own, "mine").unwrap();
    let error = download(&exporter(|_| None).0)
        .await
        .unwrap()
        .save(&folder)
        .unwrap_err();
    assert!(
        error
            .to_string()
            .contains("role-assignments.json is not from an export"),
        "{error}"
    );
    assert_eq!(fs::read_to_string(own).unwrap(), "mine");
}

#[tokio::test]
async fn a_save_that_stops_halfway_does_not_pass_for_whole() {
    let folder = tempfile::tempdir().unwrap();
    let export = download(&exporter(|_| None).0).await.unwrap();
    export.save(&folder).unwrap();
    // No file can be renamed over a folder.
    let denies = folder.path().join("deny-assignments.json");
    fs::remove_file(&denies)
        .and_then(|()| fs::create_dir(&denies))
        .unwrap();
    let error = export.save(&folder).unwrap_err();
    assert!(error.to_string().contains("cannot write to"), "{error}");

    let manifest = fs::read(folder.path().join("hubauth-export.json")).unwrap();
    assert!(
        Tenant::new()
            .import("manifest", &manifest)
            .unwrap_err()
            .to_string()
            .contains("interrupted")
    );
    let (_, whole) = export
        .files()
        .find(|(name, _)| name.starts_with("hubauth"))
        .unwrap();
    let silent = str::from_utf8(whole)
        .unwrap()
        .replace("unreadDenyAssignments", "other");
    let error = Tenant::new()
        .import("manifest", silent.as_bytes())
        .unwrap_err();
    assert!(
        error
            .to_string()
            .contains("it has no unreadDenyAssignments")
    );
    let later = br#"{"hubauthExport": 2}"#;
    assert!(
        Tenant::new()
            .import("manifest", later)
            .unwrap_err()
            .to_string()
            .contains("version 1")
    );
}
