//! The output of `terraform show -json`, for a plan or a state.

mod assignments;
mod azapi;
mod groups;
mod identities;
mod plan;
mod references;
mod resource;

use std::collections::HashSet;

use plan::{Candidates, Plan};
use references::Configuration;
use resource::{Change, Listing, Resource, text};
use serde_json::value::RawValue;

use crate::fields::{self, Fields, tree};
use crate::unread::Other;
use crate::{Error, Layer, Reader, Role};

/// Types whose deletion may take an identity with it, without showing its object id.
const HIDE_AN_IDENTITY: [&str; 4] = [
    "azuread_application",
    "azuread_application_registration",
    "microsoft.managedidentity/userassignedidentities",
    "msgraph_resource",
];

/// One document as it is read.
struct Document<'a> {
    plan: Plan<'a>,
    /// That of the roles which it leaves as they are.
    kept_layer: Layer,
    /// Those that have been recorded as a group.
    sets: HashSet<Candidates>,
}

impl Reader<'_> {
    pub(crate) fn terraform(&mut self, fields: &Fields<'_>) -> Result<(), Error> {
        let version = fields.required(&["formatVersion"])?;
        if !matches!(version.trim().split('.').next(), Some("0" | "1")) {
            return Err(Error::export(
                "expected version 1 of Terraform's JSON format",
            ));
        }
        if fields.flag("errored")? == Some(true) {
            return Err(Error::export("Terraform failed to finish this plan"));
        }
        if fields.flag("complete")? == Some(false) {
            self.warn_unread(
                "the plan is partial, as with -target, so it shows only some resources",
            );
        }
        if fields.items("actionInvocations").next().is_some()
            && !self.leaves_out("action_invocations")
        {
            self.may_change_anything("action_invocations");
        }
        let before = self.contents.count;
        let (resources, listing) = resource::list(fields)?;
        let configuration = fields
            .json("configuration")
            .map_or_else(|| Some(Configuration::default()), Configuration::parse);
        if configuration.is_none() {
            self.warn_unread("its configuration is not as Terraform writes it, and is passed over");
        }
        let mut document = Document {
            plan: Plan::new(fields, configuration.unwrap_or_default(), &resources),
            kept_layer: if listing == Listing::State {
                Layer::State
            } else {
                Layer::Unchanged
            },
            sets: HashSet::new(),
        };
        for resource in &resources {
            if !self.leaves_out(&resource.address) {
                let source = format!("{:.300}", resource.address);
                self.resource(&mut document, resource, &source)
                    .map_err(|error| error.within(&source))?;
            }
        }
        self.pass_over_if_empty(
            before,
            "it has no azurerm_role_assignment or azurerm_role_definition",
        );
        Ok(())
    }

    fn resource(
        &mut self,
        document: &mut Document<'_>,
        resource: &Resource<'_>,
        source: &str,
    ) -> Result<(), Error> {
        let change = &resource.change;
        self.terraform_identity(resource, source);
        // A provisioner runs any command, as the identity that deploys.
        if change.is_created || change.is_destroyed {
            let block = document.plan.configuration.block(&resource.address);
            if block.is_some_and(|block| !block.provisioners.is_empty()) {
                self.may_change_anything(source);
            }
        }
        let arm_type = resource.arm_type();
        // What azapi sends is up to its type, and only one type is read for a resource.
        if resource.kind.starts_with("azapi_")
            && (change.is_unknown("type") || resource.changes_arm_type())
        {
            self.may_change_anything(source);
            return Ok(());
        }
        match (resource.kind.as_str(), arm_type.as_deref()) {
            ("azurerm_role_assignment", _) => self.terraform_assignment(document, resource, source),
            ("azurerm_role_definition", _) => {
                self.terraform_role(change, document.kept_layer, source)
            }
            ("azuread_group_member", _) => self.terraform_member(document, resource, source),
            ("azuread_group" | "azuread_group_without_members", _) => {
                self.terraform_group(change, source)
            }
            ("azapi_resource", Some("microsoft.authorization/roleassignments")) => {
                self.azapi_assignment(document, resource, source)
            }
            ("azapi_resource", Some("microsoft.authorization/roledefinitions")) => {
                self.azapi_role(change, document.kept_layer, source)
            }
            (kind, arm_type) => {
                self.terraform_other(document, resource, arm_type.unwrap_or(kind), source)
            }
        }
    }

    fn terraform_role(
        &mut self,
        change: &Change<'_>,
        kept_layer: Layer,
        source: &str,
    ) -> Result<(), Error> {
        self.contents.count += 1;
        for (body, layer) in change.role_layers(kept_layer) {
            let body = Fields::flat(body)?;
            let mut role = role_named_in(&body, source)?;
            let mut scopes =
                body.list("assignableScopes", |scope| Ok(fields::string(scope).ok()))?;
            if scopes.is_empty() {
                scopes.push(body.text("scope")?);
            }
            role.assignable_scopes = scopes
                .iter()
                .flatten()
                .filter_map(|scope| self.scope(scope).ok())
                .collect();
            if layer == Layer::Planned && change.is_unknown("permissions") {
                self.plan_unknown_role(role, source);
            } else {
                self.plan_role(role, &body, layer, source)?;
            }
        }
        Ok(())
    }

    fn terraform_other(
        &mut self,
        document: &Document<'_>,
        resource: &Resource<'_>,
        kind: &str,
        source: &str,
    ) -> Result<(), Error> {
        let change = &resource.change;
        // What a plan leaves alone shows in the export. A state takes the place of one.
        let standing = change.kept.filter(|_| document.kept_layer == Layer::State);
        let after = change.planned.or(standing);
        if after.is_none() && change.removed.is_none() {
            return Ok(());
        }
        let marks = tree(change.unknown)?;
        let marked = marks.as_object().into_iter().flatten();
        let unknown =
            marked.filter(|(name, marks)| *name != "id" && marks.to_string().contains("true"));
        let other = Other {
            kind,
            before: tree(change.removed)?,
            after: tree(after)?,
            unknown: unknown.map(|(name, _)| name.as_str()).collect(),
        };
        // An action of azapi or msgraph is any call, such as one that deletes or moves a queue.
        let action = after
            .or(change.removed)
            .and_then(|body| text(body, "action"));
        let only_lists = action.is_some_and(|action| action.starts_with("list"));
        let is_any_call = resource.kind.ends_with("_resource_action") && !only_lists;
        if is_any_call || (change.is_destroyed && HIDE_AN_IDENTITY.contains(&kind)) {
            self.may_change_anything(source);
        } else {
            self.account_for(&other, source);
        }
        if resource.is_azure()
            && change.is_destroyed
            && let Some(id) = change.removed.and_then(|body| text(body, "id"))
        {
            self.remove_resource(&id, source);
        }
        Ok(())
    }
}

impl<'a> Change<'a> {
    /// Each body that defines a role, with its layer.
    fn role_layers(&self, kept_layer: Layer) -> Vec<(&'a RawValue, Layer)> {
        let deleted = self.removed.filter(|_| self.is_destroyed);
        let bodies = [
            (self.kept, kept_layer),
            (deleted, Layer::Deleted),
            (self.planned, Layer::Planned),
        ];
        bodies
            .into_iter()
            .filter_map(|(body, layer)| Some((body?, layer)))
            .collect()
    }
}

/// The id and the name of an `azurerm_role_definition`.
fn role_named_in(body: &Fields<'_>, address: &str) -> Result<Role, Error> {
    let id = body.first(&["roleDefinitionId", "roleDefinitionResourceId"])?;
    Ok(Role {
        id: id.unwrap_or_default(),
        name: body
            .label("name")?
            .unwrap_or_else(|| format!("{address:.300}")),
        ..Role::default()
    })
}
