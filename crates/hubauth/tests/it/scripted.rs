//! Hub endpoints in memory that behave as a test tells them to, and remember what they took.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use hubauth::signalr::{
    Builder, Client, Clock, EndpointKind, Environment, Error, ErrorKind, HttpClient, NamedEndpoint,
    Options, UnixTime, http,
};
use serde_json::json;
use tokio::time::{Instant, sleep};

use crate::simulated::START;

pub(crate) const KEY: &str = "AccessKey=k";
/// The name under which Entra ID's behaviour is set.
pub(crate) const ENTRA: &str = "login";

type Response = http::Response<Vec<u8>>;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Behaviour {
    /// It does what is asked at once, and replies after this many milliseconds.
    Works(u64),
    /// No connection can be made, which shows after this many milliseconds.
    Unreachable(u64),
    /// Every route answers with this status, and does nothing.
    Answers(u16),
    /// It takes a message, and then answers 500.
    TakesAndFails,
    /// It takes a message, and then the connection breaks.
    TakesAndBreaks,
}

#[derive(Default)]
pub(crate) struct State {
    behaviours: HashMap<String, Behaviour>,
    /// What the wall clock is ahead by, in seconds.
    pub(crate) clock_offset: i64,
    /// Each message that an endpoint took: the endpoint's name, and the body.
    pub(crate) taken: Vec<(String, String)>,
    /// When an endpoint's health check showed it down.
    pub(crate) seen_down: Vec<(String, Instant)>,
    pub(crate) urls: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct Scripted {
    state: Arc<Mutex<State>>,
    began: Instant,
}

pub(crate) fn endpoint(name: &str, auth: &str) -> NamedEndpoint {
    NamedEndpoint::new(
        name,
        format!("Endpoint=https://{name}.example;{auth}")
            .parse()
            .unwrap(),
    )
}

/// The primary `east`, and the secondary `west`.
pub(crate) fn east_and_west(east_auth: &str) -> [NamedEndpoint; 2] {
    [
        endpoint("east", east_auth),
        endpoint("west", KEY).with_kind(EndpointKind::Secondary),
    ]
}

impl Scripted {
    pub(crate) fn new() -> Self {
        Self {
            state: Arc::default(),
            began: Instant::now(),
        }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub(crate) fn set(&self, name: &str, behaviour: Behaviour) {
        self.state().behaviours.insert(name.to_owned(), behaviour);
    }

    /// The endpoints that took a message with `text` in it, once for each time.
    pub(crate) fn takers(&self, text: &str) -> Vec<String> {
        let state = self.state();
        let with_text = state.taken.iter().filter(|(_, body)| body.contains(text));
        let mut names: Vec<_> = with_text.map(|(name, _)| name.clone()).collect();
        names.sort();
        names
    }

    pub(crate) fn requests(&self, part: &str) -> usize {
        self.state()
            .urls
            .iter()
            .filter(|url| url.contains(part))
            .count()
    }

    pub(crate) fn now(&self) -> u64 {
        (START + self.began.elapsed().as_secs()).saturating_add_signed(self.state().clock_offset)
    }

    pub(crate) fn options(&self) -> Options {
        let (clock, network) = (self.clone(), self.clone());
        Options::new()
            .clock(Clock::from_fn(move || UnixTime::from_secs(clock.now())))
            .environment(Environment::empty())
            .http_client(HttpClient::from_fn(move |request| {
                network.clone().answer(request)
            }))
    }

    pub(crate) fn client(&self, endpoints: impl Into<Vec<NamedEndpoint>>) -> Client {
        Builder::new(endpoints.into())
            .options(self.options())
            .client()
            .unwrap()
    }

    async fn answer(self, request: http::Request<Vec<u8>>) -> Result<Response, Error> {
        let name = request
            .uri()
            .host()
            .unwrap()
            .split('.')
            .next()
            .unwrap()
            .to_owned();
        let path = request.uri().path();
        self.state().urls.push(request.uri().to_string());
        let behaviour = *self
            .state()
            .behaviours
            .get(&name)
            .unwrap_or(&Behaviour::Works(10));
        let is_message = path.ends_with("/:send");
        if is_message && !matches!(behaviour, Behaviour::Unreachable(_) | Behaviour::Answers(_)) {
            let body = String::from_utf8(request.body().clone()).unwrap();
            self.state().taken.push((name.clone(), body));
        }
        let is_down = matches!(
            behaviour,
            Behaviour::Unreachable(_) | Behaviour::Answers(500..)
        );
        if is_down && path == "/api/health" {
            self.state().seen_down.push((name, Instant::now()));
        }
        match behaviour {
            Behaviour::Works(delay) => sleep(Duration::from_millis(delay)).await,
            Behaviour::Unreachable(delay) => {
                sleep(Duration::from_millis(delay)).await;
                return Err(Error::new(ErrorKind::Unreachable, "cannot connect"));
            }
            Behaviour::Answers(status) => return Ok(reply(status, json!({}))),
            Behaviour::TakesAndFails if is_message => return Ok(reply(500, json!({}))),
            Behaviour::TakesAndBreaks if is_message => {
                return Err(Error::new(ErrorKind::BadReply, "cut off"));
            }
            Behaviour::TakesAndFails | Behaviour::TakesAndBreaks => {}
        }
        // A token and a key are named after the time when they were issued.
        let now = self.now().to_string();
        Ok(match path {
            _ if is_message => reply(202, json!({})),
            "/api/v1/auth/accessKey" => reply(200, json!({ "KeyId": now, "AccessKey": "key" })),
            _ => reply(200, json!({ "access_token": now, "expires_in": 3600 })),
        })
    }
}

fn reply(status: u16, body: serde_json::Value) -> Response {
    http::Response::builder()
        .status(status)
        .body(body.to_string().into())
        .unwrap()
}
