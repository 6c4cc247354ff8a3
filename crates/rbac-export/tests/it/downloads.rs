use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use entra_credential::Cloud;
use rbac_export::ErrorKind;
use rbac_model::Verdict::{Allowed, NotAllowed, Undetermined};
use rbac_model::roles;
use serde_json::json;

use crate::azure::{
    APP, BUS, PAT, TOP, assignment, download, exporter, load, may_send, page, reply,
};

#[tokio::test]
async fn an_export_answers_at_its_scope_and_below_and_nowhere_else() {
    let export = download(&exporter(|_| None).0).await.unwrap();
    assert_eq!(export.warnings(), [""; 0]);
    let (tenant, queue) = (load(export.files()), format!("{BUS}/queues/q"));
    let rows = [
        (APP, BUS, Allowed),
        (APP, &queue, Allowed),
        (PAT, &queue, Allowed),
        (PAT, BUS, NotAllowed),
        ("someone-whose-groups-were-not-read", BUS, Undetermined),
        (APP, "/subscriptions/s/resourceGroups/g", Undetermined),
        (PAT, &format!("{BUS}2"), Undetermined),
    ];
    for (principal, scope, expected) in rows {
        let (verdict, words) = may_send(&tenant, principal, scope);
        assert_eq!(verdict, expected, "{principal} at {scope}: {words}");
    }
    assert_eq!(tenant.find_principals("PAT@example.com"), [PAT]);

    for (lost, principal) in [
        ("deny-assignments.json", APP),
        ("role-assignments.json", PAT),
    ] {
        let (verdict, words) = may_send(
            &load(export.files().filter(|(name, _)| *name != lost)),
            principal,
            BUS,
        );
        assert!(
            verdict == Undetermined && words.contains("missing"),
            "{words}"
        );
    }
}

#[tokio::test]
async fn a_part_that_may_not_be_read_is_a_warning_and_leaves_answers_open() {
    let queue = format!("{BUS}/queues/q");
    let rows = [
        (
            "/roleAssignments",
            "Microsoft.Authorization/roleAssignments/read",
            [Undetermined; 3],
        ),
        (
            "/denyAssignments",
            "Microsoft.Authorization/denyAssignments/read",
            [Undetermined, Undetermined, NotAllowed],
        ),
        (
            "/roleDefinitions",
            "Microsoft.Authorization/roleDefinitions/read",
            [Allowed, Undetermined, NotAllowed],
        ),
        (
            "/servicePrincipals",
            "Application.Read.All",
            [Undetermined, Allowed, NotAllowed],
        ),
        (
            "/users",
            "User.Read.All",
            [Allowed, Undetermined, Undetermined],
        ),
    ];
    for (part, permission, expected) in rows {
        let refusal = json!({ "error": { "code": "AuthorizationFailed", "message": "No." } });
        let export =
            download(&exporter(move |url| url.contains(part).then(|| reply(403, &refusal))).0)
                .await
                .unwrap();
        assert!(
            export.warnings()[0].contains(permission),
            "{:?}",
            export.warnings()
        );
        let tenant = load(export.files());
        let verdicts = [(APP, BUS), (PAT, &queue), (PAT, BUS)]
            .map(|(who, scope)| may_send(&tenant, who, scope).0);
        assert_eq!(verdicts, expected, "{part}");
    }
}

