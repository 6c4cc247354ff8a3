use signalr_auth::{Access, Diagnosis, Inquiry, diagnose};
use token_signing::{Key, UnixTime, jwt};

use crate::{KEY, NOW, SR, builder, connection_string};

fn examine(token: &str, url: Option<&str>) -> Diagnosis {
    let connection = connection_string("ClientEndpoint=https://gw.example/p")
        .parse()
        .unwrap();
    let inquiry = Inquiry::new(token).connection_string(connection).at(NOW);
    diagnose(&url.into_iter().fold(inquiry, Inquiry::url))
}

fn codes(diagnosis: &Diagnosis) -> Vec<&'static str> {
    diagnosis
        .problems()
        .iter()
        .map(|problem| problem.kind().code())
        .collect()
}

fn token_for(audience: &str, padding: usize) -> String {
    let mut claims = jwt::Claims::new(audience, UnixTime::LATEST);
    jwt::sign(&Key::new(KEY), claims.text("x", &"y".repeat(padding)))
        .unwrap()
        .expose_secret()
        .to_owned()
}

#[test]
fn a_client_token_on_a_rest_call_names_both_audiences() {
    let reply = builder("")
        .signer()
        .unwrap()
        .negotiate(&Access::hub("chat"))
        .unwrap();
    let diagnosis = examine(
        reply.token().expose_secret(),
        Some(&format!("{SR}/api/v1/hubs/chat")),
    );
    assert_eq!(codes(&diagnosis), ["wrong-token-kind"]);
    let message = diagnosis.problems()[0].to_string();
    assert!(
        message.contains(&format!(
            "{SR}/api/v1/hubs/chat, found {SR}/client/?hub=chat"
        )),
        "{message}"
    );
}

#[test]
fn audiences_are_matched_to_requests() {
    let rows: [(&str, &str, &[&str]); 10] = [
        (
            "$/client/?hub=chat",
            "$/client/negotiate?hub=Chat&negotiateVersion=1",
            &[],
        ),
        (
            "$/client/?hub=chat",
            "wss://gw.example/p/client/?hub=chat&id=1",
            &[],
        ),
        (
            "https://gw.example/p/client/?hub=chat",
            "https://gw.example/p/client/?hub=chat",
            &["wrong-audience"],
        ),
        (
            "$/client/?hub=chat",
            "$/client/?hub=other",
            &["wrong-audience"],
        ),
        (
            "$/client/?hub=chat",
            "$/server/?hub=chat",
            &["wrong-token-kind"],
        ),
        (
            "$/api/hubs/chat/:send?api-version=2022-06-01",
            "$/api/hubs/chat/:send?excluded=1",
            &[],
        ),
        (
            "$/api/v1/hubs/chat/",
            "$/api/v1/hubs/chat/",
            &["wrong-audience"],
        ),
        (
            "$/api/v1/hubs/chat",
            "$/api/v1/hubs/chat/users/a",
            &["wrong-audience"],
        ),
        (
            "$/api/v1/hubs/chat/users/client",
            "$/api/v1/hubs/chat/users/client",
            &[],
        ),
        (
            "$/api/v1/auth/accessKey",
            "$/api/v1/auth/accessKey",
            &["wrong-token-kind"],
        ),
    ];
    for (audience, url, expected) in rows {
        let diagnosis = examine(
            &token_for(&audience.replace('$', SR), 0),
            Some(&url.replace('$', SR)),
        );
        assert_eq!(codes(&diagnosis), expected, "{audience} on {url}");
    }
}

#[test]
fn tokens_are_found_in_headers_urls_and_replies() {
    let token = token_for(&format!("{SR}/client/?hub=chat"), 0);
    let forms = [
        format!("authorization: bearer {token}\r\n"),
        format!("{SR}/client/?hub=chat&access_token={token}"),
        format!(r#"{{"url":"{SR}/client/?hub=chat","accessToken":"{token}"}}"#),
    ];
    for form in forms {
        assert_eq!(examine(&form, None).is_valid(), Some(true), "{form}");
    }
    let misplaced = examine(
        &format!("{SR}/client/?access_token={token}&hub=other"),
        None,
    );
    assert_eq!(codes(&misplaced), ["wrong-audience"]);
    assert!(!format!("{misplaced:?}").contains("eyJ"));
}

#[test]
fn another_resource_and_an_overlong_token_are_both_listed() {
    let token = token_for("https://other.service.signalr.net/client/?hub=chat", 4000);
    assert_eq!(
        codes(&examine(&token, None)),
        ["wrong-audience", "too-long"]
    );
}
