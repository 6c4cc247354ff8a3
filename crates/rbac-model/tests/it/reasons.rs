use rbac_model::*;
use serde_json::Value;

use crate::{BUS, VECTORS, bus, tenant_of};

fn explain(tenant: &Tenant, query: &Query) -> (Verdict, Vec<&'static str>) {
    let decision = tenant.check(query);
    (
        decision.verdict(),
        decision
            .reasons()
            .iter()
            .map(|reason| reason.kind().code())
            .collect(),
    )
}

fn send(principal: &str) -> Query {
    Query::operation(principal, Operation::ServiceBusSend, &bus())
}

fn deny_send(scope: Scope) -> DenyAssignment {
    DenyAssignment::new("lock", scope).with_block(Permissions::new().include(Plane::Data, ["*"]))
}

#[test]
fn the_labelled_cases_pass_with_a_reason_each() {
    let (tenant, file) = (
        tenant_of(VECTORS),
        serde_json::from_str::<Value>(VECTORS).unwrap(),
    );
    let cases = file["cases"].as_array().unwrap();
    assert_eq!(cases.len(), 42);
    for case in cases {
        let text = |name: &str| case[name].as_str().unwrap();
        let action = Action::new(text("action"), text("plane").parse().unwrap());
        assert_eq!(tenant.action(text("action")), action, "{}", text("id"));
        let query = Query::new(text("principal"), action, &text("scope").parse().unwrap());
        let decision = tenant.check(&query);
        assert!(
            decision.verdict().meets(text("expect")).unwrap(),
            "{}: {decision}",
            text("id")
        );
        assert!(!decision.reasons().is_empty(), "{}", text("id"));
    }
}

#[test]
fn an_allowed_decision_gives_the_path_through_groups_and_scopes() {
    let group = |name| Scope::management_group(name).unwrap();
    let mut tenant = Tenant::new();
    tenant
        .assign(
            Assignment::new("outer", roles::SERVICE_BUS_DATA_SENDER, group("top")).with_id("a1"),
        )
        .unwrap();
    tenant.add_members("outer", ["inner"]);
    tenant.add_members("inner", ["alice", "outer"]);
    assert_eq!(
        explain(&tenant, &send("ALICE")),
        (Verdict::Undetermined, vec!["unknown-hierarchy"])
    );

    tenant.attach(&group("prod"), Some(&group("top"))).unwrap();
    tenant
        .attach(&"/subscriptions/s".parse().unwrap(), Some(&group("prod")))
        .unwrap();
    let circle = tenant.attach(&group("top"), Some(&group("prod")));
    assert!(circle.unwrap_err().to_string().contains("is under itself"));
    let reason = tenant.check(&send("ALICE")).reasons().remove(0);
    assert_eq!(
        (reason.assignment(), reason.groups()),
        (Some("a1"), &["inner".to_owned(), "outer".to_owned()][..])
    );
    assert_eq!(
        reason.to_string(),
        "Azure Service Bus Data Sender at /providers/Microsoft.Management/managementGroups/top, held \
         through group inner > outer, grants the data action \
         Microsoft.ServiceBus/namespaces/messages/send/action, inherited through prod > s",
    );
}

#[test]
fn a_refusal_lists_the_near_misses() {
    let block = Permissions::new()
        .include(Plane::Data, ["*"])
        .exclude(Plane::Data, ["*/send/action"]);
    let mut tenant = Tenant::new();
    tenant.define(Role::custom("no-send", "No Send").with_block(block));
    let app = Principal::new("object").with_client_id("client");
    let team = Principal::new("team").with_kind(PrincipalKind::Group);
    for assignment in [
        Assignment::new(app.clone(), roles::OWNER, bus()),
        Assignment::new(app.clone(), "no-send", bus()),
        Assignment::new(app.clone(), roles::SERVICE_BUS_DATA_RECEIVER, bus()),
        Assignment::new(
            app,
            roles::SERVICE_BUS_DATA_SENDER,
            bus().child("queues", "orders").unwrap(),
        ),
        Assignment::new(team, roles::SERVICE_BUS_DATA_SENDER, bus()),
    ] {
        tenant.assign(assignment).unwrap();
    }
    let codes = vec![
        "missing-action",
        "other-plane",
        "excluded",
        "other-scope",
        "unknown-members",
        "role-lacks-action",
    ];
    assert_eq!(
        explain(&tenant, &send("object")),
        (Verdict::NotAllowed, codes)
    );
    assert_eq!(explain(&tenant, &send("client")).1[1], "client-id");
    assert_eq!(
        explain(&tenant, &send("object").member_of(["team"])).0,
        Verdict::Allowed
    );
}

