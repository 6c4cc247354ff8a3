//! What hubauth does where Azure's docs and SDKs disagree. A bug report becomes one more row.

use connstr_parse::{Auth, ConnectionString, ErrorKind, Service};

use crate::{KEY, expand, leaks};

fn parse(template: &str) -> Result<ConnectionString, connstr_parse::Error> {
    expand(template).parse()
}

#[test]
fn accepted_strings_have_a_normal_form_and_warnings() {
    let app = "$SR;AuthType=azure.app;ClientId=$ID;TenantId=t.example";
    let app_with = |proof: &str| format!("{app};{proof}");
    let rows: &[(&str, &str, &[&str])] = &[
        (
            " endpoint = HTTPS://Demo.Service.SignalR.net// ;;\r\nACCESSKEY=$K\r\n",
            "$SR;AccessKey=$K",
            &[],
        ),
        ("\u{feff}$SR;AccessKey=$K\n", "$SR;AccessKey=$K", &[]),
        (
            "\"$SR;AccessKey=$K;Version=1.0-preview;\"",
            "$SR;AccessKey=$K;Version=1.0-preview;",
            &["quotes-removed"],
        ),
        (
            "$SR;AccessKey=$K;Colour=blue",
            "$SR;AccessKey=$K;Colour=blue",
            &["unknown-key"],
        ),
        (
            "$SR:444;Port=8443;AccessKey=$K",
            "$SR:8443;AccessKey=$K",
            &[],
        ),
        (
            "$SR;Port=443;AccessKey=not-base64!",
            "$SR;AccessKey=not-base64!",
            &[],
        ),
        (
            "$SR;AccessKey=$K;ClientEndpoint=https://GW/Path/",
            "$SR;AccessKey=$K;ClientEndpoint=https://gw/Path",
            &[],
        ),
        (
            "$SR;AuthType=AZURE;ClientId=$ID",
            "$SR;AuthType=azure",
            &["ignored-key"],
        ),
        (
            "$SR;AuthType=azure;AccessKey=$K",
            "$SR;AuthType=azure",
            &["ignored-key"],
        ),
        (
            "$SR;AuthType=azure.msi;ClientId=",
            "$SR;AuthType=azure.msi",
            &["empty-value"],
        ),
        (
            "$SR;AuthType=azure.msi;ClientId=$ID;ClientSecret=s",
            "$SR;AuthType=azure.msi;ClientId=$ID",
            &["ignored-key"],
        ),
        ("$SR;AuthType=aad", "$SR;AuthType=azure.msi", &[]),
        (
            "$SR;AuthType=aad;ClientId=$ID;ClientSecret=s",
            "$SR;AuthType=azure.msi;ClientId=$ID",
            &["ignored-key"],
        ),
        (
            "$SR;AuthType=aad;ClientId=$ID;TenantId=t.example;ClientSecret=s",
            &app_with("ClientSecret=s"),
            &[],
        ),
        (
            &app_with("ClientCert=/a.pem"),
            &app_with("ClientCertPath=/a.pem"),
            &[],
        ),
        (
            &app_with("ClientCertPath=/a.pem;ClientSecret=s"),
            &app_with("ClientSecret=s"),
            &["ignored-key"],
        ),
        (
            &app_with("ClientSecret=$ID"),
            &app_with("ClientSecret=$ID"),
            &["suspicious-value"],
        ),
        (
            &app_with("ManagedIdentityClientId=$ID"),
            &app_with("ManagedIdentityClientId=$ID"),
            &[],
        ),
        (
            "$WPS;AuthType=azure;ServerEndpoint=https://gw",
            "$WPS;AuthType=azure;ServerEndpoint=https://gw",
            &[],
        ),
        (
            "Endpoint=demo.webpubsub.azure.com;AccessKey=$K",
            "$WPS;AccessKey=$K",
            &["prefix-added"],
        ),
        (
            "Endpoint=http://gw;AccessKey=$K",
            "Endpoint=http://gw;AccessKey=$K",
            &["plain-http"],
        ),
        (
            "$SR;AccessKey=$K Version=1.0",
            "$SR;AccessKey=$K Version=1.0",
            &["suspicious-value", "suspicious-value"],
        ),
        ("$SB;AuthType=azure", "$SB;AuthType=azure", &[]),
        (
            "$SB;Authentication=Managed Identity;TransportType=Amqp",
            "$SB;AuthType=azure.msi;TransportType=Amqp",
            &[],
        ),
    ];
    for (input, normal, warnings) in rows {
        let parsed = parse(input).unwrap_or_else(|error| panic!("{input}: {error}"));
        assert_eq!(
            parsed.to_secret().expose_secret(),
            expand(normal),
            "{input}"
        );
        let codes: Vec<_> = parsed.warnings().iter().map(|w| w.kind().code()).collect();
        assert_eq!(codes, *warnings, "{input}");
    }
}

