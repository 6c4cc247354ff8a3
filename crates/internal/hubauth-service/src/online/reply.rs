//! Reading what a service's reply holds.

use connstr_parse::Service;
use http::header::{CONTENT_TYPE, WWW_AUTHENTICATE};
use hubauth_core::{Error, Secret};
use hubauth_http::{ReasonPhrase, Response, bad_reply, json_object};
use serde_json::Value;

/// These strings of a JSON reply. Their names may have any letter case.
pub fn text_fields<const N: usize>(
    response: &Response,
    names: [&str; N],
) -> Result<[Secret; N], Error> {
    let body = json_object(response)?;
    let mut fields = names.map(|_| Secret::from(""));
    for (field, name) in fields.iter_mut().zip(names) {
        let entry = body.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
        let text = entry
            .and_then(|(_, value)| value.as_str())
            .filter(|text| !text.is_empty());
        let Some(text) = text else {
            let message = format!("the reply's {name} is missing or empty");
            return Err(bad_reply(message));
        };
        *field = text.into();
    }
    Ok(fields)
}

/// Whether a hub service itself says that it has no such connection, user or group. A 404 alone may
/// come from a gateway, or mean that there is no such route.
pub fn says_absent(response: &Response) -> bool {
    let means_absent = |code: String| {
        let code = code.to_ascii_lowercase();
        let things = [
            "connection.notexisted",
            "user.notexisted",
            "group.notexisted",
        ];
        let thing = code.split_once('.').map_or("", |(_level, thing)| thing);
        things.contains(&thing) || thing == "user.notingroup"
    };
    response.status() == 404 && error_code(response).is_some_and(means_absent)
}

/// Whether the reply is a success, and not a gateway's own page.
pub fn says_yes(response: &Response) -> bool {
    response.status().is_success() && !header_says_web_page(response)
}

/// Whether the reply to a question is the service's own no.
pub fn says_no(service: Service, response: &Response) -> bool {
    // The code for a permission that a connection lacks is not known. Those of the other noes start so.
    let is_a_no = |code: String| code.starts_with("Info.") || code.starts_with("Warning.");
    let has_other_code = response.status() == 404 && error_code(response).is_some_and(is_a_no);
    says_absent(response) || (service == Service::WebPubSub && has_other_code)
}

pub(super) fn is_bare_404(response: &Response) -> bool {
    response.status() == 404 && error_code(response).is_none() && !is_web_page(response)
}

/// The code that SignalR and Web PubSub give an error of their own.
pub(super) fn error_code(response: &Response) -> Option<String> {
    let in_header = header(response, "x-ms-error-code").map(str::to_owned);
    in_header.or_else(|| {
        let body = json_object(response).ok()?;
        Some(body.get("code")?.as_str()?.to_owned())
    })
}

/// Whether it is a web page, which no REST route of these services sends. A reply to `HEAD` shows that
/// only in its type.
pub(super) fn is_web_page(response: &Response) -> bool {
    let body = String::from_utf8_lossy(response.body());
    header_says_web_page(response)
        || ["nginx", "<html", "<HTML"]
            .iter()
            .any(|mark| body.contains(mark))
}

pub(super) fn header_says_web_page(response: &Response) -> bool {
    let content_type = header(response, CONTENT_TYPE.as_str()).unwrap_or_default();
    content_type.to_ascii_lowercase().starts_with("text/html")
}

/// The service's own reason: from a JSON or XML body, a 401's challenge, or the status line.
pub(super) fn service_words(response: &Response) -> String {
    let body = String::from_utf8_lossy(response.body());
    let json = json_object(response).ok().map(Value::from);
    let in_json = |path: &str| Some(json.as_ref()?.pointer(path)?.as_str()?.to_owned());
    let in_challenge = || {
        between(
            header(response, WWW_AUTHENTICATE.as_str())?,
            "error_description=\"",
            "\"",
        )
    };
    // It is there only if it differs from the status's usual words.
    let in_status_line = || {
        let reason = response.extensions().get::<ReasonPhrase>()?;
        Some(String::from_utf8_lossy(reason.as_bytes()).into_owned())
    };
    let whole_body = || (json.is_none() && !body.trim().is_empty()).then(|| body.to_string());
    in_json("/message")
        .or_else(|| in_json("/error/message"))
        .or_else(|| between(&body, "<Detail>", "</Detail>"))
        .or_else(in_challenge)
        .or_else(whole_body)
        .or_else(in_status_line)
        .unwrap_or_default()
}

fn header<'a>(response: &'a Response, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok()
}

fn between(text: &str, start: &str, end: &str) -> Option<String> {
    let (_, rest) = text.split_once(start)?;
    rest.split(end).next().map(str::to_owned)
}
