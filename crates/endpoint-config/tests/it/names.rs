use endpoint_config::{Service, Settings};

use crate::{expand, listed};

/// `NAME=value` entries, separated by blanks.
fn variables(entries: &str) -> Settings {
    let entries = expand(entries).replace("MAIN", "Azure__SignalR__ConnectionString");
    Settings::from_environment(
        &entries
            .split(' ')
            .map(|entry| entry.split_once('=').unwrap())
            .collect(),
    )
}

#[test]
fn signalr_is_found_under_each_of_microsofts_names() {
    let rows: [(&str, &[&str]); 10] = [
        (
            "MAIN=$a ConnectionStrings__MAIN=$b AzureSignalRConnectionString=$c",
            &[":primary=$a"],
        ),
        (
            "customconnstr_AZURE__SIGNALR__CONNECTIONSTRING=$b MAIN=",
            &[":primary=$b"],
        ),
        (
            "AzureSignalRConnectionString=$a CUSTOMCONNSTR_AzureSignalRConnectionString=$b",
            &[":primary=$b"],
        ),
        (
            "MAIN=$a MAIN__East__SECONDARY=$b MAIN__west=$c",
            &[":primary=$a", "East:secondary=$b", "west:primary=$c"],
        ),
        ("MAIN__east__backup=$a", &["east:backup:primary=$a"]),
        (
            "MAIN__east=$a ConnectionStrings__MAIN__west=$b",
            &["east:primary=$a"],
        ),
        (
            "ConnectionStrings__MAIN__west=$b Azure__SignalR__Endpoints__north__Secondary=$c",
            &["west:primary=$b", "north:secondary=$c"],
        ),
        (
            "Azure__SignalR__Endpoints__x__serviceUri=https://x Azure__SignalR__Endpoints__x__type=Secondary",
            &["x:secondary=Endpoint=https://x;AuthType=azure;Version=1.0;"],
        ),
        (
            "MAIN__serviceUri=https://x MAIN__credential=managedidentity",
            &[":primary=Endpoint=https://x;AuthType=azure.msi;Version=1.0;"],
        ),
        (
            "ConnectionStrings__Database=Server=x WebPubSubConnectionString=$a",
            &[],
        ),
    ];
    for (entries, expected) in rows {
        assert_eq!(
            listed(&variables(entries), Service::SignalR),
            Vec::from_iter(expected.iter().map(|e| expand(e))),
            "{entries}"
        );
    }
    assert_eq!(
        listed(
            &variables("WebPubSubConnectionString=$a"),
            Service::WebPubSub
        ),
        [expand(":primary=$a")]
    );
    assert_eq!(
        listed(
            &variables("Azure__SignalR__Chat__ConnectionString=$a MAIN=$b"),
            (Service::SignalR, "chat")
        ),
        [expand(":primary=$a")]
    );
}

#[test]
fn identity_based_settings_pick_the_credential() {
    let app = "AuthType=azure.app;ClientId=c;TenantId=t";
    let rows = [
        ("", Ok("AuthType=azure".to_owned())),
        (
            "credential=ManagedIdentity clientId=c",
            Ok("AuthType=azure.msi;ClientId=c".to_owned()),
        ),
        (
            "managedIdentityResourceId=/r",
            Ok("AuthType=azure.msi;ManagedIdentityResourceId=/r".to_owned()),
        ),
        (
            "tenantId=t clientId=c clientSecret=s",
            Ok(format!("{app};ClientSecret=s")),
        ),
        (
            "credential=workloadidentity tenantId=t clientId=c tokenFilePath=/f",
            Ok(format!("{app};FederatedTokenFile=/f")),
        ),
        (
            "credential=managedidentityasfederatedidentity tenantId=t clientId=c managedIdentityClientId=m",
            Ok(format!("{app};ManagedIdentityClientId=m")),
        ),
        ("clientId=c clientSecret=s", Err("tenantId")),
        ("tenantId=t clientId=c", Err("no clientSecret")),
        (
            "tenantId=t clientId=c clientSecret=",
            Err("no clientSecret"),
        ),
        (
            "credential=managedidentity tenantId=t clientId=c",
            Ok("AuthType=azure.msi;ClientId=c".to_owned()),
        ),
        (
            "tenantId=t clientId=c clientSecret=s;EntityPath=x",
            Err("cannot carry"),
        ),
        (
            "tenantId=t clientId=c clientCertificate=00",
            Err("ClientCertPath"),
        ),
        ("credential=azurepipelines", Err("must be managedidentity")),
        ("clientId=c managedIdentityObjectId=o", Err("two ids")),
    ];
    for (fields, expected) in rows {
        let fields: String = fields
            .split_whitespace()
            .map(|field| format!(" AzureWebJobsServiceBus__{field}"))
            .collect();
        let settings = variables(&format!(
            "AzureWebJobsServiceBus__fullyQualifiedNamespace=bus.example{fields}"
        ));
        match expected {
            Ok(auth) => assert_eq!(
                listed(&settings, Service::ServiceBus),
                [format!(":primary=Endpoint=sb://bus.example/;{auth}")]
            ),
            Err(says) => assert!(
                settings
                    .endpoints(Service::ServiceBus)
                    .unwrap_err()
                    .to_string()
                    .contains(says),
                "{fields}"
            ),
        }
    }
}

#[test]
fn an_error_names_the_setting_and_not_its_value() {
    let rows = [
        (
            "MAIN__east=$a;AccessKey=again",
            "environment variable Azure__SignalR__ConnectionString__east: duplicate key",
        ),
        (
            "MAIN=@Microsoft.KeyVault(VaultName=demo;SecretName=sr)",
            "not resolved",
        ),
        (
            "Azure__SignalR__Endpoints__x__clientSecret=$ecret",
            "has no serviceUri",
        ),
    ];
    for (entries, says) in rows {
        let message = variables(entries)
            .endpoints(Service::SignalR)
            .unwrap_err()
            .to_string();
        assert!(
            message.contains(says) && !message.contains("$ecret"),
            "{message}"
        );
    }
}
