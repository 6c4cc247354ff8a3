use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use pollster::block_on;
use serde_json::json;
use servicebus_auth::*;

use crate::{HOST, KEY, NOW, builder, connection_string};

const ORDERS: &str = "SharedAccessSignature sr=https%3A%2F%2Fdemo.servicebus.windows.net%2Forders\
                      &sig=aZhoRvbUHsKPOtByYgzOZtOhfoQv6gfrrJMMLufcbQs%3D&se=1900000000&skn=send";

fn signer(more: &str) -> Signer {
    builder(connection_string("send", KEY) + more)
        .signer()
        .unwrap()
}

#[test]
fn a_token_is_for_the_entity_over_http_and_amqp() {
    let token = signer("").token(&Access::entity("/orders/")).unwrap();
    assert_eq!(
        json!(token),
        json!({ "token": ORDERS, "expiresOn": 1_900_000_000 })
    );
    let put = token.put_token();
    assert_eq!(
        (put.operation, put.token_type),
        ("put-token", "servicebus.windows.net:sastoken")
    );
    assert_eq!(
        (put.name, put.body.expose_secret()),
        (format!("sb://{HOST}/orders"), ORDERS)
    );

    let request = signer("")
        .authorize(&requests::send("orders").json("hi"))
        .unwrap();
    assert_eq!(
        request.uri().to_string(),
        format!("https://{HOST}/orders/messages")
    );
    assert_eq!(request.headers()["authorization"], ORDERS);
}

#[test]
fn entity_path_is_the_default_and_the_limit() {
    let signer = signer(";EntityPath=orders\n");
    assert_eq!(
        signer
            .token(&Access::default())
            .unwrap()
            .token()
            .expose_secret(),
        ORDERS
    );
    assert!(
        signer
            .token(&Access::entity("Orders/$DeadLetterQueue"))
            .is_ok()
    );
    let error = signer
        .token(&Access::entity("invoices"))
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("orders") && error.contains("invoices"),
        "{error}"
    );
    let namespace = Access::resource(format!("sb://{HOST}/"));
    let error = signer.token(&namespace).unwrap_err();
    assert!(error.to_string().contains("is for EntityPath="), "{error}");
}

#[test]
fn no_entity_name_widens_a_token() {
    for name in [
        "",
        "/",
        ".",
        "a/..",
        "a//b",
        "?x",
        "#x",
        "%2e%2e",
        "a\\..",
        " ",
        "a;EntityPath=b",
    ] {
        assert_eq!(
            signer("").token(&Access::entity(name)).unwrap_err().kind(),
            ErrorKind::InvalidInput,
            "{name}"
        );
        let error = signer("").authorize(&requests::send(name)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput, "{name}");
    }
}

#[test]
fn a_narrowed_string_holds_no_key_and_works_only_for_its_entity_and_time() {
    let narrowed = signer(";Other=x")
        .connection_string(&Access::entity("orders"))
        .unwrap()
        .to_secret();
    let text = format!("Endpoint=sb://{HOST}/;SharedAccessSignature={ORDERS};EntityPath=orders");
    assert_eq!(narrowed.expose_secret(), text);

    let holder = builder(text.replace(";EntityPath=orders", ""))
        .signer()
        .unwrap();
    assert_eq!(
        holder
            .token(&Access::default())
            .unwrap()
            .token()
            .expose_secret(),
        ORDERS
    );
    let error = holder.token(&Access::entity("invoices")).unwrap_err();
    assert!(error.to_string().contains("does not cover"), "{error}");
    let error = holder
        .connection_string(&Access::entity("orders/a"))
        .unwrap_err();
    assert!(error.to_string().contains("cannot sign another"), "{error}");
    let late = Builder::new(text).options(Options::new().clock(Clock::fixed(UnixTime::LATEST)));
    assert!(
        late.signer()
            .unwrap()
            .token(&Access::default())
            .unwrap_err()
            .to_string()
            .contains("expired")
    );
}

#[test]
fn an_endpoint_alone_suggests_that_a_shell_cut_the_string() {
    let error = Signer::new(format!("Endpoint=sb://{HOST}/")).unwrap_err();
    assert!(
        error.to_string().contains("shell may have cut it at `;`"),
        "{error}"
    );
}

