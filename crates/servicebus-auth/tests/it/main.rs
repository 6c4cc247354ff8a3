//! Tests of servicebus-auth that need no service.
#![cfg(test)]

mod rules;
mod tokens;

use servicebus_auth::{Builder, Clock, Options, UnixTime};

const KEY: &str = "bWFkZS11cC1rZXktMDEyMzQ1Njc4OWFiY2RlZmdoaWo=";
const HOST: &str = "demo.servicebus.windows.net";
const NOW: UnixTime = UnixTime::from_secs(1_899_996_400);

fn connection_string(rule: &str, key: &str) -> String {
    format!("Endpoint=sb://{HOST}/;SharedAccessKeyName={rule};SharedAccessKey={key}")
}

fn builder(text: String) -> Builder {
    Builder::new(text).options(Options::new().clock(Clock::fixed(NOW)))
}
