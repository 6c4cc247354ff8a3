use std::time::Duration;

use hubauth_emulator::{Emulator, KeySlot};

use super::client::data;
use super::{ROOT, assert_fails, connect, owner, sas, start};
use crate::last_reason;

const NO_SEND: &str = "amqp:unauthorized-access: Unauthorized access. 'Send' claim(s) are required";
const NO_LISTEN: &str = "amqp:unauthorized-access: Unauthorized access. 'Listen' claim(s)";
const CUT_OFF: &str = "amqp:link:detach-forced: The link is force detached. Code: RenewToken";

fn entra(azure: &Emulator, app: &str) -> String {
    let token = azure
        .app(app)
        .unwrap()
        .access_token("https://servicebus.azure.net")
        .unwrap();
    token.expose_secret().to_owned()
}

fn advance(azure: &Emulator, seconds: u64) {
    azure.advance(Duration::from_secs(seconds));
}

#[test]
fn only_a_genuine_token_is_taken_and_none_is_logged() {
    let azure = start();
    let good = sas(&azure, ROOT, "orders", 600);
    let expired = sas(&azure, ROOT, "orders", 1);
    let of_signalr = azure
        .app("owner")
        .unwrap()
        .access_token("https://signalr.azure.com")
        .unwrap();
    advance(&azure, 1);
    let rows = [
        (
            "orders",
            good.replace("se=19", "se=29"),
            401,
            "InvalidSignature:",
        ),
        ("orders", expired, 401, "ExpiredToken:"),
        ("orders2", good.clone(), 401, "InvalidAudience:"),
        ("", good.clone(), 401, "InvalidAudience:"),
        (
            "orders/../orders2",
            good.clone(),
            400,
            "the resource's path has `..`",
        ),
        (
            "orders",
            of_signalr.expose_secret().to_owned(),
            401,
            "InvalidAudience:",
        ),
        ("orders", String::new(), 401, "MalformedToken:"),
        ("missing", good.clone(), 401, "InvalidAudience:"),
        (
            "missing",
            sas(&azure, ROOT, "", 600),
            404,
            "The messaging entity",
        ),
    ];
    let mut client = connect(&azure);
    for (entity, token, status, words) in rows {
        let reply = client.put_token(entity, &token);
        assert!(
            reply.0 == status && reply.1.starts_with(words),
            "{entity}: {reply:?}"
        );
        assert_eq!(azure.requests().pop().unwrap().status, status as u16);
        assert_fails(client.sender("orders"), NO_SEND);
    }
    assert_eq!(client.put_token("Orders/", &good).0, 202);
    client.sender("amqps://localhost:5671/ORDERS").unwrap();
    assert_fails(connect(&azure).sender("orders"), NO_SEND);

    let signature = good.split("sig=").nth(1).unwrap().get(..20).unwrap();
    assert!(!format!("{:?}", azure.requests()).contains(signature));
}

#[test]
fn a_token_reaches_only_its_audience_with_its_rules_rights() {
    let azure = start();
    let mut client = connect(&azure);
    assert_eq!(
        client.put_token("orders", &sas(&azure, "send", "", 600)).0,
        202
    );
    client.sender("orders").unwrap();
    assert_fails(client.receiver("orders"), NO_LISTEN);
    assert!(
        last_reason(&azure).contains("needs Listen"),
        "{}",
        last_reason(&azure)
    );
    assert_fails(client.sender("orders2"), NO_SEND);
    assert_fails(client.receiver("orders/$DeadLetterQueue"), NO_LISTEN);

    // Being let in to `$management` gives nothing of the queue.
    let management = client.receiver("orders/$management").unwrap();
    owner(&azure).send_to("orders", "secret");
    assert!(client.receive(management).unwrap().is_none());

    let subscription = "events/Subscriptions/a";
    assert_eq!(
        client
            .put_token(subscription, &sas(&azure, ROOT, subscription, 600))
            .0,
        202
    );
    client.receiver(subscription).unwrap();
    assert_fails(client.receiver("events/Subscriptions/b"), NO_LISTEN);
    assert_fails(client.sender("events"), NO_SEND);
    assert_fails(client.sender(subscription), "amqp:not-allowed");
}