#[test]
fn the_provider_renews_before_expiry_and_when_the_key_changes() {
    let seconds = Arc::new(AtomicU64::new(0));
    let clock = Clock::from_fn({
        let seconds = Arc::clone(&seconds);
        move || UnixTime::from_secs(seconds.load(Ordering::Relaxed))
    });
    let builder = || {
        Builder::new(connection_string("send", KEY)).options(Options::new().clock(clock.clone()))
    };
    let client = builder().client().unwrap();
    let provider = client.provider(Access::entity("orders"));
    let plain = builder()
        .signer()
        .unwrap()
        .provider(Access::entity("orders"));
    for (now, expiry) in [(0, 3600), (2699, 3600), (2700, 6300), (9000, 12_600)] {
        seconds.store(now, Ordering::Relaxed);
        assert_eq!(
            block_on(provider.token()).unwrap().valid_until().as_secs(),
            expiry
        );
        assert_eq!(plain.token().unwrap().valid_until().as_secs(), expiry);
    }
    client
        .replace(connection_string("other", "new key"))
        .unwrap();
    assert!(
        block_on(provider.token())
            .unwrap()
            .token()
            .expose_secret()
            .ends_with("skn=other")
    );
}

#[test]
fn a_diagnosis_checks_the_rule_name_and_the_url() {
    let inquiry = Inquiry::new(ORDERS)
        .at(NOW)
        .connection_string(connection_string("listen", KEY).parse().unwrap());
    let diagnosis = diagnose(&inquiry.url(&format!("https://{HOST}/orders2/messages")));
    let codes: Vec<_> = diagnosis
        .problems()
        .iter()
        .map(|problem| problem.kind().code())
        .collect();
    assert_eq!(codes, ["wrong-audience", "wrong-key-name"]);
}

#[test]
fn a_narrowed_string_names_the_entity_that_microsofts_clients_expect() {
    let rows = [
        ("events/Subscriptions/audit", "events"),
        (
            "eu/events/subscriptions/audit/$DeadLetterQueue",
            "eu/events",
        ),
        ("orders/$DeadLetterQueue", "orders"),
        ("telemetry/publishers/device-1", "telemetry"),
        ("orders/eu", "orders/eu"),
    ];
    for (path, entity) in rows {
        let narrowed = signer("").connection_string(&Access::entity(path)).unwrap();
        assert_eq!(narrowed.entity_path(), Some(entity));

        let holder = builder(narrowed.to_secret().expose_secret().to_owned())
            .signer()
            .unwrap();
        let token = holder.token(&Access::default()).unwrap();
        assert_eq!(token.put_token().name, format!("sb://{HOST}/{path}"));
        let outcome = holder.token(&Access::entity(entity));
        if path == entity {
            outcome.unwrap();
        } else {
            let error = outcome.unwrap_err();
            assert!(error.to_string().contains("does not cover"), "{error}");
        }
    }
}

#[test]
fn a_relay_url_is_signed_without_its_websocket_prefix() {
    let expected = signer("")
        .token(&Access::entity("tunnel"))
        .unwrap()
        .authorization();
    for prefix in ["$hc", "%24hc"] {
        let url = format!("wss://{HOST}/{prefix}/tunnel?sb-hc-action=listen");
        assert_eq!(signer("").authorization(&url).unwrap(), expected);
    }
}

#[test]
fn a_header_is_made_only_for_a_scheme_that_is_known_to_use_tls() {
    let string = "Endpoint=sb://demo.example/;SharedAccessKeyName=app;SharedAccessKey=k";
    let signer = servicebus_auth::Signer::new(string).unwrap();
    for scheme in ["https", "wss", "sb", "amqps"] {
        signer
            .authorization(&format!("{scheme}://demo.example/orders"))
            .unwrap();
    }
    for scheme in ["http", "ws", "amqp", "ftp"] {
        let error = signer
            .authorization(&format!("{scheme}://demo.example/orders"))
            .unwrap_err();
        assert!(
            error.to_string().contains("would expose the token"),
            "{scheme}: {error}"
        );
    }
}
