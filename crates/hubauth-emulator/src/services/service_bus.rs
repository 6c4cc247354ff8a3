//! Service Bus over HTTPS: send, receive-and-delete and get entity, under rules or roles.

use std::collections::{BTreeMap, VecDeque};

use axum::body::Bytes;
use axum::response::Response;
use rbac_model::{Operation, Product};
use serde_json::json;
use servicebus_auth::rules::Operation as RuleOperation;

use super::{Visit, action_of};
use crate::http::{Answer, Call, Refusal, empty, with_header};
use crate::world::new_guid;

const MAX_MESSAGES: usize = 1000;
const MAX_BYTES: usize = 16 * hubauth_text::MIB;

/// Queues, topics and subscriptions, by path in lower case.
pub(crate) struct Entities {
    /// Queues and subscriptions.
    stores: BTreeMap<String, VecDeque<Message>>,
    topics: Vec<String>,
}

#[derive(Clone)]
struct Message {
    id: String,
    content_type: String,
    body: Bytes,
}

impl Entities {
    pub(crate) fn new(queues: &[String], topics: &BTreeMap<String, Vec<String>>) -> Self {
        let subscriptions = topics.iter().flat_map(|(topic, names)| {
            names.iter().map(move |name| format!("{topic}/subscriptions/{name}"))
        });
        Self {
            stores: queues
                .iter()
                .cloned()
                .chain(subscriptions)
                .map(|path| (path.to_ascii_lowercase(), VecDeque::new()))
                .collect(),
            topics: topics.keys().map(|name| name.to_ascii_lowercase()).collect(),
        }
    }

    pub(crate) fn is_topic(&self, path: &str) -> bool {
        self.topics.iter().any(|topic| topic == path)
    }

    fn send(&mut self, path: &str, call: &Call) -> Answer {
        if !self.is_topic(path)
            && (!self.stores.contains_key(path) || path.contains("/subscriptions/"))
        {
            return Err(no_entity());
        }
        let below = format!("{path}/subscriptions/");
        let mut stores: Vec<_> = self
            .stores
            .iter_mut()
            .filter(|(own, _)| *own == path || own.starts_with(&below))
            .collect();
        let bytes = |store: &VecDeque<Message>| {
            store.iter().map(|message| message.body.len()).sum::<usize>()
        };
        if stores.iter().any(|(_, store)| {
            store.len() >= MAX_MESSAGES || bytes(store) + call.body.len() > MAX_BYTES
        }) {
            return Err(Refusal::new(
                403,
                "QuotaExceeded: the entity holds the limit of 1,000 messages or 16 MiB",
            ));
        }
        let content_type =
            call.header("content-type").unwrap_or("application/octet-stream").to_owned();
        let message = Message { id: new_guid(), content_type, body: call.body.clone() };
        stores.iter_mut().for_each(|(_, store)| store.push_back(message.clone()));
        Ok(empty(201))
    }

    fn receive(&mut self, path: &str) -> Answer {
        let Some(message) = self.stores.get_mut(path).ok_or_else(no_entity)?.pop_front() else {
            return Ok(empty(204));
        };
        let properties = json!({ "MessageId": message.id, "DeliveryCount": 1, "State": "Active" });
        let response = with_header(empty(200), "BrokerProperties", &properties.to_string());
        Ok(with_header(response, "content-type", &message.content_type)
            .map(|_| message.body.into()))
    }

