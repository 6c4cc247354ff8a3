//! Which callers the SAS issuer believes, and how far its tokens reach.

use axum::Router;
use hubauth_axum::rbac::{
    Assignment, DenyAssignment, Permissions, Plane, Principal, PrincipalKind, Scope, Tenant, roles,
};
use hubauth_axum::servicebus::Client;
use hubauth_axum::servicebus::rules::Rights;
use hubauth_axum::{Entity, SasIssuer};
use serde_json::{Value, json};

use crate::call;
use crate::directory::{Directory, USER};

const DEV: &str = "dev.servicebus.windows.net";
const SENDERS: &str = "dddddddd-0000-0000-0000-000000000004";
const BARRED: &str = "eeeeeeee-0000-0000-0000-000000000005";

fn namespace() -> Scope {
    "/subscriptions/s/resourceGroups/g/providers/Microsoft.ServiceBus/namespaces/Dev"
        .parse()
        .unwrap()
}

fn string(host: &str, rule: &str, key: &str) -> String {
    format!("Endpoint=sb://{host}/;SharedAccessKeyName={rule};SharedAccessKey={key}")
}

fn client(host: &str, rule: &str, key: &str) -> Client {
    Client::new(string(host, rule, key).as_str()).unwrap()
}

fn sender(principal: &str) -> Tenant {
    let mut tenant = Tenant::new();
    tenant
        .assign(Assignment::new(
            principal,
            roles::SERVICE_BUS_DATA_SENDER,
            namespace(),
        ))
        .unwrap();
    tenant
}

fn issuer(directory: &Directory, tenant: Tenant, send_rule: &Client) -> SasIssuer {
    SasIssuer::with_roles(directory.validator(), tenant, namespace())
        .entity(Entity::queue("orders"))
        .rule(Rights::SEND, send_rule)
}

fn app(issuer: SasIssuer) -> Router {
    Router::new().route("/", issuer.route().unwrap())
}

async fn status(app: &Router, directory: &Directory, claims: &Value) -> u16 {
    let body = json!({ "entity": "orders", "right": "send" });
    call(
        app,
        "POST",
        &[("authorization", &directory.bearer(claims))],
        body,
    )
    .await
    .0
}

#[tokio::test]
async fn an_id_token_is_not_an_access_token() {
    let directory = Directory::new();
    let app = app(issuer(&directory, sender(USER), &client(DEV, "send", "k")));
    let rows = [
        (json!({}), 401),
        (
            json!({ "nonce": "n", "name": "Pat", "roles": ["Admin"] }),
            401,
        ),
        (json!({ "appid": "" }), 401),
        // OpenID Connect lets an ID token have azp.
        (json!({ "azp": "c", "nonce": "n" }), 401),
        (json!({ "azp": "c", "at_hash": "h" }), 401),
        (json!({ "azp": "c", "c_hash": "h" }), 401),
        (json!({ "azp": "c", "scp": "send", "nonce": "n" }), 200),
        (json!({ "azp": "c", "scp": "send" }), 200),
        // A managed identity with no app role has neither scp nor roles.
        (json!({ "appid": "c" }), 200),
    ];
    for (claims, expected) in rows {
        assert_eq!(
            status(&app, &directory, &claims).await,
            expected,
            "{claims}"
        );
    }
}

