use std::sync::Arc;
use std::time::Duration;

use entra_credential::*;

use crate::{SCOPE, TOKEN, app, options};

fn by_secret() -> Identity {
    app(AppProof::Secret("s3cret-value+of&the=app".into()))
}

#[tokio::test]
async fn the_authority_follows_the_endpoint_unless_it_is_set() {
    let set = [("AZURE_AUTHORITY_HOST", "login.example/")];
    let rows = [
        (
            "demo.service.signalr.net",
            &[][..],
            None,
            "https://login.microsoftonline.com",
        ),
        (
            "demo.signalr.azure.cn",
            &[],
            None,
            "https://login.chinacloudapi.cn",
        ),
        (
            "demo.servicebus.usgovcloudapi.net",
            &[],
            None,
            "https://login.microsoftonline.us",
        ),
        ("demo.signalr.azure.cn", &set, None, "https://login.example"),
        (
            "demo.signalr.azure.cn",
            &set,
            Some(Cloud::UsGovernment),
            "https://login.microsoftonline.us",
        ),
    ];
    for (host, variables, cloud, authority) in rows {
        let (options, seen) = options(variables, |_| Some((200, TOKEN)));
        let options = cloud
            .into_iter()
            .fold(options.for_host(host), Options::cloud);
        Credential::new(&by_secret(), &options)
            .token(SCOPE)
            .await
            .unwrap();
        assert_eq!(seen.urls(), [format!("{authority}/t/oauth2/v2.0/token")]);
        assert_eq!(seen.last_form("client_secret"), "s3cret-value+of&the=app");
    }
    let (options, seen) = options(&[("AZURE_AUTHORITY_HOST", "http://login.example")], |_| {
        Some((200, TOKEN))
    });
    let error = Credential::new(&by_secret(), &options)
        .token(SCOPE)
        .await
        .unwrap_err();
    assert!(error.to_string().contains("must use https"), "{error}");
    assert!(seen.urls().is_empty());
}

#[tokio::test(start_paused = true)]
async fn bad_replies_are_explained_without_secrets() {
    use ErrorKind::*;
    let escaped = r#"{"error_description":"AADSTS7000215: Bad s3cret-value+of&the=app here.\r\nTrace ID: 1"}"#;
    let rows = [
        (
            Some((401, escaped)),
            CredentialRejected,
            "AADSTS7000215: Bad *** here. Use the secret's value",
        ),
        (
            Some((400, r#"{"error":"x","error_codes":[90002]}"#)),
            CredentialRejected,
            "AADSTS90002",
        ),
        (Some((503, "")), ServiceFailure, "status 503"),
        (Some((200, "{}")), BadReply, "lacks access_token"),
        (
            Some((200, r#"{"access_token":"","expires_in":3600}"#)),
            BadReply,
            "empty",
        ),
        (
            Some((200, r#"{"access_token":"a\r\nb","expires_in":3600}"#)),
            BadReply,
            "character",
        ),
        (
            Some((200, r#"{"access_token":"a","expires_on":"1"}"#)),
            BadReply,
            "clock",
        ),
        (
            Some((200, r#"{"access_token":"s3cret-"#)),
            BadReply,
            "expected a JSON object",
        ),
        (Some((200, "<html>")), BadReply, "proxy"),
        (Some((302, "")), BadReply, "redirect"),
        (None, Timeout, "within 15s"),
    ];
    for (reply, kind, says) in rows {
        let error = Credential::new(&by_secret(), &options(&[], move |_| reply).0)
            .token(SCOPE)
            .await
            .unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert!(
            error.to_string().contains(says) && !error.to_string().contains("s3cret"),
            "{error}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_token_is_cached_by_scope_and_renewed_early() {
    let (options, seen) = options(&[], |_| Some((200, TOKEN)));
    let credential = Credential::new(&by_secret(), &options);
    for (wait, scope, requests) in [
        (0, SCOPE, 1),
        (2999, SCOPE, 1),
        (0, "other/.default", 2),
        (301, SCOPE, 3),
    ] {
        tokio::time::sleep(Duration::from_secs(wait)).await;
        credential.token(scope).await.unwrap();
        tokio::task::yield_now().await;
        assert_eq!(seen.urls().len(), requests);
    }
}

#[tokio::test]
async fn it_serves_as_and_takes_an_azure_core_credential() {
    let (options, _) = options(&[], |_| Some((200, TOKEN)));
    let official: Arc<dyn TokenCredential> = Arc::new(Credential::new(&by_secret(), &options));
    assert_eq!(
        official
            .get_token(&[SCOPE], None)
            .await
            .unwrap()
            .expires_on
            .unix_timestamp(),
        1_800_003_600
    );
    let token = Credential::from_token_credential(official, &options)
        .token(SCOPE)
        .await
        .unwrap();
    assert_eq!(
        (token.token().expose_secret(), token.valid_until().as_secs()),
        ("token", 1_800_003_600)
    );
}

#[tokio::test]
async fn managed_identity_asks_the_host_in_its_own_way_or_says_that_it_cannot() {
    let app_service = [
        ("IDENTITY_ENDPOINT", "http://127.0.0.1:1/t"),
        ("IDENTITY_HEADER", "h"),
    ];
    let imds = [("AZURE_POD_IDENTITY_AUTHORITY_HOST", "http://127.0.0.1:1")];
    let resource = "resource=https%3A%2F%2Fsignalr.azure.com";
    let rows = [
        (
            &app_service[..],
            ManagedIdentity::SystemAssigned,
            format!("/t?api-version=2019-08-01&{resource}"),
        ),
        (
            &app_service,
            ManagedIdentity::ResourceId("/r".into()),
            format!("/t?api-version=2019-08-01&{resource}&mi_res_id=%2Fr"),
        ),
        (
            &imds,
            ManagedIdentity::ObjectId("o".into()),
            format!(
                "/metadata/identity/oauth2/token?api-version=2018-02-01&{resource}&object_id=o"
            ),
        ),
    ];
    for (variables, identity, path) in rows {
        let (options, seen) = options(variables, |_| {
            Some((200, r#"{"access_token":"a","expires_on":"1800003600"}"#))
        });
        Credential::new(&Identity::Managed(identity), &options)
            .token(SCOPE)
            .await
            .unwrap();
        assert_eq!(seen.urls(), [format!("http://127.0.0.1:1{path}")]);
    }
}
