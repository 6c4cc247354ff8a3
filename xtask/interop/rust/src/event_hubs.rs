use std::error::Error;
use std::sync::Arc;

use azure_messaging_eventhubs::ProducerClient;
use hubauth::entra::Credential;

pub async fn send(
    credential: Credential,
    namespace: &str,
    text: &str,
) -> Result<(), Box<dyn Error>> {
    let producer = ProducerClient::builder()
        .open(namespace, "telemetry", Arc::new(credential))
        .await?;
    producer.send_event(text.to_owned(), None).await?;
    Ok(producer.close().await?)
}
