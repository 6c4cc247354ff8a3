//! Works out the principals, scopes and roles that a plan has yet to create.

use std::collections::{BTreeSet, HashMap};

use serde_json::Value;

use super::identities::Identity;
use super::references::{Configuration, Lost, Origin, references, steps};
use super::resource::{Resource, in_modules, member, text};
use crate::Fields;
use crate::fields::{items, tree};

/// Past this many, a scope that is one of a resource's instances is taken to be anywhere.
const MOST_CANDIDATES: usize = 32;

/// A document's resources, indexed so that following a reference never scans them.
pub(super) struct Plan<'a> {
    pub(super) configuration: Configuration,
    /// By address. One with `count` or `for_each` is also under its address without an index.
    instances: HashMap<&'a str, Instances<'a>>,
    variables: Value,
    /// The subscription that the document shows its only `azurerm` provider to use.
    subscription: Option<String>,
}

/// The instances of a resource that are there after apply.
#[derive(Default)]
struct Instances<'a> {
    created: Vec<&'a Resource<'a>>,
    existing: Vec<&'a Resource<'a>>,
    new_identities: Vec<&'a Resource<'a>>,
    existing_identities: Vec<String>,
    has_unknown_identity: bool,
}

/// Who a principal that is not known turns out to be.
pub(super) enum NewPrincipal {
    /// The identity at this address.
    One(String),
    Among(Candidates),
}

/// The instances of the resource at `address`, of which a principal is one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Candidates {
    pub(super) address: String,
    /// Whether those that exist today are among them.
    pub(super) has_existing: bool,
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
    pub(super) fn new(
        document: &Fields<'_>,
        configuration: Configuration,
        resources: &'a [Resource<'a>],
    ) -> Self {
        let mut instances = HashMap::<_, Instances<'_>>::new();
        for resource in resources
            .iter()
            .filter(|resource| resource.change.planned.or(resource.change.kept).is_some())
        {
            let identity = resource.identity();
            for address in BTreeSet::from([&*resource.address, without_index(&resource.address)]) {
                let entry = instances.entry(address).or_default();
                if resource.change.is_created {
                    entry.created.push(resource);
                } else {
                    entry.existing.push(resource);
                }
                match &identity {
                    Identity::New => entry.new_identities.push(resource),
                    Identity::Unknown => entry.has_unknown_identity = true,
                    Identity::Existing(id) => entry.existing_identities.push(id.clone()),
                    Identity::None => {}
                }
            }
        }
        let subscription = sole_subscription(document, resources)
            .filter(|_| !configuration.has_several_azure_providers());
        let variables = tree(document.json("variables")).unwrap_or_default();
        Self {
            configuration,
            instances,
            variables,
            subscription,
        }
    }

    /// The ids of the identities. A new one's is its address.
    pub(super) fn identities(&self, candidates: &Candidates) -> Vec<&str> {
        let Some(instances) = self.instances.get(&*candidates.address) else {
            return Vec::new();
        };
        let mut ids = Vec::from_iter(
            instances
                .new_identities
                .iter()
                .map(|resource| &*resource.address),
        );
        if candidates.has_existing {
            ids.extend(instances.existing_identities.iter().map(String::as_str));
        }
        ids
    }

    pub(super) fn principal(
        &self,
        of: &Resource<'_>,
        attribute: &str,
    ) -> Result<NewPrincipal, Lost> {
        let Origin {
            address,
            attribute,
            is_keyed,
        } = self.configuration.follow(&of.address, attribute)?;
        let instances = self.instances.get(&*address).ok_or(Lost::Unclear)?;
        let (first, others) = instances
            .new_identities
            .split_first()
            .ok_or(Lost::Unclear)?;
        if instances.has_unknown_identity || !first.is_object_id(attribute.as_deref()) {
            return Err(Lost::Unclear);
        }
        let has_existing = !is_keyed && !instances.existing_identities.is_empty();
        if others.is_empty() && !has_existing {
            return Ok(NewPrincipal::One(first.address.clone()));
        }
        Ok(NewPrincipal::Among(Candidates {
            address,
            has_existing,
        }))
    }

    /// Each resource whose id `attribute` may be.
    pub(super) fn scopes(&self, of: &Resource<'_>, attribute: &str) -> Result<Vec<NewScope>, Lost> {
        let origin = self.configuration.follow(&of.address, attribute)?;
        // A path that is written out below a new resource needs `depends_on` to wait for its end.
        let may_wait_for_child = self.configuration.has_depends_on(&of.address);
        let scope = |resource: &&Resource<'_>| {
            let address = resource.address.clone();
            // A hidden attribute may be the id of its parent, if that is new too.
            if origin.attribute.is_none()
                && let Some(parent) = id_form(&resource.kind).and_then(|form| form.parent)
                && resource.change.after(parent).is_none()
                && resource.change.is_created
            {
                let id = self.parent_id(resource, parent).ok_or(Lost::Unclear)?;
                return Ok(NewScope {
                    id,
                    address,
                    is_exact: false,
                });
            }
            let is_exact = match resource.kind.as_str() {
                // "${namespace.id}/queues/orders" is too common to assume that it is not meant.
                "azurerm_servicebus_namespace" => false,
                "azurerm_servicebus_topic" | "azurerm_resource_group" => !may_wait_for_child,
                _ => true,
            };
            let id = self.id_of(resource).ok_or(Lost::Unclear)?;
            Ok(NewScope {
                id,
                address,
                is_exact,
            })
        };
        self.candidates(&origin, "id")?.iter().map(scope).collect()
    }

    pub(super) fn role(
        &self,
        of: &Resource<'_>,
        attribute: &str,
    ) -> Result<&'a Resource<'a>, Lost> {
        let origin = self.configuration.follow(&of.address, attribute)?;
        match *self.candidates(&origin, "role_definition_resource_id")? {
            [role] if role.kind == "azurerm_role_definition" => Ok(role),
            _ => Err(Lost::Unclear),
        }
    }

    /// The resources whose attribute `wanted` may be the value from `origin`.
    fn candidates(&self, origin: &Origin, wanted: &str) -> Result<Vec<&'a Resource<'a>>, Lost> {
        let instances = self.instances.get(&*origin.address).ok_or(Lost::Unclear)?;
        let existing = if origin.is_keyed {
            &[][..]
        } else {
            &instances.existing
        };
        let is_another_attribute = origin
            .attribute
            .as_ref()
            .is_some_and(|attribute| attribute != wanted);
        let are_too_many = instances.created.len() + existing.len() > MOST_CANDIDATES;
        if instances.created.is_empty() || is_another_attribute || are_too_many {
            return Err(Lost::Unclear);
        }
        Ok([&instances.created, existing].concat())
    }

    fn id_of(&self, resource: &Resource<'_>) -> Option<String> {
        if !resource.change.is_created {
            return text(resource.change.planned.or(resource.change.kept)?, "id");
        }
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
        let origin = self.configuration.follow(&child.address, attribute).ok()?;
        match *self.candidates(&origin, "id").ok()? {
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
    let lists = state.and_then(|values| in_modules(values).ok());
    for entry in lists.into_iter().flatten().flat_map(items) {
        if text(entry, "type").as_deref() == Some("azurerm_client_config") {
            found
                .extend(member(entry, "values").and_then(|values| text(values, "subscription_id")));
        }
    }
    found.pop_first().filter(|_| found.is_empty())
}
