use proptest::prelude::*;
use rbac_model::*;

use crate::bus;

fn chart(tenant: &Tenant) -> String {
    tenant
        .who_can(&Operation::ServiceBusSend.actions()[0], &bus())
        .to_mermaid()
}

fn sender(principal: impl Into<Principal>) -> Assignment {
    Assignment::new(principal, roles::SERVICE_BUS_DATA_SENDER, bus())
}

#[test]
fn paths_lead_through_groups_roles_and_keys() {
    let mut tenant = Tenant::new();
    tenant
        .assign(sender(Principal::new("g").with_name("Team")))
        .unwrap();
    tenant.add_members("g", ["h"]);
    tenant.add_members("h", ["p"]);
    tenant
        .assign(Assignment::new(
            "admin",
            roles::OWNER,
            "/subscriptions/s".parse().unwrap(),
        ))
        .unwrap();
    tenant
        .assign(sender("q").with_condition("Exists @Request[x]".parse().unwrap()))
        .unwrap();
    let expected = r#"flowchart LR
    n0[["namespaces/bus<br>messages/send/action"]]
    n1(["Team<br>g"])
    n2["Azure Service Bus Data Sender<br>at namespaces/bus"]
    n3(["h"])
    n4(["p"])
    n5(["admin"])
    n6["Owner<br>at subscriptions/s"]
    n7{{"access keys"}}
    n8(["q"])
    n1 --> n2
    n2 --> n0
    n3 --> n1
    n4 --> n3
    n5 --> n6
    n6 --> n7
    n7 --> n0
    n8 -.-> n2
"#;
    assert_eq!(chart(&tenant), expected);
}

#[test]
fn a_large_group_stays_within_mermaids_limits() {
    let mut tenant = Tenant::new();
    for n in 0..1000 {
        tenant
            .assign(sender(
                Principal::new(&n.to_string()).with_name("<".repeat(500)),
            ))
            .unwrap();
    }
    let chart = chart(&tenant);
    assert!(
        chart.len() < 50_000 && chart.matches("-->").count() < 500 && chart.contains(" more\"")
    );
}

/// Undoes Mermaid's `#NUMBER;`.
fn unescaped(label: &str) -> String {
    let mut pieces = label.split('#');
    let start = pieces.next().unwrap().to_owned();
    pieces
        .map(|piece| piece.split_once(';').unwrap())
        .fold(start, |text, (number, rest)| {
            format!(
                "{text}{}{rest}",
                char::from_u32(number.parse().unwrap()).unwrap()
            )
        })
}

proptest! {
    #[test]
    fn any_name_stays_text(name in "x([ -~é]|\"\\]\\)|<b>|#35;|direction TB|-->|%%|fa:fa-car|\\$\\$|\\\\n){0,6}x") {
        let mut tenant = Tenant::new();
        tenant.assign(sender(Principal::new("p").with_name(&name))).unwrap();
        let chart = chart(&tenant);
        let line = chart.lines().nth(2).unwrap();
        let label = line.strip_prefix("    n1([\"").unwrap().strip_suffix("<br>p\"])").unwrap();
        prop_assert!(label.chars().all(|c| c.is_alphanumeric() || " -/#;".contains(c)) && !label.contains("direction "));
        let shown = unescaped(label);
        prop_assert!(!shown.contains("$$") && !shown.contains("fa:fa") && !shown.contains("\\n"));
        prop_assert_eq!((shown.replace('\u{2060}', ""), chart.lines().count()), (name, 6));
    }
}
