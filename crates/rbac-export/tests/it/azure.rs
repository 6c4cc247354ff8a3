//! A small tenant behind a transport that reaches no network.

use std::sync::{Arc, Mutex};

use entra_credential::{Credential, Environment, Identity, Options};
use hubauth_http::{HttpClient, Request, Response, http};
use rbac_export::{Export, Exporter};
use rbac_model::{Operation, Query, Tenant, Verdict, roles};
use serde_json::{Value, json};

pub(crate) const BUS: &str =
    "/subscriptions/s/resourceGroups/g/providers/Microsoft.ServiceBus/namespaces/bus";
pub(crate) const TOP: &str = "/providers/Microsoft.Management/managementGroups/top";
/// It may send through its group `team`, which holds the role at the management group.
pub(crate) const APP: &str = "11111111-1111-1111-1111-111111111111";
/// A user who holds a custom role on one queue.
pub(crate) const PAT: &str = "22222222-2222-2222-2222-222222222222";
const ROLES: &str = "/subscriptions/s/providers/Microsoft.Authorization/roleDefinitions";

/// Each request's URL, and the scope that its token was issued for.
pub(crate) type Log = Arc<Mutex<Vec<(String, String)>>>;

pub(crate) fn reply(status: u16, body: &Value) -> Response {
    http::Response::builder()
        .status(status)
        .body(body.to_string().into_bytes())
        .unwrap()
}

pub(crate) fn page(records: Value) -> Response {
    reply(200, &json!({ "value": records }))
}

pub(crate) fn assignment(holder: &str, kind: &str, role: &str, scope: &str) -> Value {
    json!({
        "id": format!("{scope}/providers/Microsoft.Authorization/roleAssignments/{holder}"),
        "type": "Microsoft.Authorization/roleAssignments",
        "properties": { "scope": scope, "principalId": holder, "principalType": kind, "roleDefinitionId": format!("{ROLES}/{role}") },
    })
}

fn usual(request: &Request) -> Response {
    let (url, path) = (request.uri().to_string(), request.uri().path());
    let ends = |end: &str| path.ends_with(end);
    if ends("/roleAssignments") {
        // The second page is empty, yet has a link.
        let link = |page| {
            format!(
                "https://{}{path}?page={page}",
                request.uri().host().unwrap()
            )
        };
        match url.split_once("page=").map(|(_, page)| page) {
            None => reply(
                200,
                &json!({ "value": [assignment("team", "Group", roles::SERVICE_BUS_DATA_SENDER, TOP)], "nextLink": link(2) }),
            ),
            Some("2") => reply(200, &json!({ "value": [], "nextLink": link(3) })),
            _ => page(json!([assignment(
                PAT,
                "User",
                "custom",
                &format!("{BUS}/queues/q")
            )])),
        }
    } else if ends("/denyAssignments") {
        let deny = json!({ "denyAssignmentName": "d", "scope": BUS, "principals": [{ "id": "barred", "type": "Group" }], "permissions": [{ "dataActions": ["*"] }] });
        page(json!([{ "id": "d", "properties": deny }]))
    } else if ends("/roleDefinitions") {
        page(json!([]))
    } else if path.starts_with(ROLES) {
        let sending = json!([{ "dataActions": ["Microsoft.ServiceBus/*/send/action"] }]);
        reply(
            200,
            &json!({ "id": path, "properties": { "roleName": path, "permissions": sending } }),
        )
    } else if ends(&format!("/servicePrincipals/{APP}/transitiveMemberOf")) {
        page(
            json!([{ "@odata.type": "#microsoft.graph.group", "id": "team" }, { "@odata.type": "#microsoft.graph.directoryRole", "id": "barred" }]),
        )
    } else if ends(&format!("/users/{PAT}/transitiveMemberOf")) {
        page(json!([]))
    } else if ends(&format!("/users/{PAT}")) {
        reply(
            200,
            &json!({ "displayName": "Pat Doe", "userPrincipalName": "pat@example.com" }),
        )
    } else {
        reply(404, &json!({ "error": { "code": "NotFound" } }))
    }
}

/// `instead` may answer a URL in place of the usual tenant.
pub(crate) fn exporter(
    instead: impl Fn(&str) -> Option<Response> + Send + Sync + 'static,
) -> (Exporter, Log) {
    let log = Log::default();
    let seen = Arc::clone(&log);
    let http = HttpClient::from_fn(move |request: Request| {
        let url = request.uri().to_string();
        let response = if url.starts_with("https://127.0.0.1:1/") {
            let mut form = url::form_urlencoded::parse(request.body());
            let (_, scope) = form.find(|(name, _)| name == "scope").unwrap();
            reply(
                200,
                &json!({ "access_token": scope, "expires_in": 3600, "token_type": "Bearer" }),
            )
        } else {
            assert_eq!(request.method(), "GET");
            let token = request.headers()["authorization"]
                .to_str()
                .unwrap()
                .replace("Bearer ", "");
            seen.lock().unwrap().push((url.clone(), token));
            instead(&url).unwrap_or_else(|| usual(&request))
        };
        std::future::ready(Ok(response))
    });
    let environment = Environment::from_iter([
        ("AZURE_AUTHORITY_HOST", "https://127.0.0.1:1"),
        ("AZURE_TENANT_ID", "t"),
        ("AZURE_CLIENT_ID", APP),
        ("AZURE_CLIENT_SECRET", "made-up"),
    ]);
    let options = Options::new()
        .environment(environment)
        .http_client(http.clone());
    (
        Exporter::new(Credential::new(&Identity::Default, &options)).http_client(http),
        log,
    )
}

pub(crate) async fn download(exporter: &Exporter) -> Result<Export, rbac_export::Error> {
    exporter.download(&BUS.parse().unwrap(), &[APP, PAT]).await
}

pub(crate) fn load<'a>(files: impl Iterator<Item = (&'a str, &'a [u8])>) -> Tenant {
    let mut tenant = Tenant::new();
    for (name, bytes) in files {
        assert_eq!(tenant.import(name, bytes).unwrap().warnings(), [""; 0]);
    }
    tenant
}

pub(crate) fn may_send(tenant: &Tenant, principal: &str, scope: &str) -> (Verdict, String) {
    let query = Query::operation(
        principal,
        Operation::ServiceBusSend,
        &scope.parse().unwrap(),
    );
    let decision = tenant.check(&query);
    (decision.verdict(), decision.to_string())
}
