//! What `explain` and the libraries' `diagnose` say of tokens that are easy to misjudge.

use hubauth_core::{Service, UnixTime};
use jsonwebtoken::{EncodingKey, Header};
use serde_json::{Value, json};
use signalr_auth::Inquiry;

use crate::run::hubauth;
use crate::{KEY, service_bus, signalr};

const NOW: u64 = 1_899_990_000;
const TUNNEL: &str = "wss://demo.servicebus.windows.net/$hc/tunnel?sb-hc-action=connect";
/// Signed with Python's `hmac` for `http://demo.servicebus.windows.net/tunnel`, as Relay's SDK would.
const RELAY_TOKEN: &str = "SharedAccessSignature sr=http%3A%2F%2Fdemo.servicebus.windows.net%2Ftunnel&sig=1K4rOMp%2BVrLDJzmYjvJYnv6K1AP7Dn2lMVP0ZY5ZiE4%3D&se=1900000000&skn=send";
const TENANT: &str = "aaaaaaaa-0000-4000-8000-000000000001";

/// The verdict and the problems' codes, on which the program and the library must agree.
#[track_caller]
fn verdict(token: &str, url: Option<&str>, connection: &str) -> Value {
    let mut inquiry = Inquiry::new(token).at(UnixTime::from_secs(NOW));
    inquiry = inquiry.connection_string(connection.parse().unwrap());
    let mut run = hubauth(&format!("explain --token-file - --now {NOW}")).with(connection);
    if let Some(url) = url {
        inquiry = inquiry.url(url);
        run = run.arg("--url").arg(url);
    }
    let diagnosis = match inquiry.service() {
        Service::ServiceBus => servicebus_auth::diagnose(&inquiry),
        Service::WebPubSub => webpubsub_auth::diagnose(&inquiry),
        _ => signalr_auth::diagnose(&inquiry),
    };
    let codes = Vec::from_iter(
        diagnosis
            .problems()
            .iter()
            .map(|problem| problem.kind().code()),
    );
    let verdict = json!([diagnosis.is_valid(), codes]);

    let shown = run.stdin(token).json(i32::from(!codes.is_empty()));
    let codes = Vec::from_iter(
        shown["problems"]
            .as_array()
            .unwrap()
            .iter()
            .map(|p| &p["code"]),
    );
    assert_eq!(json!([shown["valid"], codes]), verdict);
    verdict
}

fn jwt(key: &str, kid: Option<&str>, claims: &Value) -> String {
    let header = Header {
        kid: kid.map(str::to_owned),
        ..Header::default()
    };
    jsonwebtoken::encode(
        &header,
        claims,
        &EncodingKey::from_secret(key.as_bytes()).unwrap(),
    )
    .unwrap()
}

/// An Entra token's signature is not checked, so any will do.
fn entra_token(audience: &str, tenant: &str) -> String {
    let token = jwt(
        "k",
        None,
        &json!({ "aud": audience, "tid": tenant, "exp": NOW + 60 }),
    );
    format!("eyJhbGciOiJSUzI1NiJ9.{}", token.split_once('.').unwrap().1)
}

#[test]
fn a_relay_token_covers_its_websocket_url_and_no_other() {
    let on = |url: &str| verdict(RELAY_TOKEN, Some(url), &service_bus());
    assert_eq!(on(TUNNEL), json!([true, []]));
    assert_eq!(
        on("wss://demo.servicebus.windows.net:443/%24HC/tunnel/more"),
        json!([true, []])
    );
    for path in [
        "$hc/tunnel2",
        "$hc",
        "other/$hc/tunnel",
        "$hc/$hc/tunnel",
        "$hc/tunnel/../x",
    ] {
        let url = format!("wss://demo.servicebus.windows.net/{path}");
        assert_eq!(on(&url), json!([false, ["wrong-audience"]]), "{path}");
    }
    let by_entra = |audience| verdict(&entra_token(audience, TENANT), Some(TUNNEL), &service_bus());
    assert_eq!(by_entra("https://relay.azure.net"), json!([null, []]));
    assert_eq!(
        by_entra("https://servicebus.azure.net"),
        json!([false, ["wrong-audience"]])
    );
}

#[test]
fn a_token_is_taken_from_sb_hc_token() {
    let encoded = RELAY_TOKEN
        .replace('%', "%25")
        .replace('=', "%3D")
        .replace('&', "%26");
    for blank in ["%20", "+"] {
        let pair = format!("sb-hc-token={}", encoded.replace(' ', blank));
        let url = format!("{TUNNEL}&{pair}");
        assert_eq!(verdict(&pair, None, &service_bus()), json!([true, []]));
        assert_eq!(verdict(&url, None, &service_bus()), json!([true, []]));
        let elsewhere = url.replacen("/tunnel", "/other", 1);
        assert_eq!(
            verdict(&elsewhere, None, &service_bus()),
            json!([false, ["wrong-audience"]])
        );
    }
}

