//! A namespace as the broker of one connection: it decides, stores, and writes the request log.

use std::time::Duration;

use hubauth_amqp::broker::{Attachment, Broker, Delivery, Direction, LinkId, Tag, Verdict};
use hubauth_amqp::fault::Fault;
use hubauth_amqp::message::Message;

use super::address::{Address, Node};
use super::client::{Client, Link};
use super::denial::{Denial, check_reachable};
use super::{convert, requests};
use crate::log::Log;
use crate::services::service_bus::entities::{Entities, EntityKind};
use crate::services::service_bus::queue::Lock;
use crate::services::visit::Visit;

/// As `LockDuration` in an entity's description.
const LOCK_DURATION: Duration = Duration::from_secs(60);

/// It lives for one step of the connection, under the world's lock.
pub(super) struct Namespace<'a> {
    pub(super) visit: Visit<'a>,
    pub(super) log: &'a mut Log,
    pub(super) client: &'a mut Client,
}

impl Broker for Namespace<'_> {
    fn check_connection(&mut self) -> Result<(), Fault> {
        self.client.check(self.visit.now)
    }

    fn attach(&mut self, id: LinkId, attachment: &Attachment<'_>) -> Result<(), Fault> {
        let address = Address::parse(attachment.address);
        let address = address.map_err(|denial| self.refuse("ATTACH", "", denial))?;
        let mut link = Link::new(address, attachment);
        if link.address.node() != Node::Security {
            let outcome = self.admit(&mut link, attachment);
            self.record("ATTACH", link.address.path(), 200, &outcome);
            outcome.map_err(|denial| denial.fault)?;
        }
        self.client.links.insert(id, link);
        Ok(())
    }

    fn check_link(&mut self, id: LinkId) -> Result<(), Fault> {
        let Some(link) = self.client.links.get(&id) else {
            return Ok(());
        };
        // Only a link to `$cbs` has none.
        let Some(permit) = &link.permit else {
            return Ok(());
        };
        let denial = match check_reachable(self.visit.resource) {
            Ok(()) if self.visit.now < permit.until => return Ok(()),
            Ok(()) => Denial::expired(link.claim().name(), &link.address, permit.until),
            Err(denial) => denial,
        };
        let path = link.address.path().to_owned();
        Err(self.refuse("DETACH", &path, denial))
    }

    fn accept(&mut self, id: LinkId, format: u32, payload: &[u8]) -> Result<(), Fault> {
        let address = self.address_of(id)?;
        if address.node() != Node::Entity {
            let outcome = self.answer(id, &address, payload);
            return outcome.map_err(|denial| self.refuse("SEND", address.path(), denial));
        }
        let outcome = self.store(&address, format, payload);
        self.record("SEND", address.path(), 201, &outcome);
        outcome.map_err(|denial| denial.fault)
    }

    fn next_delivery(&mut self, id: LinkId) -> Option<Delivery> {
        let link = self.client.links.get_mut(&id)?;
        if link.address.node() != Node::Entity {
            return Some(Delivery {
                message: link.replies.pop_front()?,
                tag: new_tag(),
            });
        }
        let now = self.visit.now;
        let tag = new_tag();
        let lock = Lock {
            token: tag,
            holder: link.holder,
            until: now.saturating_add(LOCK_DURATION),
        };
        let lock = (link.direction == Direction::ReceivesAndSettles).then_some(lock);
        let entities = self.visit.resource.contents_mut::<Entities>().ok()?;
        let entry = entities.queue(link.address.path()).ok()?.take(lock, now)?;

        let path = link.address.path().to_owned();
        let message = convert::from_store(&entry, lock).map_err(Denial::from);
        self.record("RECEIVE", &path, 200, &message);
        Some(Delivery {
            tag,
            message: message.ok()?,
        })
    }

    fn settle(&mut self, id: LinkId, tag: Tag, verdict: Verdict) -> Result<(), Fault> {
        let address = self.address_of(id)?;
        if address.node() != Node::Entity {
            return Ok(());
        }
        let outcome = self.apply(&address, tag, verdict);
        self.record("SETTLE", address.path(), 200, &outcome);
        outcome.map_err(|denial| denial.fault)
    }

    fn unknown_delivery(&mut self) -> Fault {
        self.refuse("SETTLE", "", Denial::lock_lost())
    }

    fn detach(&mut self, id: LinkId) {
        if let Some(link) = self.client.links.remove(&id)
            && let Ok(entities) = self.visit.resource.contents_mut::<Entities>()
            && let Ok(queue) = entities.queue(link.address.path())
        {
            queue.abandon_all(link.holder);
            entities.wake_receivers();
        }
    }

    fn note(&mut self, frame: &str, fault: &Fault) {
        self.refuse(frame, "", fault.clone().into());
    }
}

