//! SignalR's MessagePack hub protocol, as far as upstream calls use it. Without the feature
//! `messagepack`, `messagepack_absent.rs` takes this file's place.

use std::collections::BTreeMap;
use std::io::Cursor;

use hubauth_hub::upstream::{Reply, UpstreamError, bad_request, cannot_reply, reply, unreadable};
use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::invocation::{COMPLETION, Encoding, INVOCATION, Message};
use crate::http::StatusCode;

/// What a completion holds.
const ERROR: u8 = 1;
const RESULT: u8 = 3;

/// Reads `[type, headers, id, target, arguments]`, which may go on with stream ids.
pub(super) fn invocation(body: &[u8]) -> Result<Option<Message>, UpstreamError> {
    let mut rest = body;
    let length = rmp::decode::read_array_len(&mut rest)
        .map_err(|_| bad_request("the body is not a MessagePack array"))?;
    if length == 0 || take::<u64>("the message's type", &mut rest)? != INVOCATION {
        return Ok(None);
    }
    if length < 5 {
        return Err(bad_request("an invocation has five items or more"));
    }
    take::<IgnoredAny>("the headers", &mut rest)?;
    let id = take("the invocation's id", &mut rest)?;
    let target = take("the target", &mut rest)?;
    let from_arguments = rest;
    let counted: Vec<IgnoredAny> = take("the arguments", &mut rest)?;
    let (arguments, _) = from_arguments.split_at(from_arguments.len() - rest.len());
    Ok(Some(Message {
        id,
        target,
        encoding: Encoding::MessagePack,
        has_arguments: !counted.is_empty(),
        encoded: arguments.to_vec(),
    }))
}

pub(super) fn arguments<T: DeserializeOwned>(mut bytes: &[u8]) -> Result<T, UpstreamError> {
    take("the arguments", &mut bytes)
}

/// Reads one value from the front of `bytes`.
fn take<T: DeserializeOwned>(what: &str, bytes: &mut &[u8]) -> Result<T, UpstreamError> {
    let mut deserializer = rmp_serde::Deserializer::new(Cursor::new(*bytes));
    deserializer.set_max_depth(hubauth_text::MAX_DEPTH);
    let value = T::deserialize(&mut deserializer).map_err(|why| unreadable(what, why))?;
    *bytes = bytes
        .get(deserializer.position() as usize..)
        .unwrap_or_default();
    Ok(value)
}

pub(super) fn completion<T: Serialize>(
    id: &str,
    outcome: Result<&T, &str>,
) -> Result<Reply, UpstreamError> {
    let headers = BTreeMap::<&str, &str>::new();
    // Structs keep their field names, as they do in JSON.
    let message = match outcome {
        Ok(result) => rmp_serde::to_vec_named(&(COMPLETION, headers, id, RESULT, result)),
        Err(error) => rmp_serde::to_vec_named(&(COMPLETION, headers, id, ERROR, error)),
    };
    let message =
        message.map_err(|why| cannot_reply(format!("the result is not MessagePack: {why}")))?;
    let mut frame = length_prefix(message.len());
    frame.extend(message);
    Ok(reply(StatusCode::OK, "application/x-msgpack", frame))
}

/// Seven bits to a byte, the lowest first. A set top bit says that more follow.
fn length_prefix(mut length: usize) -> Vec<u8> {
    let mut prefix = Vec::new();
    while length >= 0x80 {
        prefix.push(length as u8 | 0x80);
        length >>= 7;
    }
    prefix.push(length as u8);
    prefix
}
