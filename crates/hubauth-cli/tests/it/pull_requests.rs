//! The check of a pull request. In `exports` the app may send, and a group owns the subscription.
//! Expected results are model-labelled.

use serde_json::{Value, json};

use crate::run::{Run, hubauth};

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/data/roles");
const APP: &str = "11111111-1111-1111-1111-111111111111";
const WORKER: &str = "22222222-2222-2222-2222-222222222222";
const BUS: &str = "/subscriptions/55555555-5555-5555-5555-555555555555/resourceGroups/rg/providers/Microsoft.ServiceBus/namespaces/bus";

/// `files` are names in the folder of data.
fn rbac(line: &str, files: &str) -> Run {
    let mut run = hubauth(&format!("rbac {line}"));
    for file in files.split_whitespace() {
        let extension = if file.starts_with("exports") {
            ""
        } else {
            ".json"
        };
        run = run.arg("--from").arg(format!("{DATA}/{file}{extension}"));
    }
    run
}

fn gate(flags: &str, files: &str, rights: &str) -> Run {
    rbac(&format!("check {flags}"), files)
        .arg("--batch")
        .arg(format!("{DATA}/{rights}.json"))
}

fn ask(files: &str, principal: &str, action: &str, queue: &str) -> Run {
    rbac(
        &format!("check --principal {principal} --action {action} --scope {BUS}/queues/{queue}"),
        files,
    )
}

fn each<'a>(list: &'a Value, name: &str) -> Vec<&'a str> {
    let items = list.as_array().unwrap().iter();
    items.map(|item| item[name].as_str().unwrap()).collect()
}

#[test]
fn harmless_plans_pass_and_others_do_not() {
    let (yes, no, open) = ("allowed", "not-allowed", "undetermined");
    let rows = [
        ("exports new-identity", [yes, no, no]),
        ("exports new-queue", [yes, no, no]),
        ("exports azapi-reader", [yes, no, no]),
        ("exports-with-worker what-if-no-change", [yes, no, no]),
        ("exports what-if-other-group", [yes, no, no]),
        ("exports tofu-ephemeral", [yes, no, no]),
        ("exports pim-active", [yes, no, open]),
        ("exports template-deployment", [open, open, open]),
        ("exports what-if-unread", [open, open, open]),
        ("exports what-if-policy-identity", [yes, no, open]),
        ("exports-custom-role azapi-role-definition", [no, yes, no]),
        ("exports identity-replaced", [no, no, no]),
        ("exports-drifted-role stale-state", [yes, yes, no]),
        ("stale-state exports-drifted-role", [yes, yes, no]),
        ("exports-no-graph", [yes, no, open]),
        ("azapi-state", [yes, no, yes]),
        ("group-state", [yes, no, yes]),
        ("deny-without-dashes", ["denied", "denied", no]),
    ];
    for (files, expected) in rows {
        let code = i32::from(expected != [yes, no, no]);
        for flags in ["", "--strict"] {
            let results = gate(flags, files, "rights").json(code);
            assert_eq!(each(&results, "decision"), expected, "{files}");
        }
    }
}

#[test]
fn what_is_not_read_is_named_and_can_be_ignored() {
    let (files, address) = (
        "exports template-deployment",
        "azurerm_resource_group_template_deployment.x",
    );
    let result = &gate("", files, "rights").json(1)[0];
    assert_eq!(result["reasons"][0]["code"], "not-read");
    for words in [&result["reasons"][0]["message"], &result["warnings"][0]] {
        assert!(
            words
                .as_str()
                .unwrap()
                .contains(&format!("--ignore '{address}'")),
            "{words}"
        );
    }
    let ignoring = gate(&format!("--strict --ignore {address}"), files, "rights").json(0);
    assert!(
        ignoring[0]["warnings"][0]
            .as_str()
            .unwrap()
            .contains(&format!("{address} is ignored"))
    );
    gate("--strict --ignore another.one", files, "rights").json(1);

    assert!(
        gate("", "exports target", "rights").json(0)[0]["warnings"][0]
            .to_string()
            .contains("-target")
    );
    gate("--strict", "exports target", "rights").json(1);
    assert_eq!(
        gate("--strict", "exports", "rights").json(0)[0].get("warnings"),
        None
    );
}

