//! A hub service in memory, with Entra ID, that answers every call with one status.

use std::sync::{Arc, Mutex};

use serde_json::json;
use signalr_auth::{Environment, HttpClient, Options, http};

pub(crate) type Request = http::Request<Vec<u8>>;

const HOST: &str = "demo.example";
pub(crate) const BY_KEY: &str = "Endpoint=https://demo.example;AccessKey=made-up";
pub(crate) const BY_ENTRA: &str = "Endpoint=https://demo.example;AuthType=azure.app;\
    TenantId=11111111-1111-1111-1111-111111111111;ClientId=22222222-2222-2222-2222-222222222222;\
    ClientSecret=made-up";
/// `{"alg":"HS256"}` and `{"exp":4102444800}`.
const TOKEN: &str = "eyJhbGciOiJIUzI1NiJ9.eyJleHAiOjQxMDI0NDQ4MDB9.c2ln";

pub(crate) struct Service {
    status: u16,
    seen: Arc<Mutex<Vec<Request>>>,
}

impl Service {
    pub(crate) fn answering(status: u16) -> Self {
        Self {
            status,
            seen: Arc::default(),
        }
    }

    /// The options of a client that reaches this service, and nothing else.
    pub(crate) fn options(&self) -> Options {
        let (status, seen) = (self.status, Arc::clone(&self.seen));
        let transport = HttpClient::from_fn(move |request| {
            let response = answer(&request, status);
            if let (Some(HOST), Ok(mut seen)) = (request.uri().host(), seen.lock()) {
                seen.push(request);
            }
            std::future::ready(Ok(response))
        });
        Options::new()
            .environment(Environment::empty())
            .http_client(transport)
    }

    pub(crate) fn first_call(&self) -> Option<Request> {
        self.seen.lock().ok()?.first().cloned()
    }
}

fn answer(request: &Request, status: u16) -> http::Response<Vec<u8>> {
    let path = request.uri().path();
    let (status, body) = match status {
        _ if request.uri().host() != Some(HOST) => (
            200,
            json!({ "access_token": TOKEN, "expires_in": 3600 }).to_string(),
        ),
        200 if path.ends_with(":generateToken") => (200, json!({ "token": TOKEN }).to_string()),
        200 if path.ends_with("accessKey") => (
            200,
            json!({ "KeyId": "id", "AccessKey": "made-up" }).to_string(),
        ),
        _ => (status, String::new()),
    };
    let mut response = http::Response::builder().status(status);
    if status == 404 {
        response = response.header("x-ms-error-code", code_for_absent(path));
    }
    response.body(body.into_bytes()).unwrap_or_default()
}

/// The specs give no codes. These are the ones that Microsoft's SDK expects.
fn code_for_absent(path: &str) -> &'static str {
    match [
        path.contains("/connections/"),
        path.contains("/users/"),
        path.contains("/groups/"),
    ] {
        [true, _, true] => "Error.Connection.NotExisted",
        [true, _, _] => "Warning.Connection.NotExisted",
        [_, true, true] => "Info.User.NotInGroup",
        [_, true, _] => "Warning.User.NotExisted",
        _ => "Warning.Group.NotExisted",
    }
}
