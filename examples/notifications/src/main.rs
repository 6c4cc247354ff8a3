//! Notifications through Azure Web PubSub. `docs/tutorial.md` explains this backend, and how to run it.

mod accounts;
mod app;
mod error;
mod notifications;
#[cfg(test)]
mod tests;

use hubauth_axum::webpubsub::{Environment, Options};
use tokio::net::TcpListener;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .init();
    let settings = Environment::process();
    let routes = app::routes(&settings, Options::new())?;

    let listener = TcpListener::bind(settings.get("LISTEN").unwrap_or("127.0.0.1:3000")).await?;
    println!("Listening at http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, routes).await?)
}
