//! An action's plane, a principal's kind, a group's members and a record's type are never guessed.

use rbac_model::Verdict::{Allowed, Denied, NotAllowed, Undetermined};
use rbac_model::*;
use serde_json::{Value, json};

use crate::{BUS, bus, tenant_of};

fn held(principal: &str, role: &str) -> Value {
    json!({ "scope": "/subscriptions/s", "principalId": principal, "roleDefinitionId": role })
}

fn data_role(id: &str, data_action: &str) -> Value {
    json!({ "id": id, "roleName": id, "roleType": "BuiltInRole", "permissions": [{ "dataActions": [data_action] }] })
}

fn ask(tenant: &Tenant, principal: &str, action: &str) -> (Verdict, String) {
    let query = Query::new(principal, tenant.action(action), &bus());
    let decision = tenant.check(&query);
    (decision.verdict(), decision.to_string())
}

fn send(tenant: &Tenant) -> (Verdict, String) {
    ask(
        tenant,
        "p",
        "Microsoft.ServiceBus/namespaces/messages/send/action",
    )
}

#[test]
fn a_plane_that_is_not_given_never_reverses_the_truth() {
    let tenant = tenant_of(json!([
        data_role("secrets", "Microsoft.KeyVault/vaults/secrets/*"),
        data_role("vaults", "Microsoft.KeyVault/vaults/*"),
        data_role("widgets", "Contoso.Widgets/things/*"),
        { "Name": "All", "Id": "all", "DataActions": ["*", "Microsoft.Storage/*"] },
        held("owner", roles::OWNER),
        held("officer", "secrets"),
        held("officer", "widgets"),
        held("both", roles::OWNER),
        held("both", "all"),
    ]));
    // The verdicts of Owner, of the data roles, of one who has both planes, and of a stranger.
    let plain_control = [Allowed, NotAllowed, Allowed, NotAllowed];
    let rows = [
        (
            "Microsoft.KeyVault/vaults/secrets/setSecret/action",
            [NotAllowed, Allowed, Allowed, NotAllowed],
        ),
        (
            "Contoso.Widgets/things/spin/action",
            [Undetermined, Undetermined, Allowed, NotAllowed],
        ),
        (
            "Microsoft.Storage/storageAccounts/blobServices/containers/blobs/read",
            [Undetermined, NotAllowed, Allowed, NotAllowed],
        ),
        ("Microsoft.KeyVault/vaults/write", plain_control),
        (
            "Microsoft.KeyVault/vaults/accessPolicies/write",
            plain_control,
        ),
        (
            "Microsoft.Storage/storageAccounts/listKeys/action",
            plain_control,
        ),
        (
            "Microsoft.Storage/storageAccounts/blobServices/containers/write",
            plain_control,
        ),
        (
            "Microsoft.Compute/virtualMachines/start/action",
            plain_control,
        ),
        ("Microsoft.Web/sites/write", plain_control),
        (
            "Microsoft.ServiceBus/namespaces/queues/write",
            plain_control,
        ),
    ];
    for (action, expected) in rows {
        let verdicts = ["owner", "officer", "both", "x"].map(|who| ask(&tenant, who, action).0);
        assert_eq!(verdicts, expected, "{action}");
    }
    let spin = "Contoso.Widgets/things/spin/action";
    assert!(ask(&tenant, "owner", spin).1.contains("plane"));
    let who = tenant.who_can(&tenant.action(spin), &bus());
    let ids =
        |holders: &[Holder]| Vec::from_iter(holders.iter().map(|holder| holder.id().to_owned()));
    assert_eq!(ids(who.principals()), ["both"]);
    assert_eq!(ids(who.undetermined()), ["officer", "owner"]);
}

#[test]
fn a_misspelt_action_is_not_allowed_and_the_nearest_is_named() {
    let tenant = tenant_of(json!([
        held("owner", roles::OWNER),
        held("data", roles::SERVICE_BUS_DATA_OWNER)
    ]));
    for (who, expected) in [
        ("owner", Undetermined),
        ("data", Undetermined),
        ("x", NotAllowed),
    ] {
        let (verdict, words) = ask(
            &tenant,
            who,
            "Microsoft.ServiceBus/namespaces/message/send/action",
        );
        assert_eq!(verdict, expected);
        assert!(
            words.contains("Microsoft.ServiceBus/namespaces/messages/send/action"),
            "{words}"
        );
    }
}

