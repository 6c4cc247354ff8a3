//! The messages of one queue or subscription, and their locks.
#![cfg_attr(
    not(feature = "amqp"),
    expect(dead_code, reason = "only AMQP locks messages")
)]

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use axum::body::Bytes;
use hubauth_core::UnixTime;

const MAX_MESSAGES: usize = 1000;
const MAX_BYTES: usize = 16 * hubauth_text::MIB;

/// A message as it was sent, by either protocol.
pub(super) struct Message {
    pub(super) id: String,
    pub(super) content_type: Option<String>,
    /// The other properties that both protocols have, by their names in `BrokerProperties`.
    pub(super) labels: BTreeMap<&'static str, String>,
    pub(super) body: Bytes,
    /// The whole message, if it came over AMQP.
    pub(super) encoded: Option<Bytes>,
}

/// The keys of [`Message::labels`].
pub(super) const LABELS: [&str; 5] = ["CorrelationId", "Label", "ReplyTo", "SessionId", "To"];

/// A message in its place in a queue.
#[derive(Clone)]
pub(super) struct Entry {
    pub(super) message: Arc<Message>,
    pub(super) sequence_number: i64,
    pub(super) enqueued_at: UnixTime,
    pub(super) deliveries: u32,
    lock: Option<Lock>,
}

#[derive(Clone, Copy)]
pub(super) struct Lock {
    pub(super) token: [u8; 16],
    /// Stands for the link that holds it.
    pub(super) holder: u64,
    pub(super) until: UnixTime,
}

#[derive(Default)]
pub(super) struct Queue {
    entries: VecDeque<Entry>,
    last_sequence_number: i64,
}

impl Message {
    fn size(&self) -> usize {
        self.encoded.as_ref().unwrap_or(&self.body).len()
    }
}

impl Entry {
    fn lock_at(&self, now: UnixTime) -> Option<Lock> {
        self.lock.filter(|lock| now < lock.until)
    }
}

impl Queue {
    /// Locked messages count too, so there is always room for one to come back.
    pub(super) fn has_room_for(&self, messages: &[Arc<Message>]) -> bool {
        let all = self
            .entries
            .iter()
            .map(|entry| &entry.message)
            .chain(messages);
        self.entries.len() + messages.len() <= MAX_MESSAGES
            && all.map(|message| message.size()).sum::<usize>() <= MAX_BYTES
    }

    pub(super) fn push(&mut self, message: Arc<Message>, now: UnixTime) {
        self.last_sequence_number += 1;
        self.entries.push_back(Entry {
            message,
            sequence_number: self.last_sequence_number,
            enqueued_at: now,
            deliveries: 0,
            lock: None,
        });
    }

    /// The oldest message that is not locked. With a `lock` it stays in the queue.
    pub(super) fn take(&mut self, lock: Option<Lock>, now: UnixTime) -> Option<Entry> {
        let index = self
            .entries
            .iter()
            .position(|entry| entry.lock_at(now).is_none())?;
        let entry = self.entries.get_mut(index)?;
        entry.deliveries = entry.deliveries.saturating_add(1);
        entry.lock = lock;
        if lock.is_some() {
            Some(entry.clone())
        } else {
            self.entries.remove(index)
        }
    }

    /// `None` if the lock has ended.
    pub(super) fn complete(&mut self, token: [u8; 16], now: UnixTime) -> Option<()> {
        self.entries.remove(self.locked_by(token, now)?).map(drop)
    }

    /// `None` if the lock has ended.
    pub(super) fn abandon(&mut self, token: [u8; 16], now: UnixTime) -> Option<()> {
        let index = self.locked_by(token, now)?;
        self.entries.get_mut(index)?.lock.take().map(drop)
    }

    pub(super) fn abandon_all(&mut self, holder: u64) {
        for entry in &mut self.entries {
            entry.lock.take_if(|lock| lock.holder == holder);
        }
    }

    fn locked_by(&self, token: [u8; 16], now: UnixTime) -> Option<usize> {
        self.entries
            .iter()
            .position(|entry| entry.lock_at(now).is_some_and(|l| l.token == token))
    }
}
