use rbac_model::*;

use crate::{bus, tenant_of};

#[test]
fn the_narrowest_roles_are_suggested() {
    let rows: [(&[&str], &[&str]); 8] = [
        (&["signalr.negotiate"], &["SignalR App Server"]),
        (&["signalr.check-user"], &["SignalR REST API Reader"]),
        (
            &[
                "signalr.broadcast",
                "signalr.check-user",
                "signalr.generate-token",
            ],
            &["SignalR REST API Owner"],
        ),
        (
            &["signalr.negotiate", "signalr.broadcast"],
            &["SignalR App Server", "SignalR REST API Owner"],
        ),
        (&["webpubsub.negotiate"], &["Web PubSub Service Owner"]),
        (
            &["servicebus.send", "servicebus.get-queue"],
            &["Azure Service Bus Data Sender"],
        ),
        (
            &["servicebus.send", "servicebus.receive"],
            &[
                "Azure Service Bus Data Sender",
                "Azure Service Bus Data Receiver",
            ],
        ),
        (
            &["servicebus.send", "servicebus.write-queue"],
            &["Azure Service Bus Data Owner"],
        ),
    ];
    let tenant = Tenant::new();
    for (operations, expected) in rows {
        let suggestion = tenant.suggest(
            operations
                .iter()
                .flat_map(|name| name.parse::<Operation>().unwrap().actions()),
        );
        assert_eq!(
            Vec::from_iter(suggestion.roles().iter().map(|role| role.name())),
            expected,
            "{operations:?}"
        );
    }
    let unknown = tenant.suggest([Action::new("Other/x/action", Plane::Data)]);
    assert_eq!((unknown.roles().len(), unknown.uncovered().count()), (0, 1));
}

#[test]
fn any_reads_go_before_a_data_action_and_reader_before_its_copies() {
    let copy = serde_json::json!({ "id": "r", "roleName": "A Reader", "roleType": "BuiltInRole", "permissions": [{ "actions": ["*/read"] }] });
    let tenant = tenant_of(copy);
    let getting = "servicebus.get-queue".parse::<Operation>().unwrap();
    assert_eq!(
        tenant.suggest(getting.actions()).roles()[0].name(),
        "Reader"
    );
}

#[test]
fn a_custom_role_has_both_actions_that_a_web_pubsub_token_needs() {
    let built_in = Tenant::new();
    let suggestion = built_in
        .suggest([built_in
            .action("Microsoft.SignalRService/WebPubSub/clientConnection/generateToken/action")]);
    let definition = suggestion.custom_role("Minter", &bus());
    assert_eq!(definition["AssignableScopes"][0], "/subscriptions/s");
    let tenant = tenant_of(definition);
    let granted = Product::WebPubSub
        .data_actions()
        .into_iter()
        .filter(|a| tenant.role("Minter").unwrap().grants(a) == Some(true));
    assert_eq!(
        Vec::from_iter(granted),
        Operation::WebPubSubNegotiate.actions()
    );
    assert!(
        suggestion.commands("a'b; c", &bus())[0]
            .contains(r"--assignee-object-id 'a'\''b; c' --role 12cf5a90-")
    );
}

#[test]
fn who_can_lists_those_who_can_take_a_key() {
    let queue = |name| bus().child("queues", name).unwrap();
    let mut tenant = Tenant::new();
    for (principal, role, scope) in [
        ("team", roles::SERVICE_BUS_DATA_SENDER, bus()),
        ("contributor", roles::CONTRIBUTOR, bus().parent().unwrap()),
        ("queue-contributor", roles::CONTRIBUTOR, queue("orders")),
        ("neighbour", roles::CONTRIBUTOR, queue("invoices")),
        ("reader", roles::READER, bus()),
    ] {
        tenant
            .assign(Assignment::new(principal, role, scope))
            .unwrap();
    }
    tenant.add_members("team", ["alice"]);
    let ids = |holders: &[Holder]| {
        holders
            .iter()
            .map(|holder| holder.id().to_owned())
            .collect::<Vec<_>>()
    };
    let who = |scope| tenant.who_can(&Operation::ServiceBusSend.actions()[0], &scope);
    assert_eq!(ids(who(queue("orders")).principals()), ["alice", "team"]);
    assert!(
        who(queue("orders")).principals()[0]
            .via()
            .ends_with("through group team")
    );
    assert_eq!(
        ids(who(queue("orders")).through_keys()),
        ["contributor", "queue-contributor"]
    );
    assert_eq!(ids(who(bus()).through_keys()), ["contributor"]);
}
