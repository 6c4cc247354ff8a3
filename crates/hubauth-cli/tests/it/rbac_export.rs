//! `rbac export` against the emulator, and then `rbac check` against what the emulator really does.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use hubauth_emulator::Emulator;
use hubauth_http::{Repeat, http};
use serde_json::{Value, json};

use crate::run::{Run, hubauth};

const GROUP: &str = "/subscriptions/00000000-0000-4000-8000-000000000000/resourceGroups/emulator";
const APPS: [&str; 3] = ["a", "b", "c"];

/// A resource, an entity in it, a real call, and the action that the call needs.
const CALLS: [(&str, &str, &str, &str); 8] = [
    (
        "servicebus",
        "orders",
        "POST /orders/messages",
        "servicebus.send",
    ),
    (
        "servicebus",
        "jobs",
        "POST /jobs/messages",
        "servicebus.send",
    ),
    (
        "servicebus",
        "orders",
        "DELETE /orders/messages/head",
        "servicebus.receive",
    ),
    (
        "servicebus",
        "jobs",
        "GET /jobs",
        "Microsoft.ServiceBus/namespaces/queues/read",
    ),
    (
        "signalr",
        "",
        "GET /api/v1/auth/accessKey",
        "signalr.negotiate",
    ),
    (
        "signalr",
        "",
        "HEAD /api/hubs/h/users/u?api-version=2022-06-01",
        "signalr.check-user",
    ),
    (
        "webpubsub",
        "",
        "POST /api/hubs/h/:send?api-version=2023-07-01",
        "webpubsub.broadcast",
    ),
    (
        "keyvault",
        "",
        "GET /secrets/s?api-version=7.4",
        "Microsoft.KeyVault/vaults/secrets/getSecret/action",
    ),
];

fn export(azure: &Emulator, app: &str, scope: &str, folder: &Path) -> Run {
    let app = azure.app(app).unwrap();
    hubauth(&format!("rbac export --scope {scope} --to"))
        .arg(folder)
        .env("HUBAUTH_CA_FILE", azure.ca_file())
        .env("HUBAUTH_MANAGEMENT_ENDPOINT", azure.management_endpoint())
        .env("HUBAUTH_GRAPH_ENDPOINT", azure.graph_endpoint())
        .env("AZURE_AUTHORITY_HOST", azure.authority())
        .env("AZURE_TENANT_ID", app.tenant_id())
        .env("AZURE_CLIENT_ID", app.client_id())
        .env(
            "AZURE_CLIENT_SECRET",
            app.client_secret().unwrap().expose_secret(),
        )
}

/// Three apps, four groups that nest and may form cycles, three custom roles, and some assignments.
fn world(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let holders = ["a", "b", "c", "g0", "g1", "g2", "g3"];
    let patterns = [
        "*",
        "*/read",
        "*/action",
        "*/send/action",
        "Microsoft.ServiceBus/*",
        "Microsoft.SignalRService/*",
    ];
    let roles = [
        "r0",
        "r1",
        "r2",
        "Owner",
        "Azure Service Bus Data Sender",
        "SignalR App Server",
        "Key Vault Secrets User",
    ];
    let mut toml =
        "[[resources]]\nname = 'servicebus'\nservice = 'servicebus'\nqueues = ['orders', 'jobs']\n"
            .to_owned();
    for app in APPS {
        toml += &format!("[[apps]]\nname = '{app}'\n");
    }
    for group in 0..4 {
        let members = random.choose_multiple(holders, 2);
        toml += &format!("[[groups]]\nname = 'g{group}'\nmembers = {members:?}\n");
    }
    for role in 0..3 {
        toml += &format!("[[roles]]\nname = 'r{role}'\n");
        for (list, most) in [
            ("actions", 1),
            ("not_actions", 1),
            ("data_actions", 3),
            ("not_data_actions", 1),
        ] {
            let count = random.usize(..=most);
            toml += &format!("{list} = {:?}\n", random.choose_multiple(patterns, count));
        }
    }
    for _ in 0..random.usize(6..20) {
        let (holder, role) = (
            random.choice(holders).unwrap(),
            random.choice(roles).unwrap(),
        );
        let (resource, entity, ..) = random.choice(CALLS).unwrap();
        toml += &format!(
            "[[assignments]]\napp = '{holder}'\nrole = '{role}'\nresource = '{resource}'\n"
        );
        if !entity.is_empty() && random.bool() {
            toml += &format!("entity = '{entity}'\n");
        }
    }
    toml
}