#[test]
fn what_is_no_token_is_named_and_not_shown() {
    let narrowed =
        format!("Endpoint=sb://demo.servicebus.windows.net/;SharedAccessSignature={RELAY_TOKEN}");
    let rows = [
        (signalr(), "a connection string"),
        (service_bus(), "a connection string"),
        (
            format!("SETTING={}", service_bus().to_lowercase()),
            "a connection string",
        ),
        (
            "Endpoint=https://a.b.c;AuthType=azure".to_owned(),
            "a connection string",
        ),
        (narrowed, "the value of SharedAccessSignature"),
        ("wss://a.b.c/client/hubs/chat".to_owned(), "a URL"),
        ("a.b.c".to_owned(), "expected a JWT"),
    ];
    for (text, expected) in rows {
        assert_eq!(
            verdict(&text, None, &signalr()),
            json!([false, ["malformed"]]),
            "{text}"
        );
        let shown = hubauth("explain --token-file -").stdin(text).json(1);
        assert_eq!(shown["kind"], "unknown");
        let shown = shown.to_string();
        assert!(
            shown.contains(expected) && !shown.contains(KEY) && !shown.contains("sig="),
            "{shown}"
        );
    }
}

#[test]
fn an_entra_token_must_be_of_the_strings_tenant() {
    let other = "bbbbbbbb-0000-4000-8000-000000000002";
    for (endpoint, audience) in [
        (
            "https://demo.service.signalr.net",
            "https://signalr.azure.com",
        ),
        (
            "https://demo.webpubsub.azure.com",
            "https://webpubsub.azure.com",
        ),
        (
            "sb://demo.servicebus.windows.net",
            "https://servicebus.azure.net",
        ),
    ] {
        let against = |tenant: &str| {
            let app = format!("AuthType=azure.app;ClientId=a;ClientSecret=b;TenantId={tenant}");
            verdict(
                &entra_token(audience, TENANT),
                None,
                &format!("Endpoint={endpoint};{app}"),
            )
        };
        assert_eq!(against(other), json!([false, ["wrong-issuer"]]));
        assert_eq!(against(&TENANT.to_uppercase()), json!([null, []]));
        // Only Entra ID knows which id a domain stands for.
        assert_eq!(against("contoso.onmicrosoft.com"), json!([null, []]));
    }
}

#[test]
fn a_minted_token_is_unverified_and_never_valid() {
    let connection = format!("Endpoint=https://demo.webpubsub.azure.com;AccessKey={KEY}");
    let (issuer, kid) = (
        "https://webpubsub.azure.com",
        Some("s-0f8fad5b-d9cb-469f-a165-70867728950e"),
    );
    let of = |key: &str, kid, issuer: &str, path: &str, exp: u64| {
        let audience = format!("https://demo.webpubsub.azure.com{path}");
        jwt(
            key,
            kid,
            &json!({ "iss": issuer, "aud": audience, "exp": exp }),
        )
    };
    let (client, later, refused) = (
        "/client/hubs/chat",
        NOW + 60,
        json!([false, ["bad-signature"]]),
    );
    let rows = [
        (of("other", kid, issuer, client, later), json!([null, []])),
        (
            of("other", kid, issuer, client, NOW),
            json!([false, ["expired"]]),
        ),
        (of(KEY, kid, issuer, client, later), json!([true, []])),
        (of("other", None, issuer, client, later), refused.clone()),
        (of("other", kid, "me", client, later), refused.clone()),
        (
            of("other", kid, issuer, "/api/hubs/client/:send", later),
            refused,
        ),
    ];
    for (token, expected) in &rows {
        assert_eq!(verdict(token, None, &connection), *expected, "{token}");
    }
    let shown = hubauth(&format!("explain --token-file - --now {NOW}"))
        .stdin(&*rows[0].0)
        .run();
    assert!(
        shown.stdout.contains("signed by the service"),
        "{}",
        shown.stdout
    );
}

#[test]
fn a_temporary_keys_token_is_unverified_and_never_valid() {
    let of = |key: &str, kid, path: &str| {
        let audience = format!("https://demo.service.signalr.net{path}");
        verdict(
            &jwt(key, kid, &json!({ "aud": audience, "exp": NOW + 60 })),
            None,
            &signalr(),
        )
    };
    let (client, refused) = ("/client/?hub=chat", json!([false, ["bad-signature"]]));
    assert_eq!(of("other", Some(TENANT), client), json!([null, []]));
    assert_eq!(of(KEY, Some(TENANT), client), json!([true, []]));
    // Microsoft's SDK gives an access key's hash code as its id.
    assert_eq!(of("other", Some("-1234567"), client), refused);
    assert_eq!(of("other", None, client), refused);
    assert_eq!(of("other", Some(TENANT), "/api/hubs/chat/:send"), refused);
}
