use std::time::Duration;

use hubauth_emulator::Emulator;

use super::{Reply, bearer, call, start};

impl Reply {
    /// The text of a Service Bus error, up to its tracking id.
    #[track_caller]
    fn detail(&self) -> &str {
        assert_eq!(self.status, "401 Unauthorized");
        assert_eq!(
            self.header("content-type"),
            Some("application/xml; charset=utf-8")
        );
        let rest = self
            .body
            .strip_prefix("<Error><Code>401</Code><Detail>")
            .unwrap();
        assert!(rest.contains("_G1, SystemTracker:localhost:") && rest.contains(", Timestamp:20"));
        rest.split_once(" TrackingId:").unwrap().0
    }
}

/// A token for a whole namespace.
fn sas(azure: &Emulator, rule: &str) -> String {
    let signer =
        servicebus_auth::Signer::new(azure.servicebus().rule_connection_string(rule).unwrap());
    let token = signer
        .unwrap()
        .token(&servicebus_auth::Access::default())
        .unwrap();
    token.token().expose_secret().to_owned()
}

#[tokio::test]
async fn service_bus_shows_its_public_feed_whatever_the_rights() {
    let azure = start();
    let bus = azure.servicebus();
    let (send, nobody) = (
        sas(&azure, "send"),
        bearer(&azure, "nobody", "https://servicebus.azure.net"),
    );
    for (line, token) in [
        ("GET /", None),
        ("GET /absent", Some(&*send)),
        ("GET /absent", Some(&*nobody)),
    ] {
        let reply = call(&bus, line, token).await;
        assert_eq!(reply.status, "200 OK", "{line}");
        assert!(
            reply.body.contains(">Publicly Listed Services</title>"),
            "{}",
            reply.body
        );
    }
    let refusal = call(&bus, "GET /absent", Some(&sas(&start(), "send"))).await;
    assert_eq!(
        refusal.detail(),
        "InvalidSignature: The token has an invalid signature."
    );
}

#[tokio::test]
async fn service_bus_words_an_administration_refusal_in_the_body() {
    let azure = start();
    let (bus, list) = (azure.servicebus(), "GET /$Resources/queues?$top=1");
    let (root, send) = (
        sas(&azure, "RootManageSharedAccessKey"),
        sas(&azure, "send"),
    );
    let (wrong_key, nobody) = (
        sas(&start(), "send"),
        bearer(&azure, "nobody", "https://servicebus.azure.net"),
    );
    let rows = [
        (
            list,
            Some(&*wrong_key),
            "claim is empty or token is invalid.",
        ),
        (list, None, "claim is empty or token is invalid."),
        (
            list,
            Some(&*send),
            "Manage,EntityRead claims required for this operation.",
        ),
        (
            "GET /orders",
            Some(&*send),
            "Manage,EntityRead claims required for this operation.",
        ),
        (
            list,
            Some(&*nobody),
            "Authorization failed for specified action: Manage,EntityRead,Send,Listen.",
        ),
        (
            "PUT /new",
            Some(&*send),
            "Authorization failed for specified action: Manage,EntityWrite.",
        ),
        (
            "DELETE /orders",
            Some(&*send),
            "Manage claim is required for this operation.",
        ),
    ];
    for (line, token, detail) in rows {
        assert_eq!(call(&bus, line, token).await.detail(), detail, "{line}");
    }
    for (line, titles) in [
        (list, &["Queues", "invoices"][..]),
        ("GET /$Resources/Queues?$skip=1", &["Queues", "orders"]),
        ("GET /%24Resources/topics", &["Topics", "events"]),
    ] {
        let body = call(&bus, line, Some(&root)).await.body;
        let found = body
            .split(r#"<title type="text">"#)
            .skip(1)
            .filter_map(|rest| rest.split('<').next());
        assert_eq!(Vec::from_iter(found), titles);
    }

    azure.advance(Duration::from_secs(7200));
    let expiry = token_signing::sas::Token::parse(&root)
        .unwrap()
        .expires_at()
        .to_string();
    let expected = format!(
        "ExpiredToken: The token is expired. Expiration time: '{}'.",
        expiry.replace('T', " ")
    );
    assert_eq!(
        call(&bus, "GET /orders", Some(&root)).await.detail(),
        expected
    );
}

#[tokio::test]
async fn service_bus_words_a_message_refusal_in_the_status_line() {
    let azure = start();
    let lacks = |right: &str| {
        format!(
            "401 SubCode=40100: Unauthorized : Unauthorized access for '{right}' operation on endpoint 'sb://localhost/orders/messages"
        )
    };
    let rows = [
        (
            "POST /orders/messages",
            sas(&azure, "listen"),
            lacks("Send"),
        ),
        (
            "POST /orders/messages",
            bearer(&azure, "reader", "https://servicebus.azure.net"),
            lacks("Send"),
        ),
        (
            "DELETE /orders/messages/head",
            sas(&azure, "send"),
            lacks("Listen"),
        ),
        (
            "POST /orders/messages",
            sas(&start(), "send"),
            "401 SubCode=40103: Invalid authorization token signature".into(),
        ),
    ];
    for (line, token, status) in rows {
        let reply = call(&azure.servicebus(), line, Some(&token)).await;
        assert!(reply.status.starts_with(&status), "{}", reply.status);
        assert_eq!(reply.body, "");
    }
}