async fn is_let_in(azure: &Emulator, app: &str, resource: &str, call: &str) -> bool {
    let audience = match resource {
        "servicebus" => "https://servicebus.azure.net".to_owned(),
        "keyvault" => "https://vault.azure.net".to_owned(),
        hub => format!("https://{hub}.azure.com"),
    };
    let token = azure.app(app).unwrap().access_token(&audience).unwrap();
    let (method, path) = call.split_once(' ').unwrap();
    let request = http::Request::builder()
        .method(method)
        .uri(azure.resource(resource).unwrap().endpoint() + path)
        .header("authorization", format!("Bearer {}", token.expose_secret()))
        .header("content-type", "text/plain")
        .body(if method == "POST" {
            b"hi".to_vec()
        } else {
            Vec::new()
        });
    let reply = azure
        .http_client()
        .send(request.unwrap(), Repeat::Never, &azure.clock())
        .await
        .unwrap();
    match reply.status().as_u16() {
        401 | 403 => false,
        200..300 | 404 => true,
        status => panic!("{call} gave {status}"),
    }
}

#[tokio::test]
async fn an_export_predicts_real_calls_in_random_worlds() {
    // CI sets this to 10.
    let scale: usize = std::env::var("HUBAUTH_TEST_SCALE").map_or(1, |text| text.parse().unwrap());
    let (mut allowed, mut through_groups, mut by_custom_role) = (0, 0, 0);
    for seed in 0..10 * scale as u64 {
        let azure = Emulator::builder()
            .config(world(seed))
            .plain_http(true)
            .start()
            .unwrap();
        let folder = tempfile::tempdir().unwrap();
        let mut run = export(&azure, "owner", GROUP, folder.path());
        let mut cases = Vec::new();
        for app in APPS {
            let id = azure.app(app).unwrap().object_id().to_owned();
            run = run.arg("--principal").arg(&id);
            for (resource, entity, call, action) in CALLS {
                let scope = azure
                    .resource(resource)
                    .unwrap()
                    .entity(entity)
                    .resource_id()
                    .unwrap();
                let expect = if is_let_in(&azure, app, resource, call).await {
                    "allowed"
                } else {
                    "not-allowed"
                };
                cases.push(
                    json!({ "principal": id, "action": action, "scope": scope, "expect": expect }),
                );
            }
        }
        assert_eq!(run.json(0)["warnings"], json!([]), "seed {seed}");
        let results = hubauth("rbac check --batch - --from")
            .arg(folder.path())
            .stdin(json!(cases).to_string())
            .json(0);
        for result in results
            .as_array()
            .unwrap()
            .iter()
            .filter(|result| result["decision"] == "allowed")
        {
            let reason = &result["reasons"][0];
            allowed += 1;
            through_groups += usize::from(!reason["groups"].as_array().unwrap().is_empty());
            by_custom_role += usize::from(reason["role"].as_str().unwrap().len() == 2);
        }
    }
    // The worlds must hold both answers, and reach them in each way.
    println!(
        "of {} calls, {allowed} are allowed: {through_groups} through groups, {by_custom_role} by custom roles",
        240 * scale
    );
    assert!((40 * scale..200 * scale).contains(&allowed));
    assert!(through_groups > 10 * scale && by_custom_role > 10 * scale);
}

