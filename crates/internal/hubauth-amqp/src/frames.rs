//! Cuts the bytes that arrive into frames, and frames those that leave.

use serde_amqp::serde::Serialize;

use crate::encoding::encode;
use crate::fault::Fault;
use crate::limits::MAX_FRAME;

pub(crate) type ProtocolHeader = [u8; 8];
pub(crate) const AMQP_HEADER: ProtocolHeader = *b"AMQP\x00\x01\x00\x00";
pub(crate) const SASL_HEADER: ProtocolHeader = *b"AMQP\x03\x01\x00\x00";
const FRAME_HEADER: usize = 8;
const AMQP_FRAME: u8 = 0;
const SASL_FRAME: u8 = 1;
/// A transfer's frame header and fields fit in this.
const TRANSFER_OVERHEAD: usize = 64;
/// With this much waiting to be written, no more messages are taken.
const OUTPUT_PAUSE: usize = 4 * MAX_FRAME;

pub(crate) struct Frame {
    pub(crate) is_sasl: bool,
    pub(crate) channel: u16,
    /// Empty in a heartbeat.
    pub(crate) body: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct Input {
    bytes: Vec<u8>,
    consumed: usize,
}

pub(crate) struct Output {
    bytes: Vec<u8>,
    /// The largest frame that both sides take.
    pub(crate) max_frame: usize,
}

impl Input {
    pub(crate) fn push(&mut self, bytes: &[u8]) {
        self.bytes.drain(..std::mem::take(&mut self.consumed));
        self.bytes.extend(bytes);
    }

    pub(crate) fn protocol_header(&mut self) -> Option<ProtocolHeader> {
        let header = *self.unread().first_chunk()?;
        self.consumed += size_of::<ProtocolHeader>();
        Some(header)
    }

    /// The next frame, once all of it is there. One that is too large is refused by its header.
    pub(crate) fn frame(&mut self) -> Result<Option<Frame>, Fault> {
        let Some(&[a, b, c, d, words, kind, high, low]) = self.unread().first_chunk() else {
            return Ok(None);
        };
        let size = u32::from_be_bytes([a, b, c, d]) as usize;
        let body_start = usize::from(words) * 4;
        let framing = |why: String| Err(Fault::new("amqp:connection:framing-error", why));
        if size > MAX_FRAME {
            return framing(format!("the limit is {MAX_FRAME} bytes in a frame"));
        }
        if !(FRAME_HEADER..=size).contains(&body_start) || kind > SASL_FRAME {
            return framing("a frame's header is malformed".into());
        }
        let Some(body) = self.unread().get(body_start..size).map(<[u8]>::to_vec) else {
            return Ok(None);
        };
        self.consumed += size;
        let channel = u16::from_be_bytes([high, low]);
        Ok(Some(Frame {
            is_sasl: kind == SASL_FRAME,
            channel,
            body,
        }))
    }

    fn unread(&self) -> &[u8] {
        self.bytes.get(self.consumed..).unwrap_or_default()
    }
}

impl Output {
    pub(crate) fn new() -> Self {
        Self {
            bytes: Vec::new(),
            max_frame: MAX_FRAME,
        }
    }

    pub(crate) fn protocol_header(&mut self, header: ProtocolHeader) {
        self.bytes.extend(header);
    }

    pub(crate) fn sasl(&mut self, body: &impl Serialize) -> Result<(), Fault> {
        self.write(SASL_FRAME, 0, &encode(body)?, &[]);
        Ok(())
    }

    pub(crate) fn frame(&mut self, channel: u16, body: &impl Serialize) -> Result<(), Fault> {
        self.frame_with(channel, body, &[])
    }

    pub(crate) fn frame_with(
        &mut self,
        channel: u16,
        body: &impl Serialize,
        payload: &[u8],
    ) -> Result<(), Fault> {
        self.write(AMQP_FRAME, channel, &encode(body)?, payload);
        Ok(())
    }

    pub(crate) fn heartbeat(&mut self) {
        self.write(AMQP_FRAME, 0, &[], &[]);
    }

    /// How much of a message fits in one transfer.
    pub(crate) fn max_payload(&self) -> usize {
        self.max_frame - TRANSFER_OVERHEAD
    }

    pub(crate) fn is_full(&self) -> bool {
        self.bytes.len() >= OUTPUT_PAUSE
    }

    pub(crate) fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.bytes)
    }

    fn write(&mut self, kind: u8, channel: u16, body: &[u8], payload: &[u8]) {
        let size = FRAME_HEADER + body.len() + payload.len();
        self.bytes.extend((size as u32).to_be_bytes());
        self.bytes.extend([(FRAME_HEADER / 4) as u8, kind]);
        self.bytes.extend(channel.to_be_bytes());
        self.bytes.extend(body);
        self.bytes.extend(payload);
    }
}
