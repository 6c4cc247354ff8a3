//! Any call is an event or a 4xx, and an event can be read further and answered.
//!
//! The input is header lines, an empty line, and the body.
#![no_main]

use serde_json::Value;
use signalr_auth::http::{HeaderName, HeaderValue, Request};

fn request(input: &[u8]) -> Option<Request<&[u8]>> {
    let end = input.windows(2).position(|pair| pair == b"\n\n")?;
    let mut request = Request::post("/").body(&input[end + 2..]).ok()?;
    for line in input[..end].split(|&byte| byte == b'\n') {
        let colon = line.iter().position(|&byte| byte == b':')?;
        let name = HeaderName::from_bytes(&line[..colon]).ok()?;
        request
            .headers_mut()
            .append(name, HeaderValue::from_bytes(&line[colon + 1..]).ok()?);
    }
    Some(request)
}

fn signalr(request: &Request<&[u8]>) -> Result<(), signalr_auth::upstream::UpstreamError> {
    use signalr_auth::upstream::Event;
    if let Event::Invocation(call) = Event::insecure_from_unverified(request)? {
        let arguments: Vec<Value> = call.arguments()?;
        assert!(call.complete(&arguments).is_ok() && call.fail(call.target()).is_ok());
    }
    Ok(())
}

fn web_pubsub(request: &Request<&[u8]>) -> Result<(), webpubsub_auth::upstream::UpstreamError> {
    use webpubsub_auth::upstream::Event;
    let event = Event::insecure_from_unverified(request)?;
    let state: Option<Value> = event.connection().state()?;
    match event {
        Event::Connect(connect) => assert!(connect.admit().state(&state).finish().is_ok()),
        Event::User(event) => assert!(event.reply().json(&event.json::<Value>()?).finish().is_ok()),
        _ => {}
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some(request) = request(input) else {
        return;
    };
    for error in [signalr(&request), web_pubsub(&request)]
        .into_iter()
        .filter_map(Result::err)
    {
        assert!(error.status().is_client_error(), "{error}");
        assert!(!error.to_string().contains(char::is_control), "{error:?}");
    }
});
