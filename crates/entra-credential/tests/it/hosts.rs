//! What managed identity endpoints, and things in their place, really answer.

use std::time::Duration;

use entra_credential::*;
use tokio::time::Instant;

use crate::{SCOPE, TOKEN, options};

const APP_SERVICE: [(&str, &str); 2] = [
    ("IDENTITY_ENDPOINT", "http://127.0.0.1:1/t"),
    ("IDENTITY_HEADER", "header-value"),
];
const IMDS: [(&str, &str); 1] = [("AZURE_POD_IDENTITY_AUTHORITY_HOST", "http://127.0.0.1:1")];
const SYSTEM: Identity = Identity::Managed(ManagedIdentity::SystemAssigned);

#[tokio::test]
async fn expires_on_is_read_in_each_hosts_form() {
    // The seconds are those of GNU date.
    let rows = [
        (
            r#""2030-10-18T19:51:37.0000000+00:00""#,
            Some(1_918_583_497),
        ),
        (r#""2030-10-18T21:51:37+02:00""#, Some(1_918_583_497)),
        (r#""2030-10-18 19:51:37Z""#, Some(1_918_583_497)),
        (r#""10/18/2030 7:51:37 PM +00:00""#, Some(1_918_583_497)),
        (r#""06/20/2030 02:57:58 +00:00""#, Some(1_908_154_678)),
        (r#""6/20/2030 2:57:58 AM +00:00""#, Some(1_908_154_678)),
        (r#""6/20/2030 12:57:58 AM +00:00""#, Some(1_908_147_478)),
        (r#""6/20/2030 12:57:58 PM +00:00""#, Some(1_908_190_678)),
        ("1908154678.5", Some(1_908_154_678)),
        (r#""1908154678""#, Some(1_908_154_678)),
        (r#""20/06/2030 02:57:58 +00:00""#, None),
        (r#""6/20/2030 13:57:58 PM +00:00""#, None),
        // With no zone, the time is not known.
        (r#""2030-10-18 19:51:37""#, None),
    ];
    for (value, expected) in rows {
        let body = &*format!(r#"{{"access_token":"a","expires_on":{value}}}"#).leak();
        let (options, _) = options(&APP_SERVICE, move |_| Some((200, body)));
        match Credential::new(&SYSTEM, &options).token(SCOPE).await {
            Ok(token) => assert_eq!(Some(token.valid_until().as_secs()), expected, "{value}"),
            Err(error) => assert!(
                expected.is_none() && error.to_string().contains("expires_on is not a time"),
                "{value}: {error}"
            ),
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_update_of_the_metadata_service_is_waited_out_until_the_deadline() {
    for (seconds, identity) in [(50, SYSTEM), (50, Identity::Default), (600, SYSTEM)] {
        let start = Instant::now();
        let (options, seen) = options(&IMDS, move |_| match start.elapsed().as_secs() < seconds {
            true => Some((410, "")),
            false => Some((200, TOKEN)),
        });
        let outcome = Credential::new(&identity, &options).token(SCOPE).await;
        let failure = outcome.err().map(|error| (error.kind(), error.status()));
        assert_eq!(
            failure,
            (seconds > 60).then_some((ErrorKind::ServiceFailure, Some(410)))
        );
        assert!(start.elapsed() < Duration::from_secs(60) && seen.urls().len() < 20);
    }
}

#[tokio::test]
async fn app_service_without_the_identity_says_how_to_assign_it() {
    let body = r#"{"statusCode":400,"message":"Unable to load the proper Managed Identity.","correlationId":"1"}"#;
    let user_assigned = Identity::Managed(ManagedIdentity::ClientId("id".into()));
    for (identity, says) in [(SYSTEM, "Turn on"), (user_assigned, "Add this identity")] {
        let (options, _) = options(&APP_SERVICE, move |_| Some((400, body)));
        let error = Credential::new(&identity, &options)
            .token(SCOPE)
            .await
            .unwrap_err();
        assert!(error.to_string().contains(says), "{error}");
    }
}

#[tokio::test]
async fn a_secret_in_an_ids_place_is_hidden_when_the_server_quotes_it() {
    const GUID: &str = "11111111-2222-3333-4444-555555555555";
    for secret in [
        "abc8Q~madeupmadeupmadeup.madeup-madeup_ab",
        "Made-up_Password_of-an-old-app",
    ] {
        let app = |tenant: &str, client: &str| Identity::App {
            tenant_id: tenant.into(),
            client_id: client.into(),
            proof: AppProof::Secret(GUID.into()),
        };
        let rows = [
            (app("t", secret), "swapped"),
            (app(secret, GUID), "tenant"),
            (
                Identity::Managed(ManagedIdentity::ClientId(secret.into())),
                "400",
            ),
            (
                Identity::Managed(ManagedIdentity::ObjectId(secret.into())),
                "400",
            ),
        ];
        for (identity, says) in rows {
            let body = &*format!(
                r#"{{"error_description":"AADSTS700016: Application with identifier '{secret}' was not found in the directory '{}'."}}"#,
                secret.to_lowercase()
            )
            .leak();
            let (options, _) = options(&APP_SERVICE, move |_| Some((400, body)));
            let credential = Credential::new(&identity, &options);
            let shown = format!(
                "{:?} {credential:?}",
                credential.token(SCOPE).await.unwrap_err()
            );
            assert!(
                shown.contains(says) && !shown.to_lowercase().contains("made"),
                "{shown}"
            );
        }
    }
}
