use fe2o3_amqp_types::performatives::Transfer;

use crate::broker::Delivery;
use crate::fault::Fault;
use crate::frames::Output;

/// A message that is being sent, in as many transfers as it takes.
pub(crate) struct Departure {
    pub(crate) handle: u32,
    id: u32,
    is_settled: bool,
    delivery: Delivery,
    sent: usize,
}

impl Departure {
    pub(crate) fn new(handle: u32, id: u32, is_settled: bool, delivery: Delivery) -> Self {
        Self {
            handle,
            id,
            is_settled,
            delivery,
            sent: 0,
        }
    }

    pub(crate) fn size(&self) -> usize {
        self.delivery.message.len()
    }

    /// Sends one transfer, and says whether it was the last.
    pub(crate) fn send_part(&mut self, channel: u16, client: &mut Output) -> Result<bool, Fault> {
        let rest = self.delivery.message.get(self.sent..).unwrap_or_default();
        let part = rest.get(..client.max_payload()).unwrap_or(rest);
        let transfer = Transfer {
            handle: self.handle.into(),
            delivery_id: Some(self.id),
            delivery_tag: Some(self.delivery.tag.to_vec().into()),
            message_format: Some(0),
            settled: Some(self.is_settled),
            more: part.len() < rest.len(),
            rcv_settle_mode: None,
            state: None,
            resume: false,
            aborted: false,
            batchable: false,
        };
        client.frame_with(channel, &transfer, part)?;
        self.sent += part.len();
        Ok(!transfer.more)
    }
}
