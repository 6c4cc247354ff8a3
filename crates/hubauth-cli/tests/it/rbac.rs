use serde_json::{Value, json};

use crate::run::{hubauth, utf16};

const VECTORS: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../rbac-model/tests/it/data/rbac.json"
);
const BUS: &str = "/subscriptions/s/resourceGroups/g/providers/Microsoft.ServiceBus/namespaces/bus";

#[test]
fn the_labelled_cases_pass_from_a_folder_of_exports() {
    let file: Value = serde_json::from_slice(&std::fs::read(VECTORS).unwrap()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let save = |name: &str, json: &Value| {
        std::fs::write(folder.path().join(name), utf16(&json.to_string())).unwrap()
    };
    for part in [
        "role_definitions",
        "assignments",
        "deny_assignments",
        "management_groups",
    ] {
        save(&format!("{part}.JSON"), &file[part]);
    }
    save("groups.json", &json!({ "groups": file["groups"] }));
    let batch = |cases: String| {
        hubauth("rbac check --batch - --from")
            .arg(folder.path())
            .stdin(cases)
    };

    let results = batch(file["cases"].to_string()).json(0);
    assert_eq!(
        results
            .as_array()
            .unwrap()
            .iter()
            .filter(|result| result["met"] == true)
            .count(),
        42
    );
    let missed = batch(file["cases"].to_string().replacen(
        r#""expect":"allow""#,
        r#""Expect":"denied""#,
        1,
    ))
    .json(1);
    assert_eq!(
        (&missed[0]["decision"], &missed[0]["met"]),
        (&json!("allowed"), &json!(false))
    );
}

#[test]
fn an_operation_needs_all_of_its_actions_in_every_command() {
    let pubsub = "/subscriptions/s/resourceGroups/g/providers/Microsoft.SignalRService/WebPubSub/w";
    let [token, write] = ["generateToken/action", "write"]
        .map(|end| format!("Microsoft.SignalRService/WebPubSub/clientConnection/{end}"));
    let role = |id: &str, action: &str| json!({ "name": id, "roleName": id, "roleType": "CustomRole", "permissions": [{ "dataActions": [action] }] });
    let grant = |to: &str, role: &str| json!({ "principalId": to, "principalType": "User", "roleDefinitionId": role, "scope": pubsub });
    let [first, second, unknown] =
        [1, 2, 3].map(|n| format!("00000000-0000-4000-8000-00000000000{n}"));
    let export = json!([
        role(&first, &token),
        role(&second, &write),
        grant("half", &first),
        grant("other-half", &second),
        grant("both", &first),
        grant("both", &second),
        grant("perhaps", &first),
        grant("perhaps", &unknown),
    ]);
    let run = |command: &str| {
        hubauth(&format!(
            "rbac {command} --from - --scope {pubsub} --action webpubsub.negotiate"
        ))
        .stdin(export.to_string())
        .json(0)
    };
    let who = run("who-can");
    let ids = |list: &str| Vec::from_iter(who[list].as_array().unwrap().iter().map(|it| &it["id"]));
    assert_eq!(ids("principals"), ["both"]);
    assert_eq!(ids("undetermined"), ["perhaps"]);
    assert_eq!(
        run("suggest")["custom_role"]["DataActions"],
        json!([token, write])
    );
}

#[test]
fn check_suggest_and_who_can() {
    let export = format!(
        "Scope;ObjectId;RoleDefinitionName\n{BUS};team;Azure Service Bus Data Sender\n{BUS};alice;Owner\n"
    );
    let run = |line: &str| {
        let action = "Microsoft.ServiceBus/namespaces/messages/send/action";
        hubauth(&format!(
            "rbac {line} --from - --scope {BUS} --action {action}"
        ))
        .stdin(export.clone())
    };
    assert_eq!(
        run("check --principal alice").json(1)["reasons"][1]["code"],
        "other-plane"
    );
    assert_eq!(
        run("check --principal alice --member-of team").json(0)["decision"],
        "allowed"
    );
    assert_eq!(
        run("check --principal alice --plane control").json(0)["decision"],
        "allowed"
    );
    let who = run("who-can").json(0);
    assert_eq!(
        (&who["principals"][0]["id"], &who["through_keys"][0]["id"]),
        (&json!("team"), &json!("alice"))
    );
    assert_eq!(
        run("suggest").json(0)["roles"],
        json!([{ "id": "69a216fc-b8fb-44d8-bc22-1f3c2cd27a39", "name": "Azure Service Bus Data Sender" }])
    );

    let name = hubauth("rbac operations").json(0)[0]["name"].clone();
    let suggested = hubauth("rbac suggest --operation")
        .arg(name.as_str().unwrap())
        .json(0);
    assert_eq!(
        suggested["roles"][0]["id"],
        hubauth("rbac roles").json(0)[0]["id"]
    );
}

#[test]
fn a_name_that_one_principal_has_is_resolved() {
    let portal = include_str!("../../../rbac-model/tests/it/data/cases/portal.csv");
    let run = |name: &str, more: &str| {
        let line = format!(
            "rbac check --from - --scope {BUS} --action Microsoft.Authorization/roleAssignments/write --principal"
        );
        hubauth(&line).arg(name).stdin(format!("{portal}{more}"))
    };
    let pat = "77777777-7777-7777-7777-777777777777";
    for name in ["pat@example.com", "PAT DOE"] {
        assert_eq!(run(name, "").json(0)["principal"], pat);
        assert!(run(name, "").run().stderr.contains(pat));
    }
    let namesake = format!("a,{BUS},Pat Doe,,Reader,,other,User,,,\n");
    assert!(
        run("Pat Doe", &namesake).json(2)["error"]["message"]
            .to_string()
            .contains("several")
    );
    assert_eq!(
        run("pat@example.com", &namesake).json(0)["decision"],
        "allowed"
    );
    // A name cannot stand in front of an id, whether or not the exports have that id.
    let stranger = "99999999-9999-9999-9999-999999999999";
    let posing = format!("a,/,other,{stranger},Owner,,poser,User,,,\n{namesake}");
    for id in ["other", stranger] {
        assert_eq!(run(id, &posing).json(1)["decision"], "not-allowed");
    }
    assert!(
        run("nobody@example.com", "")
            .run()
            .stderr
            .contains("no principal")
    );
}

#[test]
fn a_schedule_is_judged_at_the_time_of_the_call_and_a_diagram_is_printed_alone() {
    let properties = json!({ "scope": BUS, "principalId": "p", "roleDefinitionName": "Azure Service Bus Data Sender", "endDateTime": "2001-09-09T01:46:40Z" });
    let schedule = json!({ "type": "Microsoft.Authorization/roleAssignmentSchedules", "properties": properties });
    let run = |line: &str| {
        hubauth(&format!(
            "rbac {line} --from - --scope {BUS} --action servicebus.send"
        ))
        .stdin(schedule.to_string())
    };
    assert_eq!(
        run("check --principal p").json(1)["reasons"][1]["code"],
        "not-in-force"
    );
    let chart = run("who-can --mermaid --now 999999999").run().stdout;
    assert!(
        chart.starts_with("flowchart LR\n") && chart.contains("n1([\"p\"])"),
        "{chart}"
    );
    assert_eq!(
        run("who-can --mermaid --now 999999999").json(0)["mermaid"],
        chart
    );
}
