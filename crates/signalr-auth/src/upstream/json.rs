//! SignalR's JSON hub protocol, as far as upstream calls use it.

use hubauth_hub::upstream::{Reply, UpstreamError, bad_request, cannot_reply, json, reply};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use super::invocation::{COMPLETION, Encoding, INVOCATION, Message};
use crate::http::StatusCode;

/// It ends each message to a client. The service strips it from those that it sends upstream.
const RECORD_SEPARATOR: u8 = 0x1e;

/// The service capitalises the names in some messages.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Body {
    #[serde(alias = "Type")]
    r#type: u64,
    #[serde(alias = "InvocationId")]
    invocation_id: Option<String>,
    #[serde(alias = "Target")]
    target: Option<String>,
    /// Only counted, which takes no memory. A client chooses them, so the handler says what they may be.
    #[serde(alias = "Arguments")]
    arguments: Option<Vec<IgnoredAny>>,
    #[serde(alias = "Error")]
    error: Option<String>,
}

fn read<T: DeserializeOwned>(what: &str, body: &[u8]) -> Result<T, UpstreamError> {
    json(what, body.strip_suffix(&[RECORD_SEPARATOR]).unwrap_or(body))
}

pub(super) fn disconnect_error(body: &[u8]) -> Result<Option<String>, UpstreamError> {
    let body: Body = read("the body", body)?;
    Ok(body.error.filter(|error| !error.is_empty()))
}

pub(super) fn invocation(bytes: &[u8]) -> Result<Option<Message>, UpstreamError> {
    let body: Body = read("the body", bytes)?;
    if body.r#type != INVOCATION {
        return Ok(None);
    }
    Ok(Some(Message {
        id: body.invocation_id,
        target: body
            .target
            .ok_or_else(|| bad_request("the invocation has no target"))?,
        encoding: Encoding::Json,
        has_arguments: body
            .arguments
            .is_some_and(|arguments| !arguments.is_empty()),
        encoded: bytes.to_vec(),
    }))
}

/// The arguments of the invocation in `body`.
pub(super) fn arguments<T: DeserializeOwned>(body: &[u8]) -> Result<T, UpstreamError> {
    #[derive(Deserialize)]
    struct WithArguments<T> {
        #[serde(alias = "Arguments")]
        arguments: T,
    }
    let body: WithArguments<T> = read("the arguments", body)?;
    Ok(body.arguments)
}

pub(super) fn completion<T: Serialize>(
    id: &str,
    outcome: Result<&T, &str>,
) -> Result<Reply, UpstreamError> {
    #[derive(Serialize)]
    #[serde(rename_all = "camelCase")]
    struct Completion<'a, T> {
        r#type: u8,
        invocation_id: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        result: Option<&'a T>,
        #[serde(skip_serializing_if = "Option::is_none")]
        error: Option<&'a str>,
    }
    let completion = Completion {
        r#type: COMPLETION,
        invocation_id: id,
        result: outcome.ok(),
        error: outcome.err(),
    };
    let mut frame = serde_json::to_vec(&completion)
        .map_err(|why| cannot_reply(format!("the result is not JSON: {why}")))?;
    frame.push(RECORD_SEPARATOR);
    Ok(reply(StatusCode::OK, "application/json", frame))
}
