//! The crates together, through the facade: against the emulator, or against services in memory.
#![cfg(test)]

mod api_shape;
#[cfg(all(feature = "app-configuration", feature = "reload"))]
mod app_configuration;
mod azure_identity;
mod azure_replies;
mod building;
mod credentials;
mod diagnoses;
mod endpoints;
mod error_facts;
mod gateways;
mod key_vault;
mod log;
mod refusals;
mod renewal;
mod request_options;
mod rotation;
mod runtimes;
mod scripted;
mod several_endpoints;
mod simulated;
mod simulation;
mod typed_calls;

use hubauth::signalr::{self, Access, Error, IntoEndpoints};
use hubauth_emulator::{Emulator, TestClient};

fn start(toml: &str) -> Emulator {
    Emulator::builder().config(toml).start().unwrap()
}

fn signalr_client(azure: &Emulator, endpoints: impl IntoEndpoints) -> signalr::Client {
    signalr::Builder::new(endpoints)
        .options(azure.options())
        .client()
        .unwrap()
}

async fn connect(azure: &Emulator, client: &signalr::Client) -> Result<TestClient, Error> {
    azure
        .connect_signalr(&client.negotiate(&Access::hub("chat").user("alice")).await?)
        .await
}
