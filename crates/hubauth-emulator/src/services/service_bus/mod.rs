//! Service Bus over HTTPS: send, receive-and-delete, and get or list entities, under rules or roles.
//! The folder `amqp` serves the same messages over AMQP.

#[cfg(feature = "amqp")]
pub(crate) mod amqp;
mod atom;
mod entities;
mod messages;
mod queue;
mod refusals;

use axum::response::Response;
use hubauth_core::Error;
use rbac_model::{Operation, Product};
use servicebus_auth::rules::Operation as RuleOperation;

use self::entities::Entities;
use self::refusals::LACKS_RIGHT;
use super::visit::{Service, Visit, action_of};
use crate::config;
use crate::http::{Answer, Call, Refusal};
use crate::world::contents::Contents;

pub(crate) struct ServiceBus;

impl Service for ServiceBus {
    fn new_contents(&self, config: &config::Resource) -> Result<Box<dyn Contents>, Error> {
        Ok(Box::new(Entities::new(&config.queues, &config.topics)))
    }

    fn answer(&self, visit: &mut Visit<'_>, call: &mut Call) -> Answer {
        #[cfg(feature = "amqp")]
        if amqp::is_websocket(call) {
            return amqp::upgrade(visit, call);
        }
        answer(visit, call)
    }

    fn word(&self, visit: &Visit<'_>, call: &Call, answer: Answer) -> Response {
        answer.unwrap_or_else(|refusal| refusals::word(&refusal, call, visit.now))
    }
}

fn answer(visit: &mut Visit<'_>, call: &Call) -> Answer {
    use Operation::*;
    if matches!(call.method(), "GET" | "HEAD") && call.path() == "/" {
        return Ok(atom::public_feed());
    }
    let operation = Operation::of_request(Product::ServiceBus, call.method(), call.path())
        .ok_or_else(Refusal::no_route)?;
    let path = call.segments().join("/").to_ascii_lowercase();
    let (entity, route) = match operation {
        ServiceBusSend | ServiceBusReceive => path.rsplit_once("/messages").unwrap_or((&path, "")),
        _ => (path.as_str(), ""),
    };
    let is_listing = entity.starts_with("$resources")
        || entity.ends_with("/subscriptions")
        || entity.contains("/rules");
    let (by_role, by_rule) = match (
        operation,
        visit.resource.contents::<Entities>()?.is_topic(entity),
    ) {
        (ServiceBusSend, _) => (operation, RuleOperation::Send),
        (ServiceBusReceive, _) => (operation, RuleOperation::Receive),
        (ServiceBusGetQueue, true) => (ServiceBusGetTopic, RuleOperation::GetEntity),
        (ServiceBusGetQueue | ServiceBusGetTopic | ServiceBusGetSubscription, _) => {
            (operation, RuleOperation::GetEntity)
        }
        (ServiceBusWriteQueue, true) => (ServiceBusWriteTopic, RuleOperation::CreateEntity),
        (ServiceBusWriteQueue | ServiceBusWriteSubscription, _) => {
            (operation, RuleOperation::CreateEntity)
        }
        (ServiceBusDeleteQueue, true) => (ServiceBusDeleteTopic, RuleOperation::DeleteEntity),
        _ => (operation, RuleOperation::DeleteEntity),
    };
    let is_absent = visit
        .resource
        .contents::<Entities>()?
        .kind_of(entity)
        .is_none();
    let reads_nothing = matches!(by_rule, RuleOperation::GetEntity) && is_absent && !is_listing;
    match authorize(visit, call, entity, by_role, by_rule) {
        // Azure says that an entity is absent to any genuine token, whatever its rights.
        Err(refusal) if reads_nothing && refusal.code == LACKS_RIGHT => {}
        outcome => outcome?,
    }

    let entities = visit.resource.contents_mut::<Entities>()?;
    match (by_rule, call.method(), route) {
        (RuleOperation::Send, ..)
            if call
                .header("content-type")
                .is_some_and(|t| t.contains("vnd.microsoft.servicebus")) =>
        {
            Err(Refusal::not_emulated("batches"))
        }
        (RuleOperation::Send, ..) => messages::send(entities, entity, call, visit.now),
        (RuleOperation::Receive, "DELETE", "/head") => {
            messages::receive(entities, entity, visit.now)
        }
        (RuleOperation::GetEntity, ..) if !is_listing => match entities.kind_of(entity) {
            Some(kind) => Ok(atom::entity(kind, entity, &visit.resource.endpoint)),
            None => Ok(atom::public_feed()),
        },
        (RuleOperation::GetEntity, ..) if entity == "$resources/queues" => {
            list(visit, call, "Queue")
        }
        (RuleOperation::GetEntity, ..) if entity == "$resources/topics" => {
            list(visit, call, "Topic")
        }
        _ => Err(Refusal::not_emulated("this route")),
    }
}

fn list(visit: &Visit<'_>, call: &Call, kind: &str) -> Answer {
    let number = |name: &str, default: usize| match call.query(name) {
        Some(text) => text
            .parse()
            .map_err(|_| Refusal::new(400, format!("{name} must be a whole number"))),
        None => Ok(default),
    };
    let paths = visit.resource.contents::<Entities>()?.paths_of(kind);
    let page = paths.skip(number("$skip", 0)?).take(number("$top", 100)?);
    Ok(atom::feed(kind, page, &visit.resource.endpoint))
}

/// As in Azure, this comes before the check that the entity exists, and a missing right is a 401 too.
fn authorize(
    visit: &Visit<'_>,
    call: &Call,
    entity: &str,
    by_role: Operation,
    by_rule: RuleOperation,
) -> Result<(), Refusal> {
    let header = call
        .header("authorization")
        .ok_or_else(|| Refusal::new(401, "the request has no Authorization header"))?;
    let outcome = match call.bearer() {
        Ok(token) => {
            let owner = if entity.starts_with("$resources") {
                ""
            } else {
                entity.trim_end_matches("/subscriptions")
            };
            visit
                .authorize_entra(token, action_of(by_role)?, &visit.resource.scope_of(owner)?)
                .map(drop)
        }
        Err(_) => visit
            .resource
            .rules
            .authorize(header, by_rule, entity, visit.now)
            .map(drop)
            .map_err(Refusal::from),
    };
    outcome.map_err(|refusal| match refusal.status {
        403 => Refusal::new(401, refusal.reason).coded(LACKS_RIGHT),
        _ => refusal,
    })
}
