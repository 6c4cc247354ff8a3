//! Sign-ins of CI jobs, which the chain makes only when they are named.

use std::process::Command;

use entra_credential::*;

use crate::{SCOPE, TOKEN, options};

const APP: [(&str, &str); 4] = [
    ("AZURE_TENANT_ID", "t"),
    ("AZURE_CLIENT_ID", "c"),
    ("AZURE_AUTHORITY_HOST", "https://127.0.0.1:1"),
    ("AZURE_POD_IDENTITY_AUTHORITY_HOST", "http://127.0.0.1:1"),
];
const JOB_URL: &str = "https://127.0.0.1:2/oidc";

async fn token(options: &Options) -> Result<Token, Error> {
    Credential::new(&Identity::Default, options)
        .token(SCOPE)
        .await
}

#[tokio::test]
async fn github_actions_signs_in_only_when_it_is_named() {
    let job = |selection, url| {
        let own = [
            ("AZURE_TOKEN_CREDENTIALS", selection),
            ("ACTIONS_ID_TOKEN_REQUEST_URL", url),
            ("ACTIONS_ID_TOKEN_REQUEST_TOKEN", "job-secret"),
        ];
        options(&[APP.as_slice(), &own].concat(), |request| {
            let bearer = request.headers().get("authorization");
            Some(match request.uri().path() {
                "/oidc" if bearer.unwrap() == "Bearer job-secret" => (200, r#"{"value":"jwt"}"#),
                "/t/oauth2/v2.0/token" => (200, TOKEN),
                _ => (403, ""),
            })
        })
    };
    let (named, seen) = job(
        "githubactionscredential",
        "https://127.0.0.1:2/oidc?api-version=2.0",
    );
    token(&named).await.unwrap();
    let audience = "audience=api%3A%2F%2FAzureADTokenExchange";
    assert_eq!(
        seen.urls()[0],
        format!("{JOB_URL}?api-version=2.0&{audience}")
    );
    assert_eq!(seen.last_form("client_assertion"), "jwt");

    let rows = [
        ("", JOB_URL, "no source is available"),
        ("prod", JOB_URL, "no source is available"),
        ("GitHubActionsCredential", "", "id-token: write"),
        (
            "GitHubActionsCredential",
            "http://runner.invalid/oidc",
            "must be an https URL",
        ),
    ];
    for (selection, url, says) in rows {
        let (options, seen) = job(selection, url);
        let error = token(&options).await.unwrap_err();
        assert!(error.to_string().contains(says), "{error}");
        assert!(!seen.urls().concat().contains("oidc"));
    }
}

#[tokio::test]
async fn azure_pipelines_signs_in_through_azure_identity() {
    // azure_identity reads this variable from the process, so the test starts itself again with it.
    if Environment::process().get("SYSTEM_OIDCREQUESTURI") != Some(JOB_URL) {
        let mut again = Command::new(std::env::current_exe().unwrap());
        let output = again
            .arg("ci::azure_pipelines")
            .env("SYSTEM_OIDCREQUESTURI", JOB_URL)
            .output();
        let report = String::from_utf8(output.unwrap().stdout).unwrap();
        return assert!(report.contains("ok. 1 passed"), "{report}");
    }
    let own = [
        ("AZURE_TOKEN_CREDENTIALS", "AzurePipelinesCredential"),
        ("SYSTEM_OIDCREQUESTURI", JOB_URL),
        ("SYSTEM_ACCESSTOKEN", "job-secret"),
        ("AZURESUBSCRIPTION_SERVICE_CONNECTION_ID", "s"),
    ];
    let job = |entra: (u16, &'static str)| {
        options(
            &[APP.as_slice(), &own].concat(),
            move |request| match request.uri().path() {
                "/oidc" => Some((200, r#"{"oidcToken":"jwt"}"#)),
                _ => Some(entra),
            },
        )
    };
    let (options, seen) = job((
        200,
        r#"{"access_token":"a","token_type":"Bearer","expires_in":3600}"#,
    ));
    token(&options.clock(Clock::system())).await.unwrap();
    let job_url = format!("{JOB_URL}?api-version=7.1&serviceConnectionId=s");
    assert_eq!(
        seen.urls(),
        [job_url.as_str(), "https://127.0.0.1:1/t/oauth2/v2.0/token"]
    );
    assert_eq!(seen.last_form("client_assertion"), "jwt");

    let (options, _) = job((
        401,
        r#"{"error_description":"AADSTS700213: No match.\r\nTrace ID: 1"}"#,
    ));
    let error = token(&options).await.unwrap_err();
    assert!(
        error
            .to_string()
            .contains("Give the app a federated credential"),
        "{error}"
    );

    let damaged = [("SYSTEM_ACCESSTOKEN", "job\nsecret")];
    let (damaged, _) = crate::options(&[APP.as_slice(), &own, &damaged].concat(), |_| None);
    let error = token(&damaged).await.unwrap_err();
    assert!(error.to_string().contains("HTTP forbids"), "{error}");
}
