use serde_json::{Value, json};

use crate::run::hubauth;
use crate::{KEY, service_bus, signalr};

/// The claims, once an independent library has checked signature, expiry and audience.
fn verified(token: &Value, audience: &str) -> Value {
    let mut validation = jsonwebtoken::Validation::default();
    validation.set_audience(&[audience]);
    let key = jsonwebtoken::DecodingKey::from_secret(KEY.as_bytes()).unwrap();
    let token = token.as_str().unwrap().trim_start_matches("Bearer ");
    jsonwebtoken::decode(token, &key, &validation)
        .unwrap()
        .claims
}

#[test]
fn signalr_and_web_pubsub_tokens_verify() {
    let reply = hubauth("token signalr --hub chat --user alice --claim a=b=c")
        .with(&signalr())
        .json(0);
    let claims = verified(
        &reply["accessToken"],
        "https://demo.service.signalr.net/client/?hub=chat",
    );
    assert_eq!(
        (&claims["nameid"], &claims["a"]),
        (&json!("alice"), &json!("b=c"))
    );

    let local = format!("Endpoint=http://localhost;Port=8080;AccessKey={KEY};Version=1.0; ");
    let line = "token webpubsub --hub chat --role webpubsub.sendToGroup --group g --protocol mqtt";
    let reply = hubauth(line).with(&local).json(0);
    assert_eq!(
        reply["baseUrl"],
        "ws://localhost:8080/clients/mqtt/hubs/chat"
    );
    let claims = verified(
        &reply["token"],
        "http://localhost:8080/clients/mqtt/hubs/chat",
    );
    assert_eq!(
        (&claims["role"], &claims["webpubsub.group"]),
        (&json!(["webpubsub.sendToGroup"]), &json!(["g"]))
    );
    let explained = hubauth("explain --token-file -")
        .with(&local)
        .stdin(reply["url"].as_str().unwrap());
    assert_eq!(explained.json(0)["valid"], true);

    let line = "token rest --url https://demo.service.signalr.net/api/v1/hubs/chat/?excluded=c1";
    let header = hubauth(line).with(&signalr()).json(0);
    let claims = verified(
        &header["authorization"],
        "https://demo.service.signalr.net/api/v1/hubs/chat",
    );
    assert_eq!(
        claims["exp"].as_u64().unwrap() - claims["iat"].as_u64().unwrap(),
        3600
    );
}

#[test]
fn close_on_expiry_sets_both_claims_as_text() {
    let reply = hubauth("token signalr --hub chat --close-on-expiry")
        .with(&signalr())
        .json(0);
    let claims = verified(
        &reply["accessToken"],
        "https://demo.service.signalr.net/client/?hub=chat",
    );
    assert_eq!(claims["asrs.s.coae"], "true");
    assert_eq!(claims["asrs.s.aeo"], claims["exp"].to_string());
}

#[test]
fn a_sas_is_signed_and_explained() {
    let sas = hubauth("token sas --entity orders --ttl 15m --now 1899999100")
        .with(&service_bus())
        .json(0);
    let token = sas["token"].as_str().unwrap();
    assert!(token.contains("sig=aZhoRvbUHsKPOtByYgzOZtOhfoQv6gfrrJMMLufcbQs%3D&se=1900000000"));
    assert_eq!(sas["expiresOn"], 1_900_000_000);

    let explain = |now: u64| {
        hubauth(&format!("explain --token-file - --now {now}"))
            .stdin(format!("Authorization: {token}"))
    };
    let claims = json!({ "sr": "https://demo.servicebus.windows.net/orders", "se": 1_900_000_000, "skn": "send" });
    assert_eq!(
        explain(0).json(0),
        json!({ "kind": "sas", "valid": null, "claims": claims, "problems": [] })
    );
    assert_eq!(
        explain(1_899_999_999).with(&service_bus()).json(0)["valid"],
        true
    );
    assert_eq!(
        explain(1_900_000_000).with(&service_bus()).json(1)["problems"][0]["code"],
        "expired"
    );
}

#[test]
fn a_narrowed_string_has_the_signature_and_no_key() {
    let line = "token sas --entity orders --ttl 15m --now 1899999100 --connection-string";
    let reply = hubauth(line).with(&service_bus()).json(0);
    let text = reply["connection_string"].as_str().unwrap();
    assert_eq!(
        reply,
        json!({ "connection_string": text, "expiresOn": 1_900_000_000 })
    );
    assert!(text.contains("sig=aZhoRvbUHsKPOtByYgzOZtOhfoQv6gfrrJMMLufcbQs%3D&se=1900000000"));
    assert!(
        text.contains(";EntityPath=orders") && !text.contains("SharedAccessKey"),
        "{text}"
    );
    assert_eq!(
        hubauth(line).with(&service_bus()).run().stdout.trim_end(),
        text
    );
    // A signature cannot be narrowed further.
    assert_eq!(hubauth(line).with(text).run().stdout, "");
}

#[test]
fn claims_cannot_drive_the_terminal() {
    let reply = hubauth("token signalr --hub chat --claim")
        .arg("name=a\x1b[2J\nvalid")
        .with(&signalr())
        .json(0);
    let shown = hubauth("explain --token-file -")
        .stdin(reply.to_string())
        .run()
        .stdout;
    assert!(shown.contains(r"a\u{1b}[2J\nvalid"), "{shown}");
}

#[test]
fn a_sas_without_a_key_points_to_the_bearer_token() {
    let entra = "Endpoint=sb://localhost/;AuthType=azure.app;ClientId=a;TenantId=b;ClientSecret=c";
    let failure = hubauth("token sas --entity orders").with(entra).json(2);
    assert!(
        failure["error"]["message"]
            .as_str()
            .unwrap()
            .contains("token rest"),
        "{failure}"
    );
}

#[test]
fn a_web_pubsub_role_that_is_not_known_must_be_asked_for_as_such() {
    let connection = format!("Endpoint=https://demo.webpubsub.azure.com;AccessKey={KEY}");
    let token =
        |roles: &str| hubauth(&format!("token webpubsub --hub chat {roles}")).with(&connection);
    let reply = token("--role webpubsub.getGroupState --unchecked-role webpubsub.future.g").json(0);
    let claims = verified(
        &reply["token"],
        "https://demo.webpubsub.azure.com/client/hubs/chat",
    );
    assert_eq!(
        claims["role"],
        json!(["webpubsub.getGroupState", "webpubsub.future.g"])
    );

    let refusal = token("--role webpubsub.future.g").json(2).to_string();
    assert!(refusal.contains("--unchecked-role"), "{refusal}");
    let patterns = |count| {
        String::from_iter((0..count).map(|n| format!("--role webpubsub.sendToGroups.{n}* ")))
    };
    token(&patterns(9)).json(0);
    token(&patterns(10)).json(2);
}
