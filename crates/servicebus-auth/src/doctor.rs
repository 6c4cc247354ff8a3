//! What `doctor` asks Service Bus, and what each reply proves.

use connstr_parse::Auth;
use hubauth_service::AzureResource;
use hubauth_service::online::{
    Examined, Finding, Probe, Refusal, Response, lacks_a_right, stated_cause,
};
use token_signing::sas;

use crate::protocol::ServiceBus;
use crate::{ErrorKind, Product, Request, requests};

/// The title of the empty feed that stands for any entity that does not exist. Service Bus sends it
/// with status 200, whatever the token's rights.
const ABSENT_ENTITY: &str = "Publicly Listed Services";

/// Every namespace has this rule, so it is not that of one entity.
const ROOT_RULE: &str = "RootManageSharedAccessKey";
const ADD_ENTITY_PATH: &str = "add EntityPath=NAME to the connection string";

impl Examined for ServiceBus {
    const NOT_SHOWN: &str = "whether it may send or receive, which cannot be tried harmlessly";

    fn probes(&self, resource: &AzureResource) -> Vec<Probe> {
        let entity = ready_made_reach(resource).or_else(|| self.limit.clone());
        let request = match &entity {
            Some(path) => requests::get_entity(path),
            None => Request::get("/$Resources/queues?$top=1&api-version=2021-05"),
        };
        let read = if resource.is_entra() {
            read_for_an_identity
        } else {
            read_for_a_key
        };
        vec![Probe { request, read }]
    }

    fn advise(&self, resource: &AzureResource, refusal: &Refusal<'_>) -> Option<String> {
        let asked_the_namespace = self.limit.is_none();
        if resource.is_entra() {
            let lacks_a_role = refusal.error.kind() == ErrorKind::Forbidden;
            return lacks_a_role.then(|| role_advice(self.product, refusal, asked_the_namespace));
        }
        // The namespace does not know an entity's rule, and refuses it as it does a wrong key.
        let rule = resource.connection().auth().key_name()?;
        let may_be_an_entitys = asked_the_namespace && !rule.eq_ignore_ascii_case(ROOT_RULE);
        let is_unexplained = matches!(
            refusal.error.kind(),
            ErrorKind::Unauthorized | ErrorKind::Forbidden
        ) && stated_cause(refusal.response).is_none();
        (may_be_an_entitys && is_unexplained).then(|| {
            let Refusal { who, error, .. } = refusal;
            format!("if {who} belongs to one queue or topic, {ADD_ENTITY_PATH}. If not: {error}")
        })
    }
}

/// Names the roles that a backend needs. One that allowed only the probe would mend nothing.
fn role_advice(product: Product, refusal: &Refusal<'_>, asked_the_namespace: bool) -> String {
    let roles = match product {
        Product::ServiceBus => {
            "Azure Service Bus Data Sender to send, or Azure Service Bus Data Receiver to receive"
        }
        Product::EventHubs => {
            "Azure Event Hubs Data Sender to send, or Azure Event Hubs Data Receiver to receive"
        }
        Product::Relay => "Azure Relay Sender to send, or Azure Relay Listener to listen",
    };
    let place = if asked_the_namespace {
        "the namespace"
    } else {
        "the entity in EntityPath"
    };
    let mut advice = format!(
        "Service Bus answered {}: {} may not read {place}. Assign it {roles}; a new assignment can \
         take 30 minutes to apply",
        refusal.response.status().as_u16(),
        refusal.who,
    );
    if asked_the_namespace {
        advice += &format!(". If it has its role on one queue or topic, {ADD_ENTITY_PATH}");
    }
    if !lacks_a_right(refusal.response) {
        advice += ". The same words are used for a token from another tenant";
    }
    advice
}

/// The entity that a ready-made signature is for, since it is refused anywhere else.
fn ready_made_reach(resource: &AzureResource) -> Option<String> {
    let Auth::SharedAccessSignature(token) = resource.connection().auth() else {
        return None;
    };
    let token = sas::Token::parse(token.expose_secret()).ok()?;
    let reach: sas::Resource = token.uri().parse().ok()?;
    let path = reach.segments().collect::<Vec<_>>().join("/");
    (!path.is_empty()).then_some(path)
}

/// For a key, being refused a right shows that the signature was good. Most rules lack Manage.
fn read_for_a_key(response: &Response) -> Finding {
    if lacks_a_right(response) {
        return Finding::Proves("the rule's key is accepted, and it lacks Manage");
    }
    read_description(response)
}

fn read_for_an_identity(response: &Response) -> Finding {
    match read_description(response) {
        Finding::Proves(_) => Finding::Proves(
            "it may read entities. Sending also takes a role such as Data Sender, and receiving one \
             such as Data Receiver",
        ),
        nothing => nothing,
    }
}

fn read_description(response: &Response) -> Finding {
    let body = String::from_utf8_lossy(response.body());
    if body.contains(ABSENT_ENTITY) {
        return Finding::ProvesNothing(
            "is the empty feed that Service Bus gives to anyone for what does not exist; check EntityPath",
        );
    }
    let is_atom = body.contains("<entry") || body.contains("<feed");
    if response.status().is_success() && is_atom {
        return Finding::Proves("it may read entities");
    }
    Finding::ProvesNothing("is not an Atom description, so a gateway may have given it")
}