#[tokio::test]
async fn a_groups_claim_can_grant_and_deny_but_cannot_lift_a_deny() {
    let directory = Directory::new();
    let denied = |mut tenant: Tenant, members: Option<&[&str]>| {
        let deny = DenyAssignment::new("barred", namespace())
            .with_block(Permissions::new().include(Plane::Data, ["*"]))
            .with_principal(Principal::new(BARRED).with_kind(PrincipalKind::Group));
        tenant.deny(deny);
        if let Some(members) = members {
            tenant.add_members(BARRED, members.iter().copied());
        }
        tenant
    };
    let rows = [
        (
            denied(sender(USER), None),
            json!({ "groups": ["Sales"] }),
            403,
        ),
        (
            denied(sender(USER), None),
            json!({ "groups": ["S-1-5-21-1-2-3-513", SENDERS] }),
            403,
        ),
        // An app can be set to list only the groups that are assigned to it.
        (
            denied(sender(USER), None),
            json!({ "groups": [SENDERS] }),
            403,
        ),
        (
            denied(sender(SENDERS), None),
            json!({ "groups": [SENDERS] }),
            403,
        ),
        (
            denied(sender(USER), None),
            json!({ "groups": [SENDERS], "hasgroups": "true" }),
            403,
        ),
        (
            denied(sender(USER), None),
            json!({ "_claim_names": "groups" }),
            403,
        ),
        (
            denied(sender(USER), Some(&["other"])),
            json!({ "groups": [BARRED] }),
            403,
        ),
        (
            denied(sender(SENDERS), Some(&[USER])),
            json!({ "groups": [SENDERS] }),
            403,
        ),
        (sender("sales"), json!({ "groups": ["sales"] }), 403),
        (sender(SENDERS), json!({}), 403),
        (
            sender(SENDERS),
            json!({ "groups": ["Sales", SENDERS] }),
            200,
        ),
        (
            denied(sender(SENDERS), Some(&["other"])),
            json!({ "groups": [SENDERS] }),
            200,
        ),
        (
            denied(sender(USER), Some(&["other"])),
            json!({ "groups": ["Sales"] }),
            200,
        ),
    ];
    for (row, (tenant, mut claims, expected)) in rows.into_iter().enumerate() {
        claims["azp"] = json!("c");
        let app = app(issuer(&directory, tenant, &client(DEV, "send", "k")));
        assert_eq!(
            status(&app, &directory, &claims).await,
            expected,
            "row {row}: {claims}"
        );
    }
}

#[test]
fn a_setup_whose_tokens_would_reach_further_is_refused() {
    let directory = Directory::new();
    let on = |host| issuer(&directory, sender(USER), &client(host, "send", "k"));
    let under_a_topic = namespace().child("topics", "t").unwrap();
    let refused = [
        (on(DEV).entity(Entity::subscription("t", "")), "name"),
        (on(DEV).entity(Entity::subscription("t", "/")), "name"),
        (on(DEV).entity(Entity::subscription("t", "a/b")), "name"),
        (on(DEV).entity(Entity::subscription("", "s")), "name"),
        (on(DEV).entity(Entity::topic("t/..")), "name"),
        (
            on(DEV).rule(Rights::LISTEN, &client(DEV, "send", "k")),
            "both Send and Listen",
        ),
        (
            on(DEV).rule(Rights::LISTEN, &client(DEV, "SEND", "second")),
            "both Send and Listen",
        ),
        (
            on(DEV).rule(Rights::LISTEN, &client(DEV, "listen", "k")),
            "both Send and Listen",
        ),
        (on("prod.servicebus.windows.net"), "prod"),
        (on("prod.servicebus.windows.net."), "prod"),
        (on("dev2.servicebus.chinacloudapi.cn"), "dev2"),
        (
            SasIssuer::with_roles(directory.validator(), sender(USER), under_a_topic)
                .rule(Rights::SEND, &client(DEV, "send", "k")),
            "resource id",
        ),
    ];
    for (row, (setup, says)) in refused.into_iter().enumerate() {
        let message = setup.route::<()>().err().map(|error| error.to_string());
        assert!(
            message.as_ref().is_some_and(|text| text.contains(says)),
            "{row}: {message:?}"
        );
    }
    for host in [
        "DEV.privatelink.servicebus.windows.net",
        "bus.example.com",
        "localhost",
    ] {
        let setup = on(host).rule(Rights::LISTEN, &client(host, "listen", "other"));
        assert!(
            setup
                .entity(Entity::queue("eu/orders"))
                .route::<()>()
                .is_ok(),
            "{host}"
        );
    }
}

#[tokio::test]
async fn replacing_a_rules_client_can_change_its_key_but_not_its_reach() {
    let directory = Directory::new();
    let (send, listen) = (client(DEV, "send", "k"), client(DEV, "listen", "l"));
    let app = app(issuer(&directory, sender(USER), &send).rule(Rights::LISTEN, &listen));
    let rows = [
        (string("prod.servicebus.windows.net", "send", "k"), 500),
        (string(DEV, "listen", "l"), 500),
        (string(DEV, "send", "l"), 500),
        (string(DEV, "admin", "a"), 500),
        (string(DEV, "RootManageSharedAccessKey", "r"), 500),
        (string(DEV, "send", "rotated"), 200),
    ];
    for (replacement, expected) in rows {
        send.replace(replacement.as_str()).unwrap();
        let found = status(&app, &directory, &json!({ "azp": "c" })).await;
        assert_eq!(found, expected, "{replacement}");
    }
}
