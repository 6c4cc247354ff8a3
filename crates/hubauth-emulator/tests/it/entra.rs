use std::time::Duration;

use hubauth_emulator::Emulator;
use serde_json::Value;

use crate::{http, last_reason, start, status_and_json};

const CONFIG: &str = r#"
tenants = [{ name = "partner" }, { name = "stranger" }]
apps = [
    { name = "shared", tenants = ["partner", "home"], federated = ["system:serviceaccount:a:b"] },
    { name = "stale", secret_expired = true },
]
assignments = [{ app = "shared", role = "SignalR App Server" }]
"#;
const SCOPE: &str = "https://signalr.azure.com/.default";

async fn sign_in(
    azure: &Emulator,
    tenant: &str,
    app: &str,
    scope: &str,
    proof: &[(&str, &str)],
) -> (u16, Value) {
    let app = azure.app(app).unwrap();
    let mut form = form_urlencoded::Serializer::new(String::new());
    form.extend_pairs([
        ("grant_type", "client_credentials"),
        ("client_id", app.client_id()),
        ("scope", scope),
    ])
    .extend_pairs(proof);
    if proof.is_empty() {
        form.append_pair(
            "client_secret",
            app.client_secret().unwrap().expose_secret(),
        );
    }
    status_and_json(
        http(azure)
            .post(format!("{}/{tenant}/oauth2/v2.0/token", azure.authority()))
            .body(form.finish()),
    )
    .await
}

async fn fetch_key(azure: &Emulator, token: &str) -> u16 {
    status_and_json(
        http(azure)
            .get(azure.signalr().endpoint() + "/api/v1/auth/accessKey")
            .bearer_auth(token),
    )
    .await
    .0
}

#[tokio::test]
async fn refusals_have_the_usual_aadsts_codes() {
    let azure = start(CONFIG);
    let [trusted, other] = ["system:serviceaccount:a:b", "other"]
        .map(|subject| azure.federated_token(subject).unwrap());
    let assertion = |token| {
        vec![
            (
                "client_assertion_type",
                "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
            ),
            ("client_assertion", token),
        ]
    };
    let rows = [
        ("home", "owner", SCOPE, vec![], 200, None),
        (
            "home",
            "shared",
            SCOPE,
            assertion(trusted.expose_secret()),
            200,
            None,
        ),
        (
            "home",
            "owner",
            SCOPE,
            vec![("client_secret", "wrong")],
            401,
            Some(7000215),
        ),
        ("home", "stale", SCOPE, vec![], 401, Some(7000222)),
        ("partner", "owner", SCOPE, vec![], 400, Some(700016)),
        ("stranger", "shared", SCOPE, vec![], 401, Some(7000229)),
        ("nowhere", "owner", SCOPE, vec![], 400, Some(90002)),
        (
            "home",
            "owner",
            "https://signalr.azure.com",
            vec![],
            400,
            Some(1002012),
        ),
        (
            "home",
            "owner",
            "https://unknown.example/.default",
            vec![],
            400,
            Some(500011),
        ),
        (
            "home",
            "owner",
            SCOPE,
            assertion(trusted.expose_secret()),
            400,
            Some(70021),
        ),
        (
            "home",
            "shared",
            SCOPE,
            assertion(other.expose_secret()),
            401,
            Some(700213),
        ),
    ];
    for (tenant, app, scope, proof, status, code) in rows {
        let (found, body) = sign_in(&azure, tenant, app, scope, &proof).await;
        assert_eq!(
            (found, body["error_codes"][0].as_u64()),
            (status, code),
            "{app} in {tenant}"
        );
    }
}

#[tokio::test]
async fn a_resource_checks_tenant_audience_expiry_and_signer() {
    let azure = start(CONFIG);
    let token = async |tenant, scope| {
        sign_in(&azure, tenant, "shared", scope, &[]).await.1["access_token"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    let good = token("home", SCOPE).await;
    assert_eq!(fetch_key(&azure, &good).await, 200);

    let foreign = start("")
        .app("owner")
        .unwrap()
        .access_token("https://signalr.azure.com")
        .unwrap();
    let rows = [
        (token("partner", SCOPE).await, "wrong-issuer"),
        (
            token("home", "https://vault.azure.net/.default").await,
            "expected the audience https://signalr.azure.com",
        ),
        (foreign.expose_secret().to_owned(), "bad-signature"),
    ];
    for (token, reason) in rows {
        assert_eq!(fetch_key(&azure, &token).await, 401);
        assert!(
            last_reason(&azure).contains(reason),
            "{}",
            last_reason(&azure)
        );
    }
    azure.advance(Duration::from_secs(3600));
    assert_eq!(fetch_key(&azure, &good).await, 401);
}

#[tokio::test]
async fn managed_identity_needs_its_header() {
    let azure = start("");
    let environment = azure.environment();
    let query = "?api-version=2019-08-01&resource=https://signalr.azure.com";
    let app_service = format!("{}{query}", environment.get("IDENTITY_ENDPOINT").unwrap());
    let imds = format!(
        "{}/metadata/identity/oauth2/token{query}",
        environment
            .get("AZURE_POD_IDENTITY_AUTHORITY_HOST")
            .unwrap()
    );
    for (url, name, value, without) in [
        (
            app_service,
            "X-IDENTITY-HEADER",
            environment.get("IDENTITY_HEADER").unwrap(),
            401,
        ),
        (imds, "Metadata", "true", 400),
    ] {
        let (_, body) = status_and_json(http(&azure).get(&url).header(name, value)).await;
        assert_eq!(
            fetch_key(&azure, body["access_token"].as_str().unwrap()).await,
            200
        );
        assert_eq!(status_and_json(http(&azure).get(&url)).await.0, without);
        assert_eq!(
            status_and_json(
                http(&azure)
                    .get(url + "&client_id=other")
                    .header(name, value)
            )
            .await
            .0,
            400
        );
    }
}
