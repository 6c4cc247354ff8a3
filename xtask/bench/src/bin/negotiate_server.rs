//! The axum negotiate route on loopback, for wrk. It has one thread, to leave wrk a core.

use anyhow::Result;
use hubauth_axum::Negotiate;
use hubauth_bench::tokens::{self, ENDPOINT, KEY};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let client = signalr_auth::Client::new(format!("Endpoint={ENDPOINT};AccessKey={KEY}"))?;
    let app = axum::Router::new()
        .route("/negotiate", Negotiate::new(&client).route(async |()| Ok(tokens::access())));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    println!("http://{}/negotiate", listener.local_addr()?);
    Ok(axum::serve(listener, app.with_state(())).await?)
}