#[test]
fn a_role_counts_at_its_scope_after_its_delay_and_is_needed_to_renew() {
    let azure = start();
    let orders = azure.servicebus().entity("orders");
    let role = "Azure Service Bus Data Sender";
    orders
        .assign_after("nobody", role, Duration::from_secs(300))
        .unwrap();
    let mut client = connect(&azure);
    assert_eq!(client.put_token("", &entra(&azure, "nobody")).0, 202);
    assert_fails(client.sender("orders"), NO_SEND);
    advance(&azure, 300);
    let link = client.sender("orders").unwrap();
    assert_fails(client.sender("orders2"), NO_SEND);
    assert_fails(client.receiver("orders"), NO_LISTEN);

    assert_eq!(client.put_token("", &entra(&azure, "nobody")).0, 202);
    advance(&azure, 3300);
    client
        .send(link, &data("after the first token's hour"))
        .unwrap();
    orders.unassign("nobody", role).unwrap();
    assert_eq!(client.put_token("", &entra(&azure, "nobody")).0, 202);
    advance(&azure, 300);
    assert_fails(client.ending(), CUT_OFF);
}

#[test]
fn a_link_ends_at_expiry_unless_a_token_with_its_right_renews_it() {
    let azure = start();
    let mut client = connect(&azure);
    client.put_token("orders", &sas(&azure, ROOT, "orders", 60));
    let sender = client.sender("orders").unwrap();
    let receiver = client.receiver("orders").unwrap();
    client.put_token("orders", &sas(&azure, "send", "orders", 120));
    client.put_token("orders2", &sas(&azure, ROOT, "orders2", 3600));
    advance(&azure, 59);
    assert!(client.receive(receiver).unwrap().is_none());
    advance(&azure, 1);
    assert_fails(client.ending(), "'Listen' claim(s)");
    client.send(sender, &data("in time")).unwrap();
    advance(&azure, 60);
    assert_fails(client.send(sender, &data("too late")), CUT_OFF);

    let mut other = owner(&azure);
    let receiver = other.receiver("orders").unwrap();
    assert_eq!(other.receive(receiver).unwrap().unwrap().text(), "in time");
    assert!(other.receive(receiver).unwrap().is_none());
}

#[test]
fn a_connection_without_a_valid_token_is_dropped() {
    let azure = start();
    let (mut idle, mut expiring, mut good) = (connect(&azure), connect(&azure), owner(&azure));
    expiring.put_token("orders", &sas(&azure, ROOT, "orders", 19));
    advance(&azure, 19);
    assert_eq!(idle.put_token("orders", "wrong").0, 401);
    assert_fails(expiring.sender("orders"), NO_SEND);
    advance(&azure, 1);
    assert_fails(
        idle.ending(),
        "amqp:unauthorized-access: the connection has had no valid token",
    );
    advance(&azure, 19);
    assert_fails(expiring.ending(), "no valid token");
    good.sender("orders").unwrap();
}

#[test]
fn a_dead_key_opens_no_new_link_and_an_open_one_lasts_until_expiry() {
    type Change = fn(&Emulator);
    let rows: [(Change, &str); 2] = [
        (
            |azure| azure.servicebus().regenerate(KeySlot::Primary).unwrap(),
            "InvalidSignature:",
        ),
        (
            |azure| azure.servicebus().set_local_auth(false).unwrap(),
            "LocalAuthDisabled:",
        ),
    ];
    for (change, words) in rows {
        let azure = start();
        let later = sas(&azure, ROOT, "", 7200);
        let mut client = owner(&azure);
        let link = client.sender("orders").unwrap();
        change(&azure);
        assert!(client.put_token("", &later).1.starts_with(words));
        assert_fails(client.sender("orders"), NO_SEND);
        client.send(link, &data("still open")).unwrap();
        advance(&azure, 3600);
        assert_fails(client.ending(), CUT_OFF);
        assert_eq!(
            connect(&azure).put_token("", &entra(&azure, "owner")).0,
            202
        );
    }
}

#[test]
fn an_outage_and_the_network_rules_end_links_and_refuse_new_ones() {
    type Switch = fn(&Emulator, bool);
    let rows: [(Switch, i32, &str); 2] = [
        (
            |azure, on| azure.servicebus().set_outage(on),
            503,
            "com.microsoft:server-busy",
        ),
        (
            |azure, on| azure.servicebus().set_firewall(on),
            401,
            "amqp:unauthorized-access: Ip has",
        ),
    ];
    let azure = start();
    for (switch, status, words) in rows {
        let mut client = owner(&azure);
        let link = client.sender("orders").unwrap();
        switch(&azure, true);
        assert_fails(client.send(link, &data("x")), words);
        assert_fails(client.sender("orders"), words);
        assert_eq!(client.put_token("", &sas(&azure, ROOT, "", 60)).0, status);
        switch(&azure, false);
        client.send_to("orders", "x");
    }
}
