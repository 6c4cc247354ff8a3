//! The identities that a plan makes, keeps and deletes.

use serde_json::value::RawValue;

use super::resource::{Resource, member, text};
use crate::fields;
use crate::{Reader, Record, Removal};

/// What a resource's identity is after apply.
#[derive(PartialEq, Eq)]
pub(super) enum Identity {
    None,
    /// Its object id.
    Existing(String),
    /// Nobody who exists today.
    New,
    /// It may be one that exists.
    Unknown,
}

impl Resource<'_> {
    /// The attribute that holds the object id, where the resource is itself an identity.
    fn id_attribute(&self) -> Option<&'static str> {
        match self.kind.as_str() {
            "azurerm_user_assigned_identity" => Some("principal_id"),
            "azuread_service_principal" | "azuread_user" => Some("object_id"),
            _ => None,
        }
    }

    /// The block that gives any other resource an identity.
    fn system_assigned<'a>(&self, body: &'a RawValue) -> Option<&'a RawValue> {
        if !self.is_azure() || !body.get().contains("SystemAssigned") {
            return None;
        }
        let block = fields::items(member(body, "identity")?).next()?;
        text(block, "type")?
            .contains("SystemAssigned")
            .then_some(block)
    }

    fn object_id(&self, body: &RawValue) -> Option<String> {
        match self.id_attribute() {
            Some(attribute) => text(body, attribute),
            None => text(self.system_assigned(body)?, "principal_id"),
        }
    }

    pub(super) fn is_azure(&self) -> bool {
        self.kind.starts_with("azurerm_") || self.kind == "azapi_resource"
    }

    pub(super) fn identity(&self) -> Identity {
        let change = &self.change;
        let Some(body) = change.planned.or(change.kept) else {
            return Identity::None;
        };
        if let Some(id) = self.object_id(body) {
            return Identity::Existing(id);
        }
        if self.id_attribute().is_none() && self.system_assigned(body).is_none() {
            return if change.is_unknown("identity") {
                Identity::Unknown
            } else {
                Identity::None
            };
        }
        let may_adopt = change.is_unknown("use_existing")
            || member(body, "use_existing").is_some_and(|flag| flag.get() == "true");
        // A user falls into dynamic groups, which no file shows.
        if change.is_created && !may_adopt && self.kind != "azuread_user" {
            Identity::New
        } else {
            Identity::Unknown
        }
    }

    /// Whether a value from `attribute` is the id of its identity. `None` is any attribute.
    pub(super) fn is_object_id(&self, attribute: Option<&str>) -> bool {
        match (self.id_attribute(), attribute) {
            (Some(name), Some(attribute)) => {
                attribute == name || (attribute == "id" && name == "object_id")
            }
            (Some(_), None) => true,
            (None, Some(attribute)) => attribute == "identity[0].principal_id",
            // A cluster, for one, also shows the ids of identities that it only uses.
            (None, None) => {
                let mut bodies = self.change.planned.into_iter().chain(self.change.unknown);
                !bodies.any(|body| body.get().contains("_identity\""))
            }
        }
    }
}

impl Reader<'_> {
    pub(super) fn terraform_identity(&mut self, resource: &Resource<'_>, source: &str) {
        let after = resource.identity();
        let before = resource
            .change
            .removed
            .and_then(|body| resource.object_id(body));
        if let Some(id) = before.filter(|id| after != Identity::Existing(id.clone())) {
            self.contents.count += 1;
            let removal = Removal {
                source: source.into(),
                is_sure: resource.change.is_destroyed,
            };
            self.add(Record::RemovedIdentity { id, removal });
        }
        match after {
            Identity::Existing(id) => self.name_identity(&id, &resource.address),
            Identity::New => self.new_identity(&resource.address),
            Identity::None | Identity::Unknown => {}
        }
    }
}
