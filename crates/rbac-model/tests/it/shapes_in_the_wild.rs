//! Files as people really have them: each is read, or refused with the way to a readable one.

use rbac_model::*;
use serde_json::json;

use crate::{BUS, bus, tenant_of};

const APP: &str = "11111111-1111-1111-1111-111111111111";
const DEMO: &str = "/subscriptions/55555555-5555-5555-5555-555555555555/resourceGroups/rg/providers/Microsoft.ServiceBus/namespaces/demo";
const SENDER: &str = roles::SERVICE_BUS_DATA_SENDER;
const POWERSHELL_LIST: &[u8] = include_bytes!("data/cases/powershell-list.txt");

/// Whether the app may send, and the warnings.
fn read(bytes: &[u8]) -> (Verdict, String) {
    let mut tenant = Tenant::new();
    let imported = tenant.import("file", bytes).unwrap();
    let ask = |operation| {
        tenant
            .check(&Query::operation(APP, operation, &DEMO.parse().unwrap()))
            .verdict()
    };
    assert_eq!(ask(Operation::ServiceBusReceive), Verdict::NotAllowed);
    (
        ask(Operation::ServiceBusSend),
        imported.warnings().join("\n"),
    )
}

fn refusal(bytes: impl AsRef<[u8]>) -> String {
    Tenant::new()
        .import("file", bytes.as_ref())
        .unwrap_err()
        .to_string()
}

#[test]
fn each_tools_output_is_read() {
    let files: [(&[u8], &str); 7] = [
        (include_bytes!("data/cases/az-warning.json"), "WARNING"),
        (
            include_bytes!("data/cases/classic-administrator.csv"),
            "classic administrator",
        ),
        (include_bytes!("data/cases/portal.csv"), ""),
        (POWERSHELL_LIST, ""),
        (
            include_bytes!("data/cases/resource-graph.json"),
            "inherited",
        ),
        (include_bytes!("data/cases/terraform-plan.json"), ""),
        (include_bytes!("data/cases/what-if.json"), ""),
    ];
    for (index, (bytes, says)) in files.into_iter().enumerate() {
        let (verdict, warnings) = read(bytes);
        assert_eq!(verdict, Verdict::Allowed, "file {index}");
        assert!(
            warnings.contains(says) && warnings.is_empty() == says.is_empty(),
            "{warnings}"
        );
    }
}

#[test]
fn a_powershell_list_keeps_wrapped_values_and_conditions() {
    let (start, end) = DEMO.split_at(70);
    let record = |rest: &str| {
        format!(
            "\u{1b}[32;1mScope            : \u{1b}[0m{start}\n                   {end}\n\
             RoleDefinitionId : {SENDER}\nObjectId         : {APP}\n{rest}\n"
        )
    };
    assert_eq!(
        read(record("Condition        :").as_bytes()).0,
        Verdict::Allowed
    );
    let conditional =
        record("Condition        : @Request[x] \n\n                   StringEquals 'y'");
    assert_eq!(
        read(conditional.as_bytes()),
        (Verdict::Undetermined, String::new())
    );
    let second = record("").replace(APP, "other") + &record("");
    assert_eq!(read(second.as_bytes()).0, Verdict::Allowed);
    assert!(refusal(record("").replace(end, "...")).contains("cut short"));
    assert!(refusal(record("stray words")).contains("line 5"));
}

#[test]
fn what_is_not_an_export_is_named_with_the_command_that_makes_one() {
    let state =
        json!({ "version": 4, "terraform_version": "1.11.4", "lineage": "x", "resources": [] });
    let rows: [(Vec<u8>, [&str; 2]); 8] = [
        (include_bytes!("data/cases/template.json").into(), ["ARM template", "what-if --no-pretty-print"]),
        (
            b"param who string\nresource a 'Microsoft.Authorization/roleAssignments@2022-04-01' = {\n}".into(),
            ["Bicep", "what-if --no-pretty-print"],
        ),
        (b"PK\x03\x04\x14\0\x08\0\x08\0tfplan\xff\xfe".into(), ["saved Terraform plan", "terraform show -json"]),
        (state.to_string().into(), ["raw Terraform state", "terraform show -json"]),
        (b"resource \"azurerm_role_assignment\" \"a\" {\n}".into(), ["Terraform", "terraform show -json"]),
        (br#"{"@level":"info","@module":"terraform.ui"}"#.into(), ["Terraform's log", "terraform show -json"]),
        (b"Resource and property changes are indicated with these symbols:".into(), ["what-if", "--no-pretty-print"]),
        (b"WARNING: one\nERROR: Please run 'az login'\n[]".into(), ["ERROR", "failed"]),
    ];
    for (bytes, says) in rows {
        let message = refusal(bytes);
        assert!(
            says.iter().all(|words| message.contains(words)),
            "{message}"
        );
    }
}

#[test]
fn no_record_is_dropped_for_its_place_or_an_extra_field() {
    let table = format!("Scope,ObjectId,RoleDefinitionId\n{BUS},q,{SENDER}\n");
    let message = refusal(format!("{BUS},p,{SENDER}\n{table}"));
    assert!(
        message.contains("line 1") && message.contains("above the header"),
        "{message}"
    );
    tenant_of(format!("Assignments at {BUS},,\n{table}"));

    let assignment =
        json!({ "scope": BUS, "principalId": "p", "roleDefinitionId": SENDER, "roles": [] });
    let tenant = tenant_of(json!([assignment]));
    assert!(
        tenant
            .check(&Query::operation("p", Operation::ServiceBusSend, &bus()))
            .is_allowed()
    );
    assert!(
        refusal(json!({ "principalId": "p", "scope": BUS, "roles": [] }).to_string())
            .contains("record 1")
    );
}

#[test]
fn a_provider_of_the_tenant_is_a_scope() {
    const CAPACITY: &str = "/providers/Microsoft.Capacity";
    let order = format!("{CAPACITY}/reservationOrders/o");
    let at = |who, scope| json!({ "scope": scope, "principalId": who, "roleDefinitionId": roles::OWNER });
    let tenant = tenant_of(json!([at("q", order.as_str()), at("p", CAPACITY)]));
    let may_read = |scope: &str| {
        let read = Action::new("Microsoft.Capacity/reservationOrders/read", Plane::Control);
        tenant
            .check(&Query::new("p", read, &scope.parse().unwrap()))
            .is_allowed()
    };
    let scopes = [CAPACITY, &order, &format!("{order}2"), BUS, "/"];
    assert_eq!(scopes.map(may_read), [true, true, true, false, false]);
}
