use rbac_model::*;
use serde_json::json;

use crate::{BUS, bus, tenant_of};

const SENDER: &str = roles::SERVICE_BUS_DATA_SENDER;
const SEND: &str = "Microsoft.ServiceBus/namespaces/messages/send/action";
const GUID: &str = "11111111-2222-3333-4444-555555555555";

fn verdict(tenant: &Tenant) -> Verdict {
    tenant
        .check(&Query::operation("p", Operation::ServiceBusSend, &bus()))
        .verdict()
}

fn portal_csv() -> String {
    format!(
        "RoleAssignmentId,Scope,DisplayName,SignInName,RoleDefinitionName,RoleDefinitionId,ObjectId,ObjectType,Condition\n\
         a1,{BUS},\"Müller, Zoë\",,Datenabsender,/providers/Microsoft.Authorization/roleDefinitions/{SENDER},p,User,\n"
    )
}

#[test]
fn every_shape_of_assignment_is_recognised() {
    let path =
        format!("/subscriptions/s/providers/Microsoft.Authorization/roleDefinitions/{SENDER}");
    let cli =
        json!({ "scope": BUS, "principalId": "p", "roleDefinitionId": path, "condition": null });
    let arm = json!({ "name": "a1", "type": "Microsoft.Authorization/roleAssignments", "properties": cli });
    let powershell = json!({ "Scope": BUS, "ObjectId": "P", "RoleDefinitionId": SENDER, "RoleDefinitionName": "Besitzer", "ObjectType": 1, "Condition": "" });
    let by_name = json!({ "scope": BUS, "principalId": "p", "roleDefinitionName": "azure service bus data sender" });
    let shapes = [
        json!([cli]),
        json!({ "value": [arm] }),
        json!([{ "value": [arm] }]),
        arm,
        powershell,
        by_name,
    ];
    for shape in shapes
        .iter()
        .map(ToString::to_string)
        .chain([format!("[]\n[{cli}]"), portal_csv()])
    {
        assert_eq!(verdict(&tenant_of(&shape)), Verdict::Allowed, "{shape}");
    }
}

#[test]
fn every_shape_of_role_is_recognised_before_or_after_its_assignment() {
    let block = json!({ "dataActions": [SEND], "notActions": null });
    let assignment = json!({ "scope": BUS, "principalId": "p", "roleDefinitionId": GUID, "roleDefinitionName": "R" });
    let shapes = [
        json!([{ "name": GUID, "roleName": "Other", "roleType": "CustomRole", "permissions": [block] }]),
        json!({ "Name": "Other", "Id": GUID, "IsCustom": true, "DataActions": SEND }),
        json!({ "Name": "R", "DataActions": [SEND], "AssignableScopes": ["/subscriptions/{id}", "<scope>"] }),
        json!({ "Name": "Other", "Id": GUID, "Permissions": [{ "Actions": [] }, { "DataActions": [SEND] }] }),
        json!({ "id": format!("/x/{GUID}"), "properties": { "roleName": "Other", "permissions": [block] } }),
        json!({ "properties": { "roleName": "R", "permissions": [block] } }),
    ];
    for shape in shapes {
        assert_eq!(
            verdict(&tenant_of(json!([shape, assignment]))),
            Verdict::Allowed,
            "{shape}"
        );
        assert_eq!(
            verdict(&tenant_of(json!([assignment, shape]))),
            Verdict::Allowed,
            "{shape}"
        );
    }
    let namesake = json!({ "Name": "R", "Id": "another", "DataActions": [SEND] });
    assert_eq!(
        verdict(&tenant_of(json!([namesake, assignment]))),
        Verdict::Undetermined
    );
}

#[test]
fn denies_trees_and_members_are_recognised() {
    let grant = |principal, scope| json!({ "scope": scope, "principalId": principal, "roleDefinitionId": SENDER });
    let deny = |effect| json!({ "denyAssignmentName": "d", "scope": BUS, "denyAssignmentEffect": effect, "principals": [{ "id": "p" }], "permissions": [{ "dataActions": ["*"] }] });
    assert_eq!(
        verdict(&tenant_of(json!([grant("p", BUS), deny("enforced")]))),
        Verdict::Denied
    );
    assert_eq!(
        verdict(&tenant_of(json!([grant("p", BUS), deny("audit")]))),
        Verdict::Allowed
    );

    let [top, child] =
        ["top", "child"].map(|name| Scope::management_group(name).unwrap().to_string());
    let tree = json!({ "id": child, "properties": { "details": { "parent": { "id": top } }, "children": [{ "id": "/subscriptions/s" }] } });
    assert_eq!(
        verdict(&tenant_of(json!([grant("p", &top), tree]))),
        Verdict::Allowed
    );

    let mut tenant = tenant_of(grant(GUID, BUS));
    let members = json!([{ "@odata.type": "#microsoft.graph.user", "id": "p" }]).to_string();
    assert!(
        tenant
            .import("members.json", members.as_bytes())
            .unwrap_err()
            .to_string()
            .contains("file's name")
    );
    tenant
        .import(&format!("members-{GUID}.json"), members.as_bytes())
        .unwrap();
    assert_eq!(verdict(&tenant), Verdict::Allowed);
}