#[test]
fn what_is_new_can_be_asked_about() {
    let sending = ask("exports new-queue", WORKER, "servicebus.send", "invoices").json(0);
    assert_eq!(each(&sending["reasons"], "code"), ["granted", "assumed"]);
    let worker = "azurerm_user_assigned_identity.worker";
    ask(
        "exports new-identity",
        worker,
        "servicebus.receive",
        "orders",
    )
    .json(0);
    assert_eq!(
        ask("exports new-identity", worker, "servicebus.send", "orders").json(1)["decision"],
        "not-allowed"
    );
    let successor = ask(
        "exports identity-replaced",
        "azurerm_user_assigned_identity.app",
        "servicebus.send",
        "orders",
    );
    assert_eq!(successor.json(1)["decision"], "not-allowed");
}

#[test]
fn a_mistake_in_the_rights_file_cannot_pass() {
    let message = |run: Run| run.json(2)["error"]["message"].to_string();
    let files = "exports gains-receiver";
    assert!(message(gate("", files, "rights-misspelt-key")).contains("did you mean expect"));
    for (rights, says) in [
        ("rights-placeholder", "no file has the principal"),
        ("rights-misspelt-action", "the nearest is"),
    ] {
        gate("", files, rights).json(0);
        assert!(
            message(gate("--strict", files, rights)).contains(says),
            "{rights}"
        );
    }

    let batch = |flags: &str, files, cases: &Value| {
        rbac(&format!("check --batch - {flags}"), files).stdin(cases.to_string())
    };
    let case = |key: &str, value: Value| {
        let mut case = json!({ "principal": APP, "action": "Microsoft.ServiceBus/namespaces/messages/receive/action", "scope": BUS, "expect": "deny" });
        case[key] = value;
        json!([case])
    };
    let rows = [
        (json!([]), "no cases"),
        (case("expect", Value::Null), "no expect"),
        (case("note", json!("ours")), "is not one of"),
        (case("plan", json!("prod")), "is not one of"),
        (case("expected", json!("see the ticket")), "is not one of"),
        (case("member_id", json!("ours")), "is not one of"),
        (
            json!([{ "principal": APP, "action": "servicebus.send", "scope": BUS, "export": "daily" }]),
            "is not one of",
        ),
        (
            case("scope", json!(format!("{BUS}/queue/orders"))),
            "did you mean queues",
        ),
        (
            case("scope", json!(format!("{BUS}/queues/$QUEUE"))),
            "placeholder",
        ),
        (case("plane", json!("control")), "its plane"),
        (
            case("member_of", json!(["nobody"])),
            "no file has the principal",
        ),
        (
            case(
                "action",
                json!("Microsoft.Authorization/roleAssignment/write"),
            ),
            "misspelt",
        ),
        (
            case(
                "action",
                json!("Microsoft.ServiceBuss/namespaces/listKeys/action"),
            ),
            "misspelt",
        ),
    ];
    for (cases, says) in rows {
        batch("", "exports", &cases).json(0);
        assert!(
            message(batch("--strict", "exports", &cases)).contains(says),
            "{cases}"
        );
    }
    assert!(message(batch("", "exports", &case("memberOf", json!([])))).contains("member_of"));
    let twice = case("expect", json!("deny"))
        .to_string()
        .replace('{', r#"{"expect":"allow","#);
    let run_twice = |flags| batch(flags, "exports", &Value::Null).stdin(twice.clone());
    run_twice("").json(0);
    assert!(message(run_twice("--strict")).contains("given twice"));
    // The identity that takes its place would go unchecked.
    batch(
        "--strict",
        "exports identity-replaced",
        &case("plane", Value::Null),
    )
    .json(1);
}

#[test]
fn the_manuals_sample_catches_owner_on_the_queue_and_the_right_to_list_keys() {
    let page = include_str!("../../../../docs/roles-before-deploying.md");
    let sample = page
        .split("```json")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let rights = sample
        .replace("OBJECT_ID", APP)
        .replace("NAMESPACE_ID", BUS);
    let rows = [
        ("new-identity", 0),
        ("owner-on-queue", 1),
        ("contributor", 1),
        ("gains-receiver", 1),
    ];
    for (plan, code) in rows {
        rbac("check --strict --batch -", &format!("exports {plan}"))
            .stdin(rights.clone())
            .json(code);
    }
}

#[test]
fn a_schedule_that_ends_on_no_real_day_is_undetermined() {
    let properties = json!({ "scope": BUS, "principalId": APP, "roleDefinitionName": "Azure Service Bus Data Sender", "endDateTime": "2999-02-31T00:00:00Z" });
    let schedule = json!({ "type": "Microsoft.Authorization/roleAssignmentSchedules", "properties": properties });
    let run = ask("", APP, "servicebus.send", "orders")
        .arg("--from=-")
        .stdin(schedule.to_string());
    assert_eq!(run.json(1)["decision"], "undetermined");
}

#[test]
fn suggest_gives_the_least_and_commands_that_work() {
    let suggest = |flags: &str, files| rbac(&format!("suggest {flags}"), files).json(0);
    assert_eq!(
        each(
            &suggest("--operation servicebus.get-queue", "exports")["roles"],
            "name"
        ),
        ["Reader"]
    );
    let sending_at = |scope: &str| {
        suggest(
            &format!("--operation servicebus.send --scope {scope}"),
            "role-for-another-scope",
        )
    };
    assert_eq!(
        each(&sending_at(BUS)["roles"], "name"),
        ["Azure Service Bus Data Sender"]
    );
    assert_eq!(
        each(
            &sending_at(&BUS.replace("/rg/", "/other/"))["roles"],
            "name"
        ),
        ["Other team"]
    );

    let queue = format!("{BUS}/queues/orders");
    for (flags, for_bus) in [
        (format!("--scope {queue}"), &*queue),
        (String::new(), "SERVICEBUS_RESOURCE_ID"),
    ] {
        let both = suggest(
            &format!("--operation servicebus.send --operation signalr.negotiate {flags}"),
            "",
        );
        let commands = both["commands"].as_array().unwrap().iter();
        let scopes = commands.filter_map(|command| command.as_str()?.rsplit(' ').next());
        assert_eq!(Vec::from_iter(scopes), [for_bus, "SIGNALR_RESOURCE_ID"]);
    }
}

#[test]
fn who_can_finds_each_holder_and_says_whom_it_cannot_see() {
    let who = |files| {
        rbac(
            &format!("who-can --action servicebus.receive --scope {BUS}"),
            files,
        )
    };
    for files in ["azapi-state", "group-state"] {
        let answer = who(files).json(0);
        for list in ["through_keys", "through_assigning"] {
            assert!(
                each(&answer[list], "id").contains(&APP),
                "{files}: {answer}"
            );
        }
    }
    assert_eq!(
        each(
            &who("what-if-policy-identity").json(0)["undetermined"],
            "id"
        ),
        ["(unknown)"]
    );
    let text = who("exports").run().stdout;
    assert!(
        text.contains("eligible")
            && text.contains("Lighthouse")
            && text.contains("assign themselves"),
        "{text}"
    );
}

#[test]
fn a_suggested_role_is_never_assignable_at_the_root() {
    let answer = rbac("suggest --operation servicebus.send --scope /", "").json(0);
    let scope = answer["custom_role"]["AssignableScopes"][0]
        .as_str()
        .unwrap();
    assert!(scope.starts_with("/subscriptions/"), "{scope}");
}
