//! Works out the principals, scopes and roles that a plan has yet to create.

use std::collections::{BTreeSet, HashMap};

use serde_json::Value;

use super::identities::Identity;
use super::references::{Configuration, Lost, Origin, references, steps};
use super::resource::{Resource, in_modules, member, text};
use crate::fields::tree;
use crate::{Error, Fields};

/// Past this many, a scope that is one of a resource's instances is taken to be anywhere.
const MOST_SCOPES: usize = 32;

/// A document's resources, indexed so that following a reference never scans them.
pub(super) struct Plan<'a> {
    pub(super) configuration: Configuration,
    /// By address. One with `count` or `for_each` is also under its address without an index.
    instances: HashMap<&'a str, Instances<'a>>,
    variables: Value,
    /// The subscription that the document shows its only `azurerm` provider to use.
    subscription: Option<String>,
}

/// The instances that a plan changes. A value that is not known cannot be from any other.
#[derive(Default)]
pub(super) struct Instances<'a> {
    created: Vec<&'a Resource<'a>>,
    pub(super) new_identities: Vec<&'a Resource<'a>>,
    has_unknown_identity: bool,
}

/// Who a principal that is not known turns out to be.
pub(super) enum NewPrincipal {
    /// The identity at this address.
    One(String),
    /// One of the new instances of the resource at this address.
    Among(String),
}

/// A new resource's id.
pub(super) struct NewScope {
    pub(super) id: String,
    pub(super) address: String,
    /// False if the value may well be a path below `id`.
    pub(super) is_exact: bool,
}

/// How Azure makes the id of a type of resource.
struct IdForm {
    /// The attribute that has its parent's id. Without one, it lies in a resource group.
    parent: Option<&'static str>,
    segment: &'static str,
}

fn id_form(kind: &str) -> Option<IdForm> {
    let (parent, segment) = match kind.strip_prefix("azurerm_")? {
        "servicebus_queue" => (Some("namespace_id"), "queues"),
        "servicebus_topic" => (Some("namespace_id"), "topics"),
        "servicebus_subscription" => (Some("topic_id"), "subscriptions"),
        "servicebus_namespace" => (None, "providers/Microsoft.ServiceBus/namespaces"),
        "signalr_service" => (None, "providers/Microsoft.SignalRService/signalR"),
        "web_pubsub" => (None, "providers/Microsoft.SignalRService/webPubSub"),
        _ => return None,
    };
    Some(IdForm { parent, segment })
}

impl<'a> Plan<'a> {
    pub(super) fn new(document: &Fields<'_>, resources: &'a [Resource<'a>]) -> Result<Self, Error> {
        let mut instances = HashMap::<_, Instances<'_>>::new();
        for resource in resources
            .iter()
            .filter(|resource| resource.change.planned.is_some())
        {
            let identity = resource.identity();
            for address in BTreeSet::from([&*resource.address, without_index(&resource.address)]) {
                let entry = instances.entry(address).or_default();
                if resource.change.is_created {
                    entry.created.push(resource);
                }
                match identity {
                    Identity::New => entry.new_identities.push(resource),
                    Identity::Unknown => entry.has_unknown_identity = true,
                    Identity::None | Identity::Existing(_) => {}
                }
            }
        }
        let configuration = Configuration::parse(document.json("configuration"))?;
        let subscription = sole_subscription(document, resources)
            .filter(|_| !configuration.has_several_azure_providers());
        let variables = tree(document.json("variables"));
        Ok(Self {
            configuration,
            instances,
            variables,
            subscription,
        })
    }

    pub(super) fn instances(&self, address: &str) -> Option<&Instances<'a>> {
        self.instances.get(address)
    }

    pub(super) fn principal(
        &self,
        of: &Resource<'_>,
        attribute: &str,
    ) -> Result<NewPrincipal, Lost> {
        let Origin { address, attribute } = self.configuration.follow(&of.address, attribute)?;
        let instances = self.instances(&address).ok_or(Lost::Unclear)?;
        let (first, others) = instances
            .new_identities
            .split_first()
            .ok_or(Lost::Unclear)?;
        if instances.has_unknown_identity || !first.is_object_id(attribute.as_deref()) {
            return Err(Lost::Unclear);
        }
        if others.is_empty() {
            return Ok(NewPrincipal::One(first.address.clone()));
        }
        Ok(NewPrincipal::Among(address))
    }