fn may_send(folder: &Path, principal: &str, scope: &str, code: i32) -> Value {
    hubauth(&format!(
        "rbac check --principal {principal} --action servicebus.send --scope {scope} --from"
    ))
    .arg(folder)
    .json(code)
}

#[test]
fn reader_alone_learns_from_arm_who_is_in_a_group_that_has_a_role() {
    let config = "
        resources = [{ name = 'servicebus', service = 'servicebus' }]
        apps = [{ name = 'ci' }, { name = 'a' }, { name = 'b' }]
        groups = [{ name = 'inner', members = ['a'] }, { name = 'outer', members = ['inner'] }]
        assignments = [
            { app = 'ci', role = 'Reader', resource = 'servicebus' },
            { app = 'outer', role = 'Azure Service Bus Data Sender', resource = 'servicebus' },
        ]";
    let azure = Emulator::builder().config(config).start().unwrap();
    let bus = azure.servicebus().resource_id().unwrap();
    for (app, code, expected) in [("a", 0, "allowed"), ("b", 1, "not-allowed")] {
        let (folder, app) = (tempfile::tempdir().unwrap(), azure.app(app).unwrap());
        let run = export(&azure, "ci", &bus, folder.path())
            .arg("--principal")
            .arg(app.object_id());
        assert!(
            run.json(0)["warnings"][0]
                .to_string()
                .contains("ARM has told")
        );
        assert_eq!(
            may_send(folder.path(), app.object_id(), &bus, code)["decision"],
            expected
        );
    }
}

#[test]
fn a_refusal_is_recorded_and_a_failure_leaves_the_old_export() {
    let azure = Emulator::start().unwrap();
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path().join("exports");
    let (bus, owner) = (
        azure.servicebus().resource_id().unwrap(),
        azure.app("owner").unwrap(),
    );
    assert_eq!(
        azure.describe_with_secrets()["servicebus"]["resource_id"],
        bus
    );
    let as_app = |app| {
        export(&azure, app, &bus, &folder)
            .arg("--principal")
            .arg(owner.object_id())
    };
    // ARM answers, and then Graph's port is closed.
    let failing = || {
        as_app("owner")
            .env("HUBAUTH_GRAPH_ENDPOINT", "https://127.0.0.1:1")
            .json(3)
    };

    failing();
    assert!(!folder.exists());
    let files = as_app("owner").json(0)["files"].clone();
    let contents = || {
        Vec::from_iter(
            files
                .as_array()
                .unwrap()
                .iter()
                .map(|file| fs::read(file.as_str().unwrap()).unwrap()),
        )
    };
    let before = contents();
    azure
        .servicebus()
        .unassign("owner", "Azure Service Bus Data Owner")
        .unwrap();
    failing();
    assert_eq!(contents(), before);
    assert_eq!(
        may_send(&folder, "owner", &bus, 0)["principal"],
        owner.object_id()
    );

    let warnings = as_app("nobody").json(0)["warnings"].to_string();
    assert!(
        warnings.contains("roleAssignments/read") && warnings.contains("Application.Read.All"),
        "{warnings}"
    );
    let answer = may_send(&folder, owner.object_id(), &bus, 1);
    assert_eq!(
        (&answer["decision"], &answer["reasons"][0]["code"]),
        (&json!("undetermined"), &json!("not-exported"))
    );

    azure.servicebus().assign("nobody", "Reader").unwrap();
    assert_eq!(
        as_app("nobody").json(0)["warnings"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
    assert_eq!(
        may_send(&folder, owner.object_id(), &bus, 1)["decision"],
        "not-allowed"
    );
    let elsewhere = export(&azure, "owner", "/subscriptions/other", &folder).json(1);
    assert!(
        elsewhere["error"]["message"]
            .as_str()
            .unwrap()
            .contains("SubscriptionNotFound")
    );
}
