//! Microsoft's own credential type, passed to a service client.

use std::sync::Arc;

use azure_core::cloud::{CloudConfiguration, CustomConfiguration};
use azure_core::http::{ClientOptions, Transport};
use azure_identity::{ClientSecretCredential, ClientSecretCredentialOptions};
use hubauth::signalr::{Builder, Client, ErrorKind};
use hubauth_emulator::Emulator;

use crate::{connect, start};

fn client(azure: &Emulator, secret: &str) -> Client {
    let mut cloud = CustomConfiguration::default();
    cloud.authority_host = azure.authority();
    let root = reqwest::Certificate::from_pem(azure.ca_pem().as_bytes()).unwrap();
    let http = reqwest::Client::builder()
        .tls_certs_only([root])
        .no_proxy()
        .build()
        .unwrap();
    let client_options = ClientOptions {
        cloud: Some(Arc::new(CloudConfiguration::Custom(cloud))),
        transport: Some(Transport::new(Arc::new(Loopback(http)))),
        ..ClientOptions::default()
    };
    let credential = ClientSecretCredential::new(
        &azure.tenant_id(),
        azure.app("owner").unwrap().client_id().to_owned(),
        secret.to_owned().into(),
        Some(ClientSecretCredentialOptions { client_options }),
    );
    // The credential takes the place of the identity that the string names, which has no role.
    let builder = Builder::new(azure.signalr().entra_connection_string("nobody").unwrap());
    builder
        .options(azure.options().credential(credential.unwrap()))
        .client()
        .unwrap()
}

/// Posts azure_identity's requests with a client that trusts the emulator.
#[derive(Debug)]
struct Loopback(reqwest::Client);

#[async_trait::async_trait]
impl azure_core::http::HttpClient for Loopback {
    async fn execute_request(
        &self,
        request: &azure_core::http::Request,
    ) -> azure_core::Result<azure_core::http::AsyncRawResponse> {
        let mut post = self.0.post(request.url().as_str());
        for (name, value) in request.headers().iter() {
            post = post.header(name.as_str(), value.as_str());
        }
        let reply = post
            .body(azure_core::Bytes::from(request.body()))
            .send()
            .await
            .unwrap();
        let status = reply.status().as_u16().into();
        let body = reply.bytes().await.unwrap();
        Ok(azure_core::http::AsyncRawResponse::from_bytes(
            status,
            Default::default(),
            body,
        ))
    }
}

#[tokio::test]
async fn a_client_takes_azure_identitys_client_secret_credential() {
    let azure = start("");
    let owner = azure.app("owner").unwrap();
    connect(
        &azure,
        &client(&azure, owner.client_secret().unwrap().expose_secret()),
    )
    .await
    .unwrap();

    let error = connect(&azure, &client(&azure, "a-wrong-secret"))
        .await
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::CredentialRejected, "{error}");
    assert!(!error.to_string().contains("a-wrong-secret"), "{error}");
}