#[test]
fn refused_strings_name_the_cause_and_hide_the_key() {
    use ErrorKind::*;
    let rows = [
        (" ;\n", Empty, "is empty"),
        (
            "$SR;AccessKey=bWFkZS11cC1rZXkt\nMDEyMzQ1Njc4OWFiY2RlZmdoaWo=",
            LineBreak,
            "line 1, column 69",
        ),
        ("$SR;\nAccessKey=$K;\n  junk", Syntax, "line 3, column 3"),
        ("$SR;AccessKey=$K;=x", Syntax, "without a name"),
        (
            "$SB;SharedAccessKeyName=a;SharedAccessKey=$K;sharedaccesskey=$K",
            DuplicateKey,
            "SharedAccessKey was already",
        ),
        ("$SR;$K;$K", DuplicateKey, "an unknown key"),
        ("$SR;AccessKey=", EmptyValue, "AccessKey is empty"),
        ("$SR", MissingKey, "shell may have cut"),
        ("$SR;AccesKey=$K", MissingKey, "resembles it"),
        (
            "$SR;AuthType=azure.app;ClientId=$ID;ClientSecret=$K",
            MissingKey,
            "TenantId",
        ),
        (
            "$SR;AuthType=azure.app;ClientId=$ID;TenantId=$ID",
            MissingKey,
            "ClientCertPath",
        ),
        (
            "$SR;AuthType=azure.app;ClientId=$K;TenantId=$ID;ClientSecret=$ID",
            InvalidValue,
            "GUID",
        ),
        (
            "$SR;AuthType=azure.app;ClientId=$ID;TenantId=..;ClientSecret=s",
            InvalidValue,
            "GUID",
        ),
        ("$SR;AuthType=$K;AccessKey=$K", UnknownAuthType, "azure.msi"),
        ("$SR;AccessKey=$K;Port=70000", InvalidValue, "1 to 65535"),
        ("$WPS;AccessKey=$K;Port=abc", InvalidValue, "1 to 65535"),
        ("$SR;AccessKey=$K;Version=2.0", InvalidValue, "1.x"),
        (
            "Endpoint=demo.service.signalr.net;AccessKey=$K",
            InvalidValue,
            "absolute URL",
        ),
        (
            "Endpoint=https://u:p@demo;AccessKey=$K",
            InvalidValue,
            "user name",
        ),
        (
            "$SR/,AccessKey=$K;AuthType=azure",
            Syntax,
            "runs on into AccessKey",
        ),
        (
            "$SB;SharedAccessKeyName=$K;SharedAccessKey=send",
            InvalidValue,
            "looks like a key",
        ),
        (
            "$SB;Authentication=Managed Identity;SharedAccessKeyName=a",
            ConflictingAuth,
            "beside",
        ),
        ("$SR;AccessKey=<access key>", Placeholder, "placeholder"),
        (
            "Endpoint=https://<name>.service.signalr.net;AccessKey=$K",
            Placeholder,
            "placeholder",
        ),
        ("$SR;AccessKey=***", Placeholder, "placeholder"),
        (
            "@Microsoft.KeyVault(VaultName=demo;SecretName=sr)",
            KeyVaultReference,
            "not resolved",
        ),
        (
            "$SB;SharedSecretIssuer=owner;SharedSecretValue=$K",
            RetiredAcs,
            "retired",
        ),
        (
            "DefaultEndpointsProtocol=https;AccountName=a;AccountKey=$K",
            StorageString,
            "Storage",
        ),
        (
            "HostName=h.azure-devices.net;SharedAccessKeyName=a;SharedAccessKey=$K",
            IotHubString,
            "IoT Hub",
        ),
        (
            &format!("$SR;AccessKey={}", "k".repeat(64 * 1024)),
            TooLong,
            "64 KiB",
        ),
    ];
    for (input, kind, says) in rows {
        let error = parse(input).expect_err(input);
        assert_eq!(error.kind(), kind, "{input}: {error}");
        assert!(error.to_string().contains(says), "{input}: {error}");
        assert!(
            !leaks(&format!("{error} {error:?}"), KEY),
            "{input}: {error}"
        );
    }
}

