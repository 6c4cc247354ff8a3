//! Strings that Microsoft's JS and Python SDKs parsed; the file names their versions.

use connstr_parse::{Auth, ConnectionString, ErrorKind};
use serde_json::Value;

fn expected_refusal(id: &str) -> Option<ErrorKind> {
    Some(match id {
        "duplicate-key" => ErrorKind::DuplicateKey,
        "signature-and-key" => ErrorKind::ConflictingAuth,
        "name-only" | "key-only" | "no-endpoint" => ErrorKind::MissingKey,
        "hostname-key" => ErrorKind::IotHubString,
        "part-without-equals" | "bare-host" => ErrorKind::Syntax,
        "empty" => ErrorKind::Empty,
        _ => return None,
    })
}

#[test]
fn each_string_is_refused_by_design_or_read_as_the_sdk_reads_it() {
    let file: Value =
        serde_json::from_str(include_str!("data/servicebus-connection-strings.json")).unwrap();
    let cases = file["cases"].as_array().unwrap();
    assert_eq!(cases.len(), 27);
    for case in cases {
        let id = case["id"].as_str().unwrap();
        let result = case["input"].as_str().unwrap().parse::<ConnectionString>();
        assert_eq!(
            result.as_ref().err().map(|error| error.kind()),
            expected_refusal(id),
            "{id}"
        );
        let Ok(parsed) = result else { continue };

        // The JS SDK cannot read lower-case names, so that case must match its plain twin.
        let js = if id == "lower-case-keys" {
            &cases[0]["js"]
        } else {
            &case["js"]
        };
        let host = js["fullyQualifiedNamespace"]
            .as_str()
            .or(js["endpoint"].as_str());
        assert_eq!(Some(parsed.endpoint().authority()), host, "{id}");
        assert_eq!(parsed.entity_path(), js["entityPath"].as_str(), "{id}");
        assert_eq!(
            parsed.auth().key_name(),
            js["sharedAccessKeyName"].as_str(),
            "{id}"
        );
        let key = parsed.auth().key().map(|key| key.expose_secret());
        assert_eq!(key, js["sharedAccessKey"].as_str(), "{id}");
        assert_eq!(
            parsed.uses_development_emulator(),
            id.starts_with("emulator"),
            "{id}"
        );
        assert_eq!(
            parsed.auth().kind() == "managed-identity",
            id == "managed-identity",
            "{id}"
        );
        if let Some(token) = js["sharedAccessSignature"].as_str() {
            let token = format!(
                "SharedAccessSignature {}",
                token.rsplit(' ').next().unwrap()
            );
            assert_eq!(
                parsed.auth(),
                &Auth::SharedAccessSignature(token.into()),
                "{id}"
            );
        }
    }
}