#[test]
fn what_cannot_be_evaluated_is_never_allowed() {
    let attribute = || "@Request[x] StringEquals 'y'".parse().unwrap();
    let sender = || Assignment::new("p", roles::SERVICE_BUS_DATA_SENDER, bus());
    let contractors = Principal::new("contractors").with_kind(PrincipalKind::Group);
    let rows = [
        (
            Assignment::new("p", "undefined", bus()),
            None,
            "unknown-role",
        ),
        (
            sender().with_condition(attribute()),
            None,
            "unknown-condition",
        ),
        (
            sender(),
            Some(
                deny_send(bus())
                    .with_principal("p")
                    .with_condition(attribute()),
            ),
            "unknown-condition",
        ),
        (
            sender(),
            Some(deny_send(Scope::management_group("m").unwrap()).with_principal("p")),
            "unknown-hierarchy",
        ),
        (
            sender(),
            Some(deny_send(bus()).with_principal(contractors)),
            "unknown-members",
        ),
    ];
    for (assignment, deny, code) in rows {
        let mut tenant = Tenant::new();
        tenant.assign(assignment).unwrap();
        deny.into_iter().for_each(|deny| tenant.deny(deny));
        let (verdict, codes) = explain(&tenant, &send("p"));
        assert_eq!((verdict, codes[0]), (Verdict::Undetermined, code));
    }
}

#[test]
fn a_custom_role_is_assignable_only_within_its_scopes() {
    let mut tenant = Tenant::new();
    let block = Permissions::new().include(Plane::Data, ["*"]);
    tenant.define(
        Role::custom("r", "R")
            .with_block(block)
            .with_assignable_scope("/subscriptions/s".parse().unwrap()),
    );
    assert!(tenant.assign(Assignment::new("p", "r", bus())).is_ok());
    for scope in [
        "/subscriptions/other",
        "/providers/Microsoft.Management/managementGroups/m",
    ] {
        let refused = tenant.assign(Assignment::new("p", "r", scope.parse().unwrap()));
        assert_eq!(refused.unwrap_err().kind(), ErrorKind::NotAssignable);
    }
}

#[test]
fn a_chain_of_50_000_groups_is_followed() {
    let mut tenant = Tenant::new();
    (0..50_000).for_each(|n| tenant.add_members(&*format!("g{n}"), [&*format!("g{}", n + 1)]));
    tenant
        .assign(Assignment::new("g0", roles::SERVICE_BUS_DATA_SENDER, bus()))
        .unwrap();
    assert!(
        tenant
            .check(&send("g50000"))
            .to_string()
            .contains("through 50000 groups")
    );
    assert_eq!(
        tenant
            .who_can(&Operation::ServiceBusSend.actions()[0], &bus())
            .principals()
            .len(),
        50_001
    );
}

#[test]
fn scopes_compare_by_whole_segments_and_bad_ones_are_refused() {
    assert_eq!(format!(" {}/ ", BUS.to_uppercase()).parse(), Ok(bus()));
    assert_eq!(
        bus().parent().unwrap().as_str(),
        "/subscriptions/s/resourceGroups/g"
    );
    let queue = |name| bus().child("queues", name).unwrap();
    assert!(Scope::root().contains(&bus()) && bus().contains(&queue("a")));
    assert!(!queue("a").contains(&queue("ab")) && !queue("a").contains(&queue("a/b/c")));
    let bad = [
        "",
        "subscriptions/s",
        "/subscriptions",
        "/subscriptions//x/y",
        "/subscriptions/s/resourceGroup/g",
        "/subscriptions/..",
        "/subscriptions/*",
        "/x/y",
        "//",
    ];
    for text in bad {
        assert_eq!(
            text.parse::<Scope>().unwrap_err().kind(),
            ErrorKind::InvalidScope,
            "{text}"
        );
    }
}