impl Namespace<'_> {
    /// Gives `link` its permit. Rights come first, as over HTTPS.
    fn admit(&self, link: &mut Link, attachment: &Attachment<'_>) -> Result<(), Denial> {
        check_reachable(self.visit.resource)?;
        let tokens = &self.client.tokens;
        link.permit = Some(tokens.permit(&self.visit, link.claim(), &link.address)?);

        let entities = self.visit.resource.contents::<Entities>()?;
        let kind = entities.kind_of(link.address.entity());
        let sends = link.direction == Direction::Sends;
        match (link.address.node(), kind, attachment.filters.first()) {
            (Node::Management, ..) => Ok(()),
            (_, None, _) => Err(Denial::no_entity(&link.address)),
            (Node::SubQueue, ..) => Err(Denial::not_emulated("dead-letter and transfer queues")),
            (_, Some(EntityKind::Subscription), _) if sends => Err(Denial::not_allowed(
                "a subscription takes no messages; send to its topic",
            )),
            (_, Some(EntityKind::Topic), _) if !sends => Err(Denial::not_allowed(
                "a topic gives no messages; receive from a subscription",
            )),
            (.., Some(&"com.microsoft:session-filter")) => Err(Denial::not_emulated("sessions")),
            (.., Some(_)) => Err(Denial::not_emulated("filters on a link")),
            (.., None) => Ok(()),
        }
    }

    fn store(&mut self, address: &Address, format: u32, payload: &[u8]) -> Result<(), Denial> {
        let messages = convert::to_store(format, payload)?;
        let entities = self.visit.resource.contents_mut::<Entities>()?;
        entities
            .send(address.path(), messages, self.visit.now)
            .map_err(Denial::full)
    }

    /// Carries out a request, and queues its reply. It fails only if there can be no reply.
    fn answer(&mut self, from: LinkId, node: &Address, payload: &[u8]) -> Result<(), Denial> {
        let request = Message::parse(payload)?;
        let properties = request.properties()?;
        requests::check_id(&properties)?;
        let reply_link = self
            .client
            .reply_link(from, node, properties.reply_to.as_ref())?;
        let outcome = match node.node() {
            Node::Security => self.put_token(&request),
            Node::Management | Node::SubQueue | Node::Entity => {
                let outcome = requests::manage(&self.visit, self.client, &request, node);
                self.record("MANAGE", node.path(), 200, &outcome);
                outcome
            }
        };
        let reply = requests::reply(node.node(), properties, outcome)?;
        if let Some(link) = self.client.links.get_mut(&reply_link) {
            link.replies.push_back(reply);
        }
        Ok(())
    }

    fn put_token(&mut self, request: &Message<'_>) -> Result<(), Denial> {
        let audience = requests::audience(request);
        let path = audience.as_ref().map_or("$cbs", Address::path).to_owned();
        let outcome = audience
            .and_then(|audience| requests::put_token(&self.visit, self.client, request, audience));
        self.record("PUT-TOKEN", &path, 202, &outcome);
        outcome
    }

    /// A verdict that is not emulated leaves the message locked.
    fn apply(&mut self, address: &Address, tag: Tag, verdict: Verdict) -> Result<(), Denial> {
        let now = self.visit.now;
        let entities = self.visit.resource.contents_mut::<Entities>()?;
        let queue = entities
            .queue(address.path())
            .map_err(|_| Denial::no_entity(address))?;
        let what = match verdict {
            Verdict::Accepted => return queue.complete(tag, now).ok_or_else(Denial::lock_lost),
            Verdict::Returned => {
                queue.abandon(tag, now).ok_or_else(Denial::lock_lost)?;
                entities.wake_receivers();
                return Ok(());
            }
            Verdict::Changed => "changing a message's properties while abandoning it",
            Verdict::SetAside => "deferring",
            Verdict::Rejected => "dead-lettering",
            Verdict::InTransaction => "transactions",
        };
        Err(Denial::not_emulated(what))
    }

    fn address_of(&self, id: LinkId) -> Result<Address, Fault> {
        let link = self.client.links.get(&id);
        let link = link.ok_or_else(|| Fault::new("amqp:internal-error", "the link is unknown"))?;
        Ok(link.address.clone())
    }

    fn record<T>(&mut self, action: &str, path: &str, success: u16, outcome: &Result<T, Denial>) {
        let (status, reason) = match outcome {
            Ok(_) => (success, None),
            Err(denial) => (denial.status, Some(denial.reason.as_str())),
        };
        self.log.record(
            &self.visit.resource.name,
            action,
            &format!("/{path}"),
            status,
            reason,
        );
    }

    /// Logs `denial`, and returns what the client is told.
    fn refuse(&mut self, action: &str, path: &str, denial: Denial) -> Fault {
        let fault = denial.fault.clone();
        self.record::<()>(action, path, denial.status, &Err(denial));
        fault
    }
}

/// Clients take a delivery's tag for the message's lock token.
fn new_tag() -> Tag {
    fastrand::u128(..).to_le_bytes()
}
