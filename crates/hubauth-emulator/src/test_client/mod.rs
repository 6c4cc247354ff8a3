//! A minimal SignalR and Web PubSub client, which stands in for a browser in a test.

mod client;
mod connect;

pub use client::TestClient;