    /// Each resource whose id `attribute` may be.
    pub(super) fn scopes(&self, of: &Resource<'_>, attribute: &str) -> Result<Vec<NewScope>, Lost> {
        let created = self.created(of, attribute, "id")?;
        if created.len() > MOST_SCOPES {
            return Err(Lost::Unclear);
        }
        // A path that is written out below a new resource needs `depends_on` to wait for its end.
        let block = self.configuration.block(&of.address);
        let may_wait_for_child = block.is_some_and(|block| !block.depends_on.is_empty());
        let scope = |resource: &&Resource<'_>| {
            let is_exact = match resource.kind.as_str() {
                // "${namespace.id}/queues/orders" is too common to assume that it is not meant.
                "azurerm_servicebus_namespace" => false,
                "azurerm_servicebus_topic" | "azurerm_resource_group" => !may_wait_for_child,
                _ => true,
            };
            let id = self.id_of(resource).ok_or(Lost::Unclear)?;
            Ok(NewScope {
                id,
                address: resource.address.clone(),
                is_exact,
            })
        };
        created.iter().map(scope).collect()
    }

    pub(super) fn role(
        &self,
        of: &Resource<'_>,
        attribute: &str,
    ) -> Result<&'a Resource<'a>, Lost> {
        match self.created(of, attribute, "role_definition_resource_id")? {
            [role] if role.kind == "azurerm_role_definition" => Ok(role),
            _ => Err(Lost::Unclear),
        }
    }

    /// The new resources whose attribute `wanted` may be the value of `attribute`.
    fn created(
        &self,
        of: &Resource<'_>,
        attribute: &str,
        wanted: &str,
    ) -> Result<&[&'a Resource<'a>], Lost> {
        let origin = self.configuration.follow(&of.address, attribute)?;
        let created = &self
            .instances(&origin.address)
            .ok_or(Lost::Unclear)?
            .created;
        if created.is_empty()
            || origin
                .attribute
                .is_some_and(|attribute| attribute != wanted)
        {
            return Err(Lost::Unclear);
        }
        Ok(created)
    }

    fn id_of(&self, resource: &Resource<'_>) -> Option<String> {
        // Azure writes a slash in a name as a tilde.
        let name = resource.change.after("name")?.replace('/', "~");
        if resource.kind == "azurerm_resource_group" {
            return self.group_id(resource, &name);
        }
        let form = id_form(&resource.kind)?;
        let parent = match form.parent {
            Some(attribute) => self.parent_id(resource, attribute)?,
            None => self.group_id(resource, &resource.change.after("resource_group_name")?)?,
        };
        Some(format!("{parent}/{}/{name}", form.segment))
    }

    fn parent_id(&self, child: &Resource<'_>, attribute: &str) -> Option<String> {
        if let Some(id) = child.change.after(attribute) {
            return Some(id);
        }
        // `topic_id` is a topic's. As each parent is of a higher type, the recursion ends.
        let kind = format!("azurerm_servicebus_{}", attribute.strip_suffix("_id")?);
        match self.created(child, attribute, "id").ok()? {
            [parent] if parent.kind == kind => self.id_of(parent),
            _ => None,
        }
    }

    fn group_id(&self, resource: &Resource<'_>, group: &str) -> Option<String> {
        let expression = self.configuration.subscription_of(&resource.address);
        let stated = expression.and_then(|expression| self.root_value(expression));
        let subscription = stated.or(self.subscription.as_deref())?;
        Some(format!(
            "/subscriptions/{subscription}/resourceGroups/{group}"
        ))
    }

    /// A GUID that is written out, or is a variable of the root module.
    fn root_value<'s>(&'s self, expression: &'s Value) -> Option<&'s str> {
        let value = match references(expression).as_slice() {
            [] => expression.get("constant_value")?,
            [variable] => self
                .variables
                .get(variable.strip_prefix("var.")?)?
                .get("value")?,
            _ => return None,
        };
        value.as_str().filter(|text| hubauth_text::is_guid(text))
    }
}

fn without_index(address: &str) -> &str {
    let index_length = steps(address)
        .last()
        .map_or(0, |last| last.text.len() - last.name.len());
    address
        .get(..address.len() - index_length)
        .unwrap_or(address)
}

/// A resource that names only its group lies in the provider's subscription, which
/// `azurerm_client_config` shows too.
fn sole_subscription(document: &Fields<'_>, resources: &[Resource<'_>]) -> Option<String> {
    let mut found = BTreeSet::new();
    for resource in resources
        .iter()
        .filter(|resource| resource.kind.starts_with("azurerm_"))
    {
        let Some(body) = resource.change.kept.or(resource.change.removed) else {
            continue;
        };
        if resource.kind == "azurerm_resource_group" || text(body, "resource_group_name").is_some()
        {
            let id = text(body, "id").unwrap_or_default().to_ascii_lowercase();
            let path = id.strip_prefix("/subscriptions/");
            found.extend(
                path.and_then(|path| path.split('/').next())
                    .map(str::to_owned),
            );
        }
    }
    let state = document
        .json("priorState")
        .and_then(|state| member(state, "values"));
    for entry in state
        .and_then(|values| in_modules(values).ok())
        .unwrap_or_default()
    {
        if text(entry, "type").as_deref() == Some("azurerm_client_config") {
            found
                .extend(member(entry, "values").and_then(|values| text(values, "subscription_id")));
        }
    }
    found.pop_first().filter(|_| found.is_empty())
}