#[test]
fn a_file_saved_in_another_way_gives_the_same_verdict() {
    let csv = portal_csv();
    let utf16 = |text: &str| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect()
    };
    let texts = [
        format!("\u{feff}{}", csv.replace('\n', "\r\n")),
        csv.replace('\n', "\r"),
        format!("sep=;\n{}", csv.replace(',', ";")),
        csv.replace(',', "\t"),
        format!(
            "#TYPE PSRoleAssignment\n\n{}",
            csv.replace('\n', "\n,,,\n\n")
        ),
        csv.to_uppercase(),
        csv.replace("ObjectId", " Object Id "),
        csv.repeat(2),
    ];
    let json = json!({ "Scope": BUS, "ObjectId": "p", "RoleDefinitionId": SENDER }).to_string();
    let windows_1252 = csv.chars().map(|c| c as u8).collect();
    for bytes in
        texts
            .map(String::into_bytes)
            .into_iter()
            .chain([utf16(&csv), utf16(&json), windows_1252])
    {
        let mut tenant = Tenant::new();
        tenant.import("export", &bytes).unwrap();
        assert_eq!(
            verdict(&tenant),
            Verdict::Allowed,
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn what_cannot_be_read_names_file_and_record() {
    let good = json!({ "scope": BUS, "principalId": "p", "roleDefinitionId": SENDER });
    let csv = portal_csv();
    let row = csv.lines().nth(1).unwrap();
    let rows = [
        (
            json!([good, { "scope": BUS, "roleDefinitionId": SENDER }]).to_string(),
            "record 2: it has no principalId",
        ),
        (
            json!([good, good, 7]).to_string(),
            "record 3: expected an object",
        ),
        (
            json!([{ "colour": "blue" }]).to_string(),
            "record 1: expected a role",
        ),
        (
            json!({ "assignments": [good], "denies": [{}] }).to_string(),
            "found one under denies",
        ),
        (
            json!({ "Name": "R", "Permissions": ["Microsoft.Azure.PSPermission"] }).to_string(),
            "-Depth 10",
        ),
        (
            good.to_string()
                .replace("\"scope\"", "\"Scope\":\"/\",\"scope\""),
            "given twice",
        ),
        (format!("[{good},"), "not valid JSON"),
        ("[".repeat(100_000), "limit of 64 levels"),
        (
            format!("{csv}\na2,/\n"),
            "record 2 (line 4): it has 2 fields",
        ),
        (
            csv.replace("/g/", "/\u{fffd}/"),
            "record 1 (line 2): scope: it has a character from a legacy code page",
        ),
        (
            format!("{}\"x\n{}\n", csv.trim_end(), row.replace('"', "")),
            "quote is not closed",
        ),
        ("Principal    Role\n-----".to_owned(), "--output json"),
        (" ".to_owned(), "empty"),
    ];
    for (text, says) in rows {
        let message = Tenant::new()
            .import("a.txt", text.as_bytes())
            .unwrap_err()
            .to_string();
        assert!(
            message.starts_with("a.txt: ") && message.contains(says),
            "{message}"
        );
    }
}

#[test]
fn a_partial_page_and_an_unreadable_condition_warn() {
    let assignment =
        json!({ "scope": BUS, "principalId": "p", "roleDefinitionId": SENDER, "condition": "((" });
    let page = json!({ "value": [assignment], "nextLink": "https://next.example" }).to_string();
    let mut tenant = Tenant::new();
    let imported = tenant.import("page.json", page.as_bytes()).unwrap();
    assert!(
        matches!(imported.warnings(), [a, b] if a.contains("partial") && b.contains("undetermined"))
    );
    assert_eq!(
        (imported.records(), verdict(&tenant)),
        (1, Verdict::Undetermined)
    );
}

#[test]
fn a_file_that_is_refused_changes_nothing() {
    let [top, other] =
        ["top", "other"].map(|name| Scope::management_group(name).unwrap().to_string());
    let grant = |scope| json!({ "scope": scope, "principalId": "p", "roleDefinitionId": SENDER });
    let tree = |group| json!({ "id": group, "children": [{ "id": "/subscriptions/s" }] });
    let mut too_deep = grant(BUS);
    too_deep["condition"] = "(".repeat(100).into();
    let rows = [
        (
            grant("nowhere"),
            ErrorKind::InvalidScope,
            "record 3: expected a scope",
        ),
        (
            too_deep,
            ErrorKind::OverLimit,
            "record 3: a condition nests",
        ),
        (
            tree(&other),
            ErrorKind::InvalidExport,
            "record 3: /subscriptions/s is under two different parents",
        ),
    ];
    for (bad, kind, says) in rows {
        // Either of the good records alone would allow it.
        let file = json!([grant(BUS), tree(&top), bad]).to_string();
        let mut tenant = tenant_of(grant(&top));
        let error = tenant.import("a.json", file.as_bytes()).unwrap_err();
        assert!(
            error.kind() == kind && error.to_string().contains(says),
            "{error}"
        );
        assert_eq!(verdict(&tenant), Verdict::Undetermined, "{error}");
    }
}

#[test]
fn a_role_that_is_defined_again_with_other_permissions_warns() {
    let role = |action| json!({ "Name": "R", "Id": GUID, "DataActions": [action] }).to_string();
    let mut tenant = tenant_of(role(SEND));
    let same = tenant.import("a.json", role(SEND).as_bytes()).unwrap();
    assert_eq!(same.warnings(), [""; 0]);
    let wider = tenant.import("b.json", role("*").as_bytes()).unwrap();
    assert!(
        matches!(wider.warnings(), [only] if only.starts_with("b.json: the role \"R\" was defined before"))
    );
}
