//! Between AMQP's messages and those of the store, which HTTPS shares.

use fe2o3_amqp_types::messaging::{MessageId, Properties};
use fe2o3_amqp_types::primitives::Timestamp;
use hubauth_amqp::fault::Fault;
use hubauth_amqp::message::{self, Message, Stamp};
use hubauth_core::UnixTime;
use serde_amqp::Value;

use crate::ids::new_guid;
use crate::services::service_bus::queue::{self, Entry, LABELS, Lock};

/// The format of a transfer in which each data section is a whole message.
const BATCH: u32 = 0x8001_3700;

/// The messages of one transfer.
pub(super) fn to_store(format: u32, payload: &[u8]) -> Result<Vec<queue::Message>, Fault> {
    match format {
        0 => Ok(vec![one_to_store(payload)?]),
        BATCH => match Message::split(payload)?.data()? {
            batch if batch.is_empty() => Err(Fault::malformed("a batch has no data section")),
            batch => batch.iter().map(|encoded| one_to_store(encoded)).collect(),
        },
        _ => Err(Fault::not_emulated(&format!(
            "the message format {format:#x}"
        ))),
    }
}

fn one_to_store(encoded: &[u8]) -> Result<queue::Message, Fault> {
    let message = Message::parse(encoded)?;
    if message.has_annotation("x-opt-scheduled-enqueue-time") {
        return Err(Fault::not_emulated("scheduled messages"));
    }
    let properties = message.properties()?;
    // In the order of `LABELS`.
    let labels = [
        properties.correlation_id.map(id_text),
        properties.subject,
        properties.reply_to,
        properties.group_id,
        properties.to,
    ];
    let labels = LABELS
        .into_iter()
        .zip(labels)
        .filter_map(|(name, text)| Some((name, text?)));
    Ok(queue::Message {
        // JS sends no id unless told to, and cannot complete a message that has none.
        id: properties.message_id.map_or_else(new_guid, id_text),
        content_type: properties.content_type.map(|symbol| symbol.0),
        labels: labels.collect(),
        body: message.body()?.into(),
        encoded: Some(encoded.to_vec().into()),
    })
}

pub(super) fn from_store(entry: &Entry, lock: Option<Lock>) -> Result<Vec<u8>, Fault> {
    let mut annotations = vec![
        ("x-opt-sequence-number", Value::Long(entry.sequence_number)),
        ("x-opt-enqueued-time", timestamp(entry.enqueued_at)),
    ];
    if let Some(lock) = lock {
        annotations.push(("x-opt-locked-until", timestamp(lock.until)));
    }
    let stored = &entry.message;
    let stamp = Stamp {
        earlier_deliveries: entry.deliveries - 1,
        annotations,
        message_id: &stored.id,
    };
    match &stored.encoded {
        Some(encoded) => Message::split(encoded)?.stamped(&stamp),
        None => Message::split(&sent_over_https(stored)?)?.stamped(&stamp),
    }
}

fn sent_over_https(stored: &queue::Message) -> Result<Vec<u8>, Fault> {
    let [correlation_id, subject, reply_to, group_id, to] =
        LABELS.map(|name| stored.labels.get(name).cloned());
    let properties = Properties {
        correlation_id: correlation_id.map(MessageId::String),
        subject,
        reply_to,
        group_id,
        to,
        content_type: stored.content_type.as_deref().map(Into::into),
        ..Properties::default()
    };
    message::with_data(&properties, &stored.body)
}

fn id_text(id: MessageId) -> String {
    let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    match id {
        MessageId::String(text) => text,
        MessageId::Ulong(number) => number.to_string(),
        MessageId::Uuid(uuid) => hex(uuid.as_inner()),
        MessageId::Binary(bytes) => hex(&bytes),
    }
}

fn timestamp(time: UnixTime) -> Value {
    let millis = i64::try_from(time.as_secs().saturating_mul(1000)).unwrap_or(i64::MAX);
    Value::Timestamp(Timestamp::from_milliseconds(millis))
}
