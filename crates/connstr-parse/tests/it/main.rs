//! Tests of connstr-parse through its public API.
#![cfg(test)]

mod disagreements;
mod misplaced;
mod properties;
mod service_bus_vectors;

const KEY: &str = "bWFkZS11cC1rZXktMDEyMzQ1Njc4OWFiY2RlZmdoaWo=";
const ID: &str = "11111111-2222-3333-4444-555555555555";

/// Fills in `$SR`, `$WPS`, `$SB`, `$K` and `$ID`.
fn expand(template: &str) -> String {
    template
        .replace("$SR", "Endpoint=https://demo.service.signalr.net")
        .replace("$WPS", "Endpoint=https://demo.webpubsub.azure.com")
        .replace("$SB", "Endpoint=sb://demo.servicebus.windows.net/")
        .replace("$K", KEY)
        .replace("$ID", ID)
}

/// Whether any six characters in a row of `secret` stand in `shown`.
fn leaks(shown: &str, secret: &str) -> bool {
    secret
        .as_bytes()
        .windows(6)
        .any(|piece| shown.as_bytes().windows(6).any(|w| w == piece))
}
