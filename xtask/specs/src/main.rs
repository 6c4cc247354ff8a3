//! Checks the hub clients' REST calls against Microsoft's specs: method, path, version, parameters and
//! statuses. The real clients make each call, to a service in memory.

mod checker;
mod service;
mod signalr;
mod spec;
mod web_pubsub;

use std::path::PathBuf;

use anyhow::{Context, Result};

// With the clock paused, the waits between a client's retries take no time.
#[tokio::main(flavor = "current_thread", start_paused = true)]
async fn main() -> Result<()> {
    let folder = std::env::args_os()
        .nth(1)
        .context("name the folder with the specs")?;
    let folder = PathBuf::from(folder);
    signalr::check(&folder).await.context("SignalR")?;
    web_pubsub::check(&folder).await.context("Web PubSub")
}