    fn describe(&self, path: &str, endpoint: &str) -> Response {
        const FIELDS: [(&str, &str); 19] = [
            ("LockDuration", "PT1M"),
            ("MaxSizeInMegabytes", "16"),
            ("RequiresDuplicateDetection", "false"),
            ("RequiresSession", "false"),
            ("DefaultMessageTimeToLive", "P14D"),
            ("DeadLetteringOnMessageExpiration", "false"),
            ("DeadLetteringOnFilterEvaluationExceptions", "true"),
            ("DuplicateDetectionHistoryTimeWindow", "PT10M"),
            ("MaxDeliveryCount", "10"),
            ("EnableBatchedOperations", "true"),
            ("SizeInBytes", "0"),
            ("Status", "Active"),
            ("SupportOrdering", "true"),
            ("AutoDeleteOnIdle", "P14D"),
            ("EnablePartitioning", "false"),
            ("EnableExpress", "false"),
            ("IsAnonymousAccessible", "false"),
            ("MaxMessageSizeInKilobytes", "1024"),
            ("EntityAvailabilityStatus", "Available"),
        ];
        const ATOM: &str = r#"xmlns="http://www.w3.org/2005/Atom""#;
        let kind = match self.stores.get(path) {
            Some(_) if path.contains("/subscriptions/") => "Subscription",
            Some(_) => "Queue",
            None if self.is_topic(path) => "Topic",
            // Azure answers 200 with an empty feed, and its SDKs read that as "not found".
            None => {
                return xml(
                    200,
                    format!(
                        r#"<feed {ATOM}><title type="text">Publicly Listed Services</title></feed>"#
                    ),
                );
            }
        };
        let fields: String =
            FIELDS.iter().map(|(name, value)| format!("<{name}>{value}</{name}>")).collect();
        let (id, title) =
            (escaped(path), escaped(path.rsplit("/subscriptions/").next().unwrap_or(path)));
        xml(
            200,
            format!(
                r#"<entry {ATOM}><id>{endpoint}/{id}</id><title type="text">{title}</title><content type="application/xml"><{kind}Description xmlns="http://schemas.microsoft.com/netservices/2010/10/servicebus/connect">{fields}</{kind}Description></content></entry>"#
            ),
        )
    }
}

pub(super) fn answer(visit: &mut Visit<'_>, call: &Call) -> Answer {
    use Operation::*;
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
    let (by_role, by_rule) = match (operation, visit.resource.entities.is_topic(entity)) {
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
    authorize(visit, call, entity, by_role, by_rule)?;

    let resource = &mut *visit.resource;
    match (by_rule, call.method(), route) {
        (RuleOperation::Send, ..)
            if call
                .header("content-type")
                .is_some_and(|t| t.contains("vnd.microsoft.servicebus")) =>
        {
            Err(Refusal::not_emulated("batches"))
        }
        (RuleOperation::Send, ..) => resource.entities.send(entity, call),
        (RuleOperation::Receive, "DELETE", "/head") => resource.entities.receive(entity),
        (RuleOperation::GetEntity, ..) if !is_listing => {
            Ok(resource.entities.describe(entity, &resource.endpoint))
        }
        _ => Err(Refusal::not_emulated("this route")),
    }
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
    outcome.map_err(|refusal| match (refusal.status, refusal.code) {
        (403, _) | (_, "missing-right") => {
            let claim = match by_rule {
                RuleOperation::Send => "Send",
                RuleOperation::Receive => "Listen",
                _ => "Manage",
            };
            Refusal::new(401, refusal.reason).coded(claim)
        }
        _ => refusal,
    })
}

pub(super) fn word(refusal: Refusal) -> Response {
    let detail = match refusal.code {
        _ if refusal.status != 401 => refusal.reason,
        claim @ ("Send" | "Listen" | "Manage") => {
            format!(
                "Unauthorized access. '{claim}' claim(s) are required to perform this operation."
            )
        }
        "bad-signature" | "wrong-key-name" => {
            "InvalidSignature: The token has an invalid signature.".to_owned()
        }
        "expired" => "ExpiredToken: The token is expired.".to_owned(),
        "wrong-audience" => "InvalidAudience: The token is for another audience.".to_owned(),
        "wrong-issuer" => "InvalidIssuer: The token is from another tenant.".to_owned(),
        "local-auth-disabled" => {
            "LocalAuthDisabled: SAS authentication is turned off for the namespace.".to_owned()
        }
        _ => "MalformedToken: The token is missing or cannot be read.".to_owned(),
    };
    let detail = format!("{} TrackingId:{}_G1", escaped(&detail), new_guid());
    xml(
        refusal.status,
        format!("<Error><Code>{}</Code><Detail>{detail}</Detail></Error>", refusal.status),
    )
}

fn no_entity() -> Refusal {
    Refusal::new(410, "there is no such entity")
}

fn xml(status: u16, body: String) -> Response {
    let kind = if status == 200 {
        "application/atom+xml; charset=utf-8"
    } else {
        "application/xml; charset=utf-8"
    };
    with_header(empty(status), "content-type", kind).map(|_| body.into())
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}
