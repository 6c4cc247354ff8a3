//! Secrets that were pasted where an id, a name or a path belongs.

use connstr_parse::{AppProof, ConnectionString, Identity, ManagedIdentity};

use crate::{ID, KEY, expand, leaks};

/// Made up, in the forms of a PFX, a JWT, three generations of client secret, and two of key.
const SECRETS: [&str; 7] = [
    "MIIKcQIBAzCCCjcGCSqGSIb3DQEHAaCC/CgEggokMIIKIDCCBNcG+CSqGSIb3DQEHBqCCBMgwggTE",
    "eyJhbGciOiJSUzI1NiJ9.eyJzdWIiOiJtYWRlLXVwIn0.c2lnbmF0dXJl",
    "abc8Q~madeupmadeupmadeup.madeup-madeup_ab",
    "x7Kp-2mQ_v9Rt.4Lw8Zn-3Hc6Jb_1Fd5Gs",
    "k]7Qp?2mZ@v9R:t4Lw*8Zn[3Hc/6Jb1F",
    KEY,
    "7hJk2LmN9pQr4StU6vWx8YzA1bCd3EfG5hIj0KlM2nOpJQQJ99BAACYeBjFXJ3w3AAAAASRS9aBc",
];

#[test]
fn a_secret_in_another_keys_place_is_not_shown() {
    let templates = [
        "$SR;AuthType=azure.app;TenantId=$ID;ClientId=$ID;ClientCert=#",
        "$SR;AuthType=azure.app;TenantId=$ID;ClientId=$ID;FederatedTokenFile=#",
        "$SR;AuthType=azure.app;TenantId=$ID;ClientId=#;ClientSecret=$ID",
        "$SR;AuthType=azure.app;TenantId=#;ClientId=$ID;ClientSecret=$ID",
        "$SR;AuthType=azure.app;TenantId=$ID;ClientId=$ID;ManagedIdentityClientId=#",
        "$SR;AuthType=azure.msi;ClientId=#",
        "$SR;AuthType=azure.msi;ManagedIdentityObjectId=#",
        "$SR;AuthType=azure.msi;ManagedIdentityResourceId=#",
        "$SB;SharedAccessKeyName=#;SharedAccessKey=send",
        "$SB;SharedAccessKeyName=send;SharedAccessKey=k;EntityPath=#",
    ];
    for (template, secret) in templates
        .iter()
        .flat_map(|t| SECRETS.map(|secret| (t, secret)))
    {
        let shown = match expand(template)
            .replace('#', secret)
            .parse::<ConnectionString>()
        {
            Ok(parsed) => {
                assert!(parsed.to_secret().expose_secret().contains(secret));
                let identity = parsed.auth().identity().map(ToString::to_string);
                format!(
                    "{parsed} {parsed:#?} {:?} {identity:?}",
                    parsed.to_builder()
                )
            }
            Err(error) => format!("{error} {error:?}"),
        };
        assert!(!leaks(&shown, secret), "{shown}");
    }
}

#[test]
fn an_identity_made_in_code_shows_no_secret_either() {
    for secret in SECRETS
        .into_iter()
        .chain(["a password that somebody chose"])
    {
        let proof = AppProof::ManagedIdentity(ManagedIdentity::ObjectId(secret.into()));
        let app = Identity::App {
            tenant_id: secret.into(),
            client_id: secret.into(),
            proof,
        };
        assert!(!leaks(&format!("{app} {app:?}"), secret), "{app:?}");
    }
}

#[test]
fn ordinary_ids_names_and_paths_are_shown() {
    let resource = format!(
        "/subscriptions/{ID}/resourceGroups/rg-Chat-Prod01/providers/Microsoft.ManagedIdentity/userAssignedIdentities/id-chat"
    );
    let app = "$SR;AuthType=azure.app;TenantId=$ID;ClientId=$ID";
    let rows = [
        (
            format!("{app};ClientCertPath=#"),
            "/etc/ssl/private/Chat-Backend-2026.pfx",
        ),
        (
            format!("{app};FederatedTokenFile=#"),
            "/var/run/secrets/azure/tokens/azure-identity-token",
        ),
        (
            "$SR;AuthType=aad;TenantId=#;ClientId=$ID;ClientSecret=s".into(),
            "Contoso.onmicrosoft.com",
        ),
        ("$SR;AuthType=azure.msi;ClientId=#".into(), ID),
        (
            "$SR;AuthType=azure.msi;ManagedIdentityResourceId=#".into(),
            &resource,
        ),
        (
            "$SB;SharedAccessKeyName=#;SharedAccessKey=k".into(),
            "RootManageSharedAccessKey",
        ),
        (
            "$SB;EntityPath=#".into(),
            "OrderEventsWestEuropeV2/Subscriptions/audit",
        ),
    ];
    for (template, value) in rows {
        let parsed: ConnectionString = expand(&template).replace('#', value).parse().unwrap();
        assert!(parsed.to_string().contains(value), "{parsed}");
        assert!(format!("{parsed:?}").contains(value), "{parsed:?}");
    }
}
