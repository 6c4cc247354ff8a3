use axum::Router;
use hubauth_axum::entra::{Requirements, TokenValidator};
use hubauth_axum::rbac::{Assignment, Scope, Tenant, roles};
use hubauth_axum::servicebus::rules::Rights;
use hubauth_axum::servicebus::{Builder, Client, ErrorKind, requests};
use hubauth_axum::{Entity, SasIssuer};
use hubauth_emulator::Emulator;
use serde_json::json;

use crate::call;

const CONFIG: &str = r#"
[[resources]]
name = "servicebus"
service = "servicebus"
queues = ["orders", "orders2", "invoices"]
rules = [{ name = "send", rights = ["Send"] }, { name = "listen", rights = ["Listen"] }]
"#;

/// The app `nobody` may send to `orders`, and do nothing else.
fn issuer(azure: &Emulator) -> SasIssuer {
    let namespace: Scope =
        "/subscriptions/s/resourceGroups/g/providers/Microsoft.ServiceBus/namespaces/bus"
            .parse()
            .unwrap();
    let (mut tenant, caller) = (Tenant::new(), azure.app("nobody").unwrap());
    tenant
        .assign(Assignment::new(
            caller.object_id(),
            roles::SERVICE_BUS_DATA_SENDER,
            namespace.child("queues", "orders").unwrap(),
        ))
        .unwrap();
    let validator = TokenValidator::new(
        Requirements::new(&azure.tenant_id(), "api://owner"),
        &azure.credential_options(),
    )
    .unwrap();
    let client =
        |rule| Client::new(azure.servicebus().rule_connection_string(rule).unwrap()).unwrap();
    let issuer = SasIssuer::with_roles(validator, tenant, namespace)
        .rule(Rights::LISTEN, &client("listen"))
        .rule(Rights::SEND, &client("send"));
    ["orders", "orders2", "invoices"]
        .map(Entity::queue)
        .into_iter()
        .fold(issuer, SasIssuer::entity)
}

#[tokio::test]
async fn a_sender_to_orders_gets_nothing_else_whatever_it_asks_for() {
    let azure = Emulator::builder().config(CONFIG).start().unwrap();
    let app = Router::new().route("/", issuer(&azure).route().unwrap());
    let header = format!(
        "Bearer {}",
        azure
            .app("nobody")
            .unwrap()
            .access_token("api://owner")
            .unwrap()
            .expose_secret()
    );
    let names = [
        "orders",
        "ORDERS",
        "orders2",
        "invoices",
        "",
        "/",
        ".",
        "..",
        "orders/",
        "orders/..",
        "orders/../invoices",
        "orders/%2e%2e",
        "orders/a/b",
        "orders?/../invoices",
        "orders#",
        "orders\\..",
        "orders\0",
        "order\u{17f}",
        "*",
        "$Resources/Queues",
        "orders&sr=x",
    ];
    let mut granted = Vec::new();
    for (entity, right) in names
        .iter()
        .flat_map(|name| ["send", "listen", "manage", "send,listen"].map(|right| (*name, right)))
    {
        let (status, headers, body) = call(
            &app,
            "POST",
            &[("authorization", &header)],
            json!({ "entity": entity, "right": right }),
        )
        .await;
        assert!(matches!(status, 200 | 403) && headers["cache-control"] == "no-store");
        granted.extend(
            body["token"]
                .as_str()
                .map(|token| (entity, right, token.to_owned())),
        );
    }
    assert!(
        matches!(
            granted.as_slice(),
            [("orders", "send", _), ("ORDERS", "send", _)]
        ),
        "{granted:?}"
    );
    assert_eq!(
        call(
            &app,
            "POST",
            &[],
            json!({ "entity": "orders", "right": "send" })
        )
        .await
        .0,
        401
    );

    // What the token really opens, as the service judges it.
    let token = granted.remove(1).2;
    let root = Builder::new(azure.servicebus().connection_string().unwrap())
        .signer()
        .unwrap();
    let rows = [
        (requests::send("orders"), 201),
        (requests::send("orders2"), 401),
        (requests::receive_and_delete("orders"), 401),
        (requests::get_entity("orders"), 401),
    ];
    for (request, expected) in rows {
        let mut request = root.authorize(&request).unwrap();
        request
            .headers_mut()
            .insert("authorization", token.parse().unwrap());
        let response = azure
            .http_client()
            .send(request, hubauth_http::Repeat::Never, &azure.clock())
            .await
            .unwrap();
        assert_eq!(response.status(), expected);
    }
    let life = token_signing::sas::Token::parse(&token)
        .unwrap()
        .expires_at()
        .saturating_since(azure.clock().now());
    assert!(life.as_secs() <= 300);
}

#[test]
fn a_setup_that_would_give_more_is_refused() {
    let azure = Emulator::builder().config(CONFIG).start().unwrap();
    let client = |text| {
        Builder::new(text)
            .options(azure.options())
            .client()
            .unwrap()
    };
    let setups = [
        issuer(&azure).entity(Entity::queue("Orders/eu")),
        issuer(&azure).entity(Entity::topic("orders")),
        issuer(&azure).rule(
            Rights::MANAGE,
            &client(azure.servicebus().rule_connection_string("send").unwrap()),
        ),
        issuer(&azure).rule(
            Rights::SEND,
            &client(azure.servicebus().connection_string().unwrap()),
        ),
        issuer(&azure).rule(
            Rights::SEND,
            &client(azure.servicebus().entra_connection_string("owner").unwrap()),
        ),
    ];
    for setup in setups {
        assert_eq!(
            setup.route::<()>().unwrap_err().kind(),
            ErrorKind::Configuration
        );
    }
    assert!(
        issuer(&azure)
            .entity(Entity::topic("t"))
            .entity(Entity::subscription("t", "s"))
            .route::<()>()
            .is_ok()
    );
}
