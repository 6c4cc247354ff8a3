use super::{Reply, bearer, call, exchange, start};

#[tokio::test]
async fn entra_quotes_an_unknown_client_id_and_the_log_does_not() {
    let azure = start();
    let form = "grant_type=client_credentials&client_id=swapped~value&client_secret=x";
    let reply = exchange(
        &azure.authority(),
        "POST /home/oauth2/v2.0/token",
        "Accept: */*",
        form,
    )
    .await;
    let expected = "AADSTS700016: Application with identifier 'swapped~value' was not found in the directory 'home'.";
    assert!(
        reply.json()["error_description"]
            .as_str()
            .unwrap()
            .starts_with(expected),
        "{}",
        reply.body
    );
    assert!(!format!("{:?}", azure.requests()).contains("swapped"));
}

#[tokio::test]
async fn app_service_has_its_own_fields() {
    let azure = start();
    let environment = azure.environment();
    let origin = environment
        .get("AZURE_POD_IDENTITY_AUTHORITY_HOST")
        .unwrap();
    let header = format!(
        "X-IDENTITY-HEADER: {}",
        environment.get("IDENTITY_HEADER").unwrap()
    );
    let line = "GET /msi/token?api-version=2019-08-01&resource=https://vault.azure.net";
    let fields = |reply: &Reply| {
        let mut names = Vec::from_iter(reply.json().as_object().unwrap().keys().cloned());
        names.sort();
        names
    };
    let token = exchange(origin, line, &header, "").await;
    assert_eq!(
        fields(&token),
        [
            "access_token",
            "client_id",
            "expires_on",
            "resource",
            "token_type"
        ]
    );

    let refusal = exchange(origin, &format!("{line}&client_id=other"), &header, "").await;
    assert_eq!(refusal.status, "400 Bad Request");
    assert_eq!(fields(&refusal), ["correlationId", "message", "statusCode"]);
    assert_eq!(
        refusal.json()["message"],
        "Unable to load the proper Managed Identity."
    );
}

#[tokio::test]
async fn key_vault_gives_the_cause_of_a_403_in_innererror() {
    let azure = start();
    let (vault, token) = (
        azure.key_vault(),
        bearer(&azure, "nobody", "https://vault.azure.net"),
    );
    for (is_firewalled, cause) in [(false, "ForbiddenByRbac"), (true, "ForbiddenByFirewall")] {
        vault.set_firewall(is_firewalled);
        let reply = call(
            &vault,
            "GET /secrets/a?api-version=2025-07-01",
            Some(&token),
        )
        .await;
        assert_eq!(reply.status, "403 Forbidden");
        assert_eq!(
            reply.header("content-type"),
            Some("application/json; charset=utf-8")
        );
        assert_eq!(reply.json()["error"]["code"], "Forbidden");
        assert_eq!(reply.json()["error"]["innererror"]["code"], cause);
    }
}