#[tokio::test]
async fn without_graph_arm_tells_which_groups_give_a_role_and_nothing_more() {
    let with_reply = |of_pat: fn() -> serde_json::Value| async move {
        let (exporter, _) = exporter(move |url| {
            if url.contains("graph.microsoft.com") {
                Some(reply(403, &json!({})))
            } else if url.contains("assignedTo") && url.contains(APP) {
                Some(page(json!([assignment(
                    "team",
                    "Group",
                    roles::SERVICE_BUS_DATA_SENDER,
                    TOP
                )])))
            } else if url.contains("assignedTo") {
                Some(page(of_pat()))
            } else {
                url.contains("/denyAssignments").then(|| page(json!([])))
            }
        });
        load(download(&exporter).await.unwrap().files())
    };
    let tenant = with_reply(|| json!([])).await;
    let verdicts = |tenant: &rbac_model::Tenant| [APP, PAT].map(|who| may_send(tenant, who, BUS).0);
    assert_eq!(verdicts(&tenant), [Allowed, NotAllowed]);

    // Either may be in a group that held no role, and through that in `team`.
    let change = |kind, action, body: serde_json::Value| {
        let change = json!({ "actions": [action], "before": body, "after": body });
        json!({ "format_version": "1.2", "resource_changes": [{ "type": kind, "change": change }] })
    };
    let nesting = json!({ "group_object_id": "team", "member_object_id": "other" });
    let role = json!({ "principal_id": "other", "scope": BUS, "role_definition_id": roles::SERVICE_BUS_DATA_SENDER });
    let deny = json!({ "scope": BUS, "principals": [{ "id": "other", "type": "Group" }], "permissions": [{ "dataActions": ["*"] }] });
    let rows = [
        (
            change("azurerm_role_assignment", "create", role),
            [Allowed, Undetermined],
        ),
        (
            change("azuread_group_member", "create", nesting.clone()),
            [Allowed, Undetermined],
        ),
        (
            change("azuread_group_member", "delete", nesting),
            [Undetermined, NotAllowed],
        ),
        (deny, [Undetermined, NotAllowed]),
    ];
    for (file, expected) in rows {
        let mut tenant = tenant.clone();
        tenant.import("file", file.to_string().as_bytes()).unwrap();
        assert_eq!(verdicts(&tenant), expected, "{file}");
    }

    let unfiltered = with_reply(|| {
        json!([
            assignment("team", "Group", "r", TOP),
            assignment(APP, "ServicePrincipal", "r", BUS)
        ])
    })
    .await;
    assert_eq!(verdicts(&unfiltered), [Allowed, Undetermined]);
}

