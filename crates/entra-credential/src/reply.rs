//! Replies of Entra ID and of managed identity endpoints.

use std::time::Duration;

use hubauth_core::internal::Annotate;
use hubauth_http::bad_reply;
use hubauth_http::{Response, excerpt, failure_kind, json_object, retry_after};
use serde_json::Value;

use crate::{Error, ErrorKind, Token, UnixTime, expiry};

/// `asked_at` is when the request began, and `sent` the secret that it carried.
pub(crate) fn token(response: Response, asked_at: UnixTime, sent: &[&str]) -> Result<Token, Error> {
    if !response.status().is_success() {
        return Err(refusal(&response, sent));
    }
    let mut body = json_object(&response)?;
    let by_lifetime = body.get("expires_in").and_then(expiry::seconds);
    let by_lifetime =
        by_lifetime.map(|seconds| asked_at.saturating_add(Duration::from_secs(seconds)));
    let by_date = body
        .get("expires_on")
        .and_then(expiry::unix_seconds)
        .map(UnixTime::from_secs);
    // A host that caches tokens may repeat a stale lifetime, so the earlier end counts.
    let valid_until = by_lifetime.into_iter().chain(by_date).min();
    match (body.remove("access_token"), valid_until) {
        (Some(Value::String(token)), Some(valid_until)) => Ok(Token {
            token: token.into(),
            valid_until,
        }),
        (Some(_), None) if body.contains_key("expires_on") => Err(bad_reply(
            "the reply's expires_on is not a time in Unix seconds, or a date with its zone",
        )),
        _ => Err(bad_reply(
            "the reply lacks access_token, or expires_in and expires_on",
        )),
    }
}

/// The ids that may be misplaced secrets, and so must be hidden if a reply quotes them.
pub(crate) fn doubtful_ids<'a>(ids: &[&'a str]) -> Vec<&'a str> {
    ids.iter()
        .copied()
        .filter(|id| hubauth_text::shown_id(id) != *id)
        .collect()
}

pub(crate) fn refusal(response: &Response, sent: &[&str]) -> Error {
    refusal_with(response, sent, advice)
}

/// `advice` says what to do about an `AADSTS` code.
pub(crate) fn refusal_with(
    response: &Response,
    sent: &[&str],
    advice: fn(u64) -> Option<&'static str>,
) -> Error {
    let status = response.status().as_u16();
    let body = json_object(response).unwrap_or_default();
    let words = ["error_description", "message", "Message", "error"]
        .iter()
        .find_map(|name| body.get(*name)?.as_str())
        // Service Fabric and Cloud Shell nest theirs.
        .or_else(|| body.get("error")?.get("message")?.as_str())
        .unwrap_or_default();
    let first_line = words
        .split(['\r', '\n'])
        .next()
        .unwrap_or_default()
        .split("Trace ID:")
        .next()
        .unwrap_or_default();
    let code = words
        .strip_prefix("AADSTS")
        .and_then(|rest| rest.split(':').next()?.parse().ok());
    let code = code.or_else(|| body.get("error_codes")?.get(0)?.as_u64());

    let mut message = format!("status {status}");
    if let Some(code) = code.filter(|_| !words.starts_with("AADSTS")) {
        message += &format!(": AADSTS{code}");
    }
    if let Some(code) = body
        .get("error")
        .and_then(|error| error.get("code")?.as_str())
    {
        message += &format!(": {}", excerpt(code, sent));
    }
    if !first_line.is_empty() {
        message += &format!(": {}", excerpt(first_line, sent));
    }
    if let Some(advice) = code.and_then(advice) {
        message += &format!(" {advice}");
    }
    if let Some(id) = body
        .get("correlation_id")
        .and_then(Value::as_str)
        .filter(|id| hubauth_text::is_guid(id))
    {
        message += &format!(" (correlation id {id})");
    }
    // Without the usual body, something other than Entra ID has answered.
    let is_foreign = body.is_empty() && !matches!(status, 400 | 401 | 403);
    let error = match failure_kind(status, ErrorKind::CredentialRejected) {
        ErrorKind::CredentialRejected if is_foreign => bad_reply(message),
        kind => Error::new(kind, message),
    };
    error
        .with_status(status)
        .with_retry_after(retry_after(response))
}

fn advice(code: u64) -> Option<&'static str> {
    Some(match code {
        7000215 => "Use the secret's value, not its id, and check that it belongs to this app.",
        7000222 => "Make a new secret under the app's Certificates & secrets.",
        700016 => "Check the client id and the tenant; across tenants the app must be multitenant.",
        90002 => "Check the tenant id, and that the authority is that of the tenant's cloud.",
        700027 => "Upload this certificate to the app registration.",
        700024 => "Check this machine's clock, or renew the federated token.",
        7000229 => "Add the app to this tenant with `az ad sp create --id CLIENT_ID`.",
        70021 | 700211 | 700212 | 700213 => {
            "Give the app a federated credential with the token's issuer, subject and audience."
        }
        500011 => "Check the scope, and that the resource exists in this cloud.",
        1002012 => "End the scope with /.default.",
        _ => return None,
    })
}
