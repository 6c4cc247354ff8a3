use std::sync::Arc;
use std::time::{Duration, SystemTime};

use azservicebus::{ServiceBusClient, ServiceBusClientOptions};
use azure_core::credentials::{AccessToken, TokenCredential, TokenRequestOptions};
use azure_core::error::{Error, ErrorKind};
use hubauth::servicebus::{Access, Client, TokenProvider};

/// hubauth's tokens, by key or by Entra ID, as a credential of azure_core 0.25.
#[derive(Debug)]
pub struct Tokens(pub TokenProvider);

#[async_trait::async_trait]
impl TokenCredential for Tokens {
    async fn get_token(
        &self,
        _scopes: &[&str],
        _options: Option<TokenRequestOptions>,
    ) -> azure_core::Result<AccessToken> {
        let token = self
            .0
            .token()
            .await
            .map_err(|why| Error::new(ErrorKind::Credential, why))?;
        // azservicebus renews at the time that it is told. A second on, the next token is surely due.
        let renew_at = SystemTime::from(token.renew_at()) + Duration::from_secs(1);
        Ok(AccessToken::new(
            token.token().expose_secret().to_owned(),
            renew_at.into(),
        ))
    }
}

/// `namespace` is a host, such as `demo.servicebus.windows.net`.
pub async fn send(bus: &Client, namespace: &str, text: &str) -> azure_core::Result<()> {
    let tokens = Arc::new(Tokens(bus.provider(Access::entity("orders"))));
    let options = ServiceBusClientOptions::default();
    let mut client =
        ServiceBusClient::new_from_token_credential(namespace, tokens, options).await?;
    let mut sender = client.create_sender("orders", Default::default()).await?;
    sender.send_message(text).await?;
    sender.dispose().await?;
    client.dispose().await
}
