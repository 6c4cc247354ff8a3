//! Azure Arc, Cloud Shell and Machine Learning. `cargo xtask interop` compares their requests with
//! those of Microsoft's Python library.

use std::fs;
use std::path::Path;
use std::sync::{Arc, Mutex};

use entra_credential::*;
use hubauth_http::http;

use crate::{SCOPE, TOKEN, options};

const RESOURCE: &str = "resource=https%3A%2F%2Fsignalr.azure.com";
const ENDPOINT: &str = "http://127.0.0.1:1/t";

async fn token(identity: ManagedIdentity, options: &Options) -> Result<Token, Error> {
    Credential::new(&Identity::Managed(identity), options)
        .token(SCOPE)
        .await
}

/// An agent that names `realm` and then gives `reply`, and the keys that it was sent.
fn arc(folder: &Path, realm: &Path, reply: &'static str) -> (Options, Arc<Mutex<Vec<String>>>) {
    let keys = Arc::new(Mutex::new(Vec::new()));
    let (seen, challenge) = (
        Arc::clone(&keys),
        format!("Basic realm={}", realm.display()),
    );
    let http = HttpClient::from_fn(move |request| {
        let response = match request.headers().get("authorization") {
            Some(key) => {
                seen.lock().unwrap().push(key.to_str().unwrap().to_owned());
                http::Response::builder().body(reply.into())
            }
            None => http::Response::builder()
                .status(401)
                .header("www-authenticate", &challenge)
                .body(Vec::new()),
        };
        async { Ok(response.unwrap()) }
    });
    let variables = [
        ("IDENTITY_ENDPOINT", ENDPOINT),
        ("IMDS_ENDPOINT", "http://127.0.0.1:1"),
    ];
    (
        options(&variables, |_| None)
            .0
            .http_client(http)
            .arc_key_folder(folder),
        keys,
    )
}

#[tokio::test]
async fn arcs_key_is_read_only_from_its_own_folder() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("tokens");
    fs::create_dir_all(folder.join("below")).unwrap();
    for name in ["a.key", "../outside.key", "below/a.key", "a.txt"] {
        fs::write(folder.join(name), "file-text\n").unwrap();
    }
    fs::write(folder.join("large.key"), "x".repeat(4097)).unwrap();
    #[cfg(unix)]
    std::os::unix::fs::symlink("../outside.key", folder.join("link.key")).unwrap();

    let (options, keys) = arc(&folder, &folder.join("a.key"), TOKEN);
    token(ManagedIdentity::SystemAssigned, &options)
        .await
        .unwrap();
    assert_eq!(*keys.lock().unwrap(), ["Basic file-text"]);

    for name in [
        "../outside.key",
        "below/a.key",
        "a.txt",
        "large.key",
        "link.key",
        "missing.key",
    ] {
        let (options, keys) = arc(&folder, &folder.join(name), TOKEN);
        let error = token(ManagedIdentity::SystemAssigned, &options)
            .await
            .unwrap_err();
        assert!(keys.lock().unwrap().is_empty(), "{name}");
        assert!(error.to_string().contains("Azure Arc"), "{error}");
    }
}

#[tokio::test]
async fn arc_must_confirm_a_user_assigned_identity() {
    let folder = tempfile::tempdir().unwrap();
    let key = folder.path().join("a.key");
    fs::write(&key, "file-text").unwrap();
    let echo = r#"{"access_token":"a","expires_in":"600","client_id":"ID","mi_res_id":"/r"}"#;
    let rows = [
        (ManagedIdentity::ClientId("id".into()), echo, true),
        (ManagedIdentity::ResourceId("/R".into()), echo, true),
        (ManagedIdentity::ClientId("other".into()), echo, false),
        (ManagedIdentity::ObjectId("id".into()), echo, false),
        (ManagedIdentity::ClientId("id".into()), TOKEN, false),
    ];
    for (identity, reply, is_taken) in rows {
        let outcome = token(identity.clone(), &arc(folder.path(), &key, reply).0).await;
        let expected = (!is_taken).then_some(ErrorKind::CredentialRejected);
        assert_eq!(
            outcome.err().map(|error| error.kind()),
            expected,
            "{identity:?}"
        );
    }
}

#[tokio::test]
async fn cloud_shell_is_posted_to_and_has_one_identity() {
    let (shell, seen) = options(&[("MSI_ENDPOINT", ENDPOINT)], |_| Some((200, TOKEN)));
    token(ManagedIdentity::SystemAssigned, &shell)
        .await
        .unwrap();
    let error = token(ManagedIdentity::ClientId("c".into()), &shell)
        .await
        .unwrap_err();
    assert!(error.to_string().contains("leave out the id"), "{error}");
    assert_eq!(seen.urls(), [ENDPOINT]);
    assert_eq!(seen.last_form("resource"), "https://signalr.azure.com");

    let nested =
        r#"{"error":{"code":"AudienceNotSupported","message":"Not a supported audience"}}"#;
    let (shell, _) = options(&[("MSI_ENDPOINT", ENDPOINT)], move |_| Some((400, nested)));
    let error = token(ManagedIdentity::SystemAssigned, &shell)
        .await
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("Cloud Shell: status 400: AudienceNotSupported: Not a"),
        "{error}"
    );
}

#[tokio::test]
async fn machine_learning_takes_a_client_id_and_no_other() {
    let variables = [("MSI_ENDPOINT", ENDPOINT), ("MSI_SECRET", "host-secret")];
    let (host, seen) = options(&variables, |request| {
        Some((
            if request.headers()["secret"] == "host-secret" {
                200
            } else {
                401
            },
            TOKEN,
        ))
    });
    token(ManagedIdentity::ClientId("c".into()), &host)
        .await
        .unwrap();
    let error = token(ManagedIdentity::ObjectId("o".into()), &host)
        .await
        .unwrap_err();
    assert!(error.to_string().contains("takes a client id"), "{error}");
    assert_eq!(
        seen.urls(),
        [format!(
            "{ENDPOINT}?api-version=2017-09-01&{RESOURCE}&clientid=c"
        )]
    );
}

#[tokio::test]
async fn machine_learnings_default_identity_is_sent_unless_another_is_named() {
    let variables = [
        ("MSI_ENDPOINT", ENDPOINT),
        ("MSI_SECRET", "host-secret"),
        ("DEFAULT_IDENTITY_CLIENT_ID", "default"),
    ];
    let (host, seen) = options(&variables, |_| Some((200, TOKEN)));
    token(ManagedIdentity::SystemAssigned, &host).await.unwrap();
    token(ManagedIdentity::ClientId("c".into()), &host)
        .await
        .unwrap();
    let url = |id| format!("{ENDPOINT}?api-version=2017-09-01&{RESOURCE}&clientid={id}");
    assert_eq!(seen.urls(), [url("default"), url("c")]);
}
