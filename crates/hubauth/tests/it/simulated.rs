//! Entra ID and SignalR's auth API in memory, on Tokio's paused clock.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use hubauth::signalr::{self, Clock, Environment, HttpClient, Options, UnixTime, http};
use serde_json::json;
use tokio::time::{Instant, sleep};

pub(crate) const START: u64 = 1_800_000_000;
pub(crate) const APP: &str = "AuthType=azure.app;TenantId=t;ClientId=c;ClientSecret=s";

#[derive(Default)]
pub(crate) struct State {
    pub(crate) entra_is_down: bool,
    /// Host names whose every route answers 503.
    pub(crate) down: Vec<&'static str>,
    /// What the auth API answers with, in place of a key.
    pub(crate) key_reply: Option<(u16, Vec<u8>)>,
    pub(crate) hangs: bool,
    /// Seconds that passed while the machine slept.
    pub(crate) slept: u64,
    pub(crate) urls: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct Simulated(Arc<Mutex<State>>, Instant);

impl Simulated {
    pub(crate) fn new() -> Self {
        Self(Arc::default(), Instant::now())
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    pub(crate) fn now(&self) -> u64 {
        START + self.1.elapsed().as_secs() + self.state().slept
    }

    pub(crate) fn requests(&self, part: &str) -> usize {
        self.state()
            .urls
            .iter()
            .filter(|url| url.contains(part))
            .count()
    }

    pub(crate) fn options(&self) -> Options {
        let (clock, network) = (self.clone(), self.clone());
        let http =
            HttpClient::from_fn(move |request| network.clone().answer(request.uri().to_string()));
        Options::new()
            .clock(Clock::from_fn(move || UnixTime::from_secs(clock.now())))
            .environment(Environment::empty())
            .http_client(http)
    }

    pub(crate) fn client(&self) -> signalr::Client {
        signalr::Builder::new(format!("Endpoint=https://demo.example;{APP}"))
            .options(self.options())
            .client()
            .unwrap()
    }

    /// A key's id is the time when it was issued.
    async fn answer(self, url: String) -> Result<http::Response<Vec<u8>>, signalr::Error> {
        self.state().urls.push(url.clone());
        let hangs = self.state().hangs && url.contains("accessKey");
        sleep(if hangs {
            Duration::from_secs(3600)
        } else {
            Duration::from_millis(50)
        })
        .await;
        let (now, state) = (self.now(), self.state());
        let (status, body) = match () {
            () if url.contains("/oauth2/") && state.entra_is_down => (503, Vec::new()),
            () if url.contains("/oauth2/") => (
                200,
                json!({ "access_token": "entra", "expires_in": 3600 })
                    .to_string()
                    .into(),
            ),
            () if state.down.iter().any(|host| url.contains(host)) => (503, Vec::new()),
            () if url.contains("/:send") => (202, Vec::new()),
            () => state.key_reply.clone().unwrap_or((
                200,
                json!({ "KeyId": now.to_string(), "AccessKey": "key" })
                    .to_string()
                    .into(),
            )),
        };
        Ok(http::Response::builder().status(status).body(body).unwrap())
    }
}