#[test]
fn warnings_point_to_the_fix() {
    let warning = |template| parse(template).unwrap().warnings()[0].to_string();
    assert_eq!(
        warning("$SR;AuthType=azure;ClientEndpiont=x"),
        "an unknown key is kept but has no effect; did you mean ClientEndpoint? (at line 1, column 58)"
    );
    assert!(warning("$SR;AuthType=azure.msi;ClientCertPath=/a.pem").contains("azure.app"));
}

#[test]
fn the_service_is_told_from_the_text_or_stated() {
    let rows = [
        ("$SB", Service::ServiceBus),
        (
            "Endpoint=https://x;SharedAccessKeyName=a;SharedAccessKey=$K",
            Service::ServiceBus,
        ),
        (
            "Endpoint=https://a.WebPubSub.azure.cn;AccessKey=$K",
            Service::WebPubSub,
        ),
        (
            "Endpoint=https://mywebpubsub.example;AccessKey=$K",
            Service::SignalR,
        ),
        (
            "Endpoint=https://webpubsub.service.signalr.net;AccessKey=$K",
            Service::SignalR,
        ),
    ];
    for (input, service) in rows {
        assert_eq!(parse(input).unwrap().service(), service, "{input}");
    }
    let stated = |service, template| ConnectionString::parse_for(service, &expand(template));
    let local = stated(Service::WebPubSub, "Endpoint=http://localhost;AccessKey=$K").unwrap();
    assert_eq!(
        (local.service(), local.warnings().len()),
        (Service::WebPubSub, 0)
    );
    assert_eq!(
        stated(Service::SignalR, "$WPS;AccessKey=$K")
            .unwrap()
            .warnings()
            .len(),
        1
    );
    assert_eq!(
        stated(Service::SignalR, "$SB").unwrap_err().kind(),
        ErrorKind::WrongService
    );
}

#[test]
fn the_builder_refuses_what_would_add_or_lose_a_key() {
    let builder = || ConnectionString::builder("https://demo.service.signalr.net");
    let key = |text: &str| builder().auth(Auth::AccessKey(text.into()));
    for refused in [
        key("k;ClientEndpoint=https://other"),
        key("k\n"),
        key(" k"),
        key("k").entity_path("q"),
    ] {
        assert_eq!(refused.build().unwrap_err().kind(), ErrorKind::UnsafeValue);
    }
    assert_eq!(builder().build().unwrap_err().kind(), ErrorKind::MissingKey);
    let built = key(KEY).build().unwrap();
    assert_eq!(
        built.to_secret().expose_secret(),
        expand("$SR;AccessKey=$K;Version=1.0;")
    );
}

#[cfg(feature = "serde")]
#[test]
fn serde_reads_and_explicitly_writes_the_text() {
    let json = serde_json::Value::from(expand("$SR;AccessKey=$K"));
    let parsed: ConnectionString = serde_json::from_value(json.clone()).unwrap();
    assert_eq!(
        parsed
            .serialize_exposing_secrets(serde_json::value::Serializer)
            .unwrap(),
        json
    );
}