#[tokio::test]
async fn a_next_link_to_another_host_gets_no_token() {
    for (part, host) in [
        ("/roleAssignments", "management.azure.com"),
        ("/transitiveMemberOf", "graph.microsoft.com"),
    ] {
        let links = [
            "https://other.example/marked".to_owned(),
            format!("https://{host}.other.example/marked"),
            format!("https://{host}@other.example/marked"),
            format!("https://{host}:8443/marked"),
            format!("http://{host}/marked"),
            "//other.example/marked".to_owned(),
        ];
        for link in links {
            let field = if host.starts_with("graph") {
                "@odata.nextLink"
            } else {
                "nextLink"
            };
            let first = json!({ "value": [], field: link });
            let (exporter, log) =
                exporter(move |url| url.contains(part).then(|| reply(200, &first)));
            let error = download(&exporter).await.unwrap_err();
            assert!(error.to_string().contains("another host"), "{error}");
            assert!(!error.is_retryable());
            assert!(
                log.lock()
                    .unwrap()
                    .iter()
                    .all(|(url, _)| !url.contains("marked")),
                "{link}"
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn bad_replies_are_errors_and_never_an_empty_export() {
    let mut steered = assignment(PAT, "User", "r", BUS);
    steered["properties"]["roleDefinitionId"] =
        json!("/subscriptions/s/providers/Microsoft.Web/sites/r");
    let rows = [
        (200, json!({}), "no list"),
        (
            200,
            json!({ "value": [], "nextLink": "https://management.azure.com/roleAssignments" }),
            "repeat",
        ),
        (200, json!({ "value": [steered] }), "not the path of a role"),
        (200, json!({ "value": [{ "id": "x" }] }), "cannot be read"),
        (
            401,
            json!({ "error": { "code": "InvalidAuthenticationTokenTenant" } }),
            "401 InvalidAuthenticationTokenTenant",
        ),
        (
            404,
            json!({ "error": { "code": "ResourceGroupNotFound" } }),
            "ResourceGroupNotFound",
        ),
        (429, json!({}), "429"),
        (503, json!({}), "503"),
    ];
    for (status, body, says) in rows {
        let (exporter, _) = exporter(move |url| {
            url.contains("/roleAssignments")
                .then(|| reply(status, &body))
        });
        let error = download(&exporter).await.unwrap_err();
        assert!(error.to_string().contains(says), "{error}");
    }
}

#[tokio::test(start_paused = true)]
async fn throttling_is_waited_out_beyond_one_calls_deadline() {
    let (calls, began) = (AtomicU32::new(0), tokio::time::Instant::now());
    let (exporter, _) = exporter(move |_| {
        let mut throttled = reply(429, &json!({}));
        throttled.headers_mut().insert("retry-after", 40.into());
        let call = calls.fetch_add(1, Ordering::Relaxed);
        assert!(
            began.elapsed() >= Duration::from_secs(40) * call.min(2),
            "it came back early"
        );
        (call < 2).then_some(throttled)
    });
    assert_eq!(
        may_send(&load(download(&exporter).await.unwrap().files()), APP, BUS).0,
        Allowed
    );
}

#[tokio::test]
async fn a_wait_that_is_too_long_is_passed_on() {
    let (exporter, _) = exporter(|_| {
        let mut throttled = reply(429, &json!({}));
        throttled.headers_mut().insert("retry-after", 3600.into());
        Some(throttled)
    });
    let error = download(&exporter).await.unwrap_err();
    assert_eq!(error.retry_after(), Some(Duration::from_secs(3600)));
}

#[tokio::test]
async fn each_cloud_has_its_hosts_and_each_host_its_token() {
    let rows = [
        (
            Cloud::Public,
            ["graph.microsoft.com", "management.azure.com"],
            "management.azure.com",
        ),
        (
            Cloud::UsGovernment,
            ["graph.microsoft.us", "management.usgovcloudapi.net"],
            "management.core.usgovcloudapi.net",
        ),
        (
            Cloud::China,
            [
                "microsoftgraph.chinacloudapi.cn",
                "management.chinacloudapi.cn",
            ],
            "management.chinacloudapi.cn",
        ),
    ];
    for (cloud, [graph, arm], audience) in rows {
        let (exporter, log) = exporter(|_| None);
        download(&exporter.cloud(cloud)).await.unwrap();
        let log = log.lock().unwrap();
        let used: BTreeSet<_> = log
            .iter()
            .map(|(url, scope)| (url.split('/').nth(2).unwrap(), scope.clone()))
            .collect();
        let scope = |host| format!("https://{host}/.default");
        assert_eq!(
            used,
            BTreeSet::from([(graph, scope(graph)), (arm, scope(audience))])
        );
    }
}

#[tokio::test]
async fn a_management_group_is_exported_with_what_lies_below_it() {
    const SIDE: &str = "/providers/Microsoft.Management/managementGroups/side";
    let (exporter, _) = exporter(|url| {
        let children = json!([{ "id": SIDE, "children": null }, { "id": "/subscriptions/s" }]);
        if url.contains("$recurse") {
            return Some(reply(
                200,
                &json!({ "id": TOP, "properties": { "tenantId": "top", "children": children } }),
            ));
        }
        let at_side = json!([assignment(
            PAT,
            "User",
            roles::SERVICE_BUS_DATA_SENDER,
            SIDE
        )]);
        let is_listing = url.contains("/managementGroups/") && url.contains("Assignments?");
        assert!(!is_listing || url.contains("atScope()"));
        is_listing.then(|| {
            page(if url.contains("side") && url.contains("/role") {
                at_side
            } else {
                json!([])
            })
        })
    });
    let tenant = load(
        exporter
            .download(&TOP.parse().unwrap(), &[APP, PAT])
            .await
            .unwrap()
            .files(),
    );
    let rows = [
        (APP, BUS),
        (PAT, SIDE),
        (PAT, TOP),
        (PAT, BUS),
        (PAT, "/subscriptions/other"),
    ];
    assert_eq!(
        rows.map(|(who, scope)| may_send(&tenant, who, scope).0),
        [Allowed, Allowed, NotAllowed, NotAllowed, Undetermined]
    );
}

#[tokio::test]
async fn names_stay_data_and_tokens_stay_off_plain_http() {
    let (exporter, log) = exporter(|_| None);
    let refused = [
        (
            exporter.download(&BUS.parse().unwrap(), &["../me"]).await,
            ErrorKind::InvalidInput,
        ),
        (
            exporter.download(&"/".parse().unwrap(), &[]).await,
            ErrorKind::InvalidInput,
        ),
        (
            download(&exporter.clone().graph_endpoint("http://graph.example")).await,
            ErrorKind::Configuration,
        ),
    ];
    for (outcome, kind) in refused {
        assert_eq!(outcome.unwrap_err().kind(), kind);
    }
    assert!(log.lock().unwrap().is_empty());

    exporter
        .download(
            &"/subscriptions/s/resourceGroups/a?b#c%2e".parse().unwrap(),
            &[],
        )
        .await
        .unwrap();
    assert!(
        log.lock().unwrap()[0]
            .0
            .contains("/a%3Fb%23c%252e/providers/")
    );
}