#[test]
fn a_denied_principal_of_unknown_kind_may_be_a_group() {
    let with_deny = |named: &Value, more: Value| {
        let deny = json!({ "denyAssignmentName": "d", "scope": BUS, "principals": [named], "permissions": [{ "dataActions": ["*"] }] });
        send(&tenant_of(json!([
            held("p", roles::SERVICE_BUS_DATA_SENDER),
            deny,
            more
        ])))
        .0
    };
    let as_user = json!({ "scope": BUS, "principalId": "g", "principalType": "User", "roleDefinitionId": roles::READER });
    for named in [
        json!({ "id": "g", "type": "Unknown" }),
        json!({ "id": "g", "type": 2 }),
        json!({ "id": "g" }),
        json!("g"),
    ] {
        assert_eq!(with_deny(&named, json!([])), Undetermined, "{named}");
        assert_eq!(
            with_deny(&named, json!({ "groups": { "g": null } })),
            Undetermined
        );
        assert_eq!(
            with_deny(
                &named,
                json!({ "groups": { "g": [{ "id": "h", "type": "Unknown" }] } })
            ),
            Undetermined
        );
        assert_eq!(
            with_deny(&named, json!({ "groups": { "g": ["q"] } })),
            Allowed
        );
        assert_eq!(
            with_deny(&named, json!({ "groups": { "g": ["p"] } })),
            Denied
        );
        assert_eq!(with_deny(&named, as_user.clone()), Allowed);
    }
    assert_eq!(
        with_deny(&json!({ "id": "g", "type": "User" }), json!([])),
        Allowed
    );
}

#[test]
fn in_code_a_principal_without_a_kind_is_one_principal() {
    let mut tenant = tenant_of(held("p", roles::SERVICE_BUS_DATA_SENDER));
    let everything = Permissions::new().include(Plane::Data, ["*"]);
    tenant.deny(
        DenyAssignment::new("d", bus())
            .with_block(everything)
            .with_principal("g"),
    );
    assert_eq!(send(&tenant).0, Allowed);
    // What a decision has worked out must not outlive a change.
    tenant.add_members(
        "g",
        [Principal::new("inner").with_kind(PrincipalKind::Group)],
    );
    assert_eq!(send(&tenant).0, Undetermined);
    tenant.add_members("inner", ["q"]);
    assert_eq!(send(&tenant).0, Allowed);
}

fn pim(kind: &str, more: Value) -> Value {
    let mut properties = held("p", roles::SERVICE_BUS_DATA_SENDER);
    properties
        .as_object_mut()
        .unwrap()
        .extend(more.as_object().unwrap().clone());
    json!({ "type": (!kind.is_empty()).then(|| format!("Microsoft.Authorization/{kind}")), "properties": properties })
}

#[test]
fn only_what_grants_now_counts() {
    let between = |start: &str, end: Option<&str>| json!({ "status": "Provisioned", "startDateTime": start, "endDateTime": end });
    let past = "2020-01-01T00:00:00Z";
    let rows = [
        (
            pim("roleEligibilitySchedules", between(past, None)),
            NotAllowed,
            "eligible",
        ),
        (
            pim("roleEligibilityScheduleInstances", json!({})),
            NotAllowed,
            "eligible",
        ),
        (
            pim("", json!({ "Assignment State": "Eligible" })),
            NotAllowed,
            "eligible",
        ),
        (
            pim("roleAssignmentScheduleRequests", json!({})),
            NotAllowed,
            "request",
        ),
        (
            pim("roleAssignmentSchedules", json!({ "status": "Revoked" })),
            NotAllowed,
            "not in force",
        ),
        (
            pim(
                "roleAssignmentSchedules",
                json!({ "status": "PendingApproval" }),
            ),
            Undetermined,
            "status",
        ),
        (
            pim(
                "roleAssignmentSchedules",
                between(past, Some("2025-12-31T23:59:59.9Z")),
            ),
            NotAllowed,
            "ended",
        ),
        (
            pim(
                "roleAssignmentSchedules",
                between(past, Some("2026-01-01T00:59:00+01:00")),
            ),
            NotAllowed,
            "ended",
        ),
        (
            pim(
                "roleAssignmentScheduleInstances",
                between(past, Some("/Date(1767225599000)/")),
            ),
            NotAllowed,
            "ended",
        ),
        (
            pim(
                "roleAssignmentSchedules",
                between("2026-01-01T00:00:01Z", None),
            ),
            NotAllowed,
            "not begun",
        ),
        (
            pim(
                "roleAssignmentSchedules",
                between(past, Some("2026-01-01T00:00:01Z")),
            ),
            Allowed,
            "",
        ),
        (
            pim("roleAssignmentSchedules", between(past, Some("1/2/2026"))),
            Undetermined,
            "date",
        ),
        (
            pim("roleAssignmentScheduleInstances", between(past, None)),
            Allowed,
            "",
        ),
        (pim("", between(past, None)), Undetermined, "type"),
        (pim("somethingNew", json!({})), Undetermined, "type"),
    ];
    for (record, expected, says) in rows {
        let mut tenant = Tenant::new();
        let imported = tenant
            .import("pim.json", record.to_string().as_bytes())
            .unwrap();
        tenant.set_time(1_767_225_600); // 2026-01-01T00:00:00Z
        let (verdict, words) = send(&tenant);
        let words = words + &imported.warnings().concat();
        assert!(
            verdict == expected && words.contains(says),
            "{record}: {words}"
        );
    }
    let timeless = tenant_of(pim(
        "roleAssignmentSchedules",
        between(past, Some("2999-01-01T00:00:00Z")),
    ));
    assert_eq!(send(&timeless).0, Undetermined);
}
