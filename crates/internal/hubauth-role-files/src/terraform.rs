//! The output of `terraform show -json`, for a plan or a state.

use serde_json::value::RawValue;

use crate::changes::{Draft, known};
use crate::fields::{self, Fields};
use crate::{Error, Layer, Reader, Role};

/// Parts of the names of types that change access, but are not read.
const UNREAD: [&str; 6] = [
    "azuread_privileged_access_group",
    "_role_assignment",
    "_template_deployment",
    "_deployment_stack",
    "azurerm_management_group",
    "azurerm_lighthouse",
];

/// What happens to one resource. Any of the bodies may be missing.
#[derive(Default)]
pub(crate) struct Change<'a> {
    /// It exists, and stays.
    kept: Option<&'a RawValue>,
    pub(crate) removed: Option<&'a RawValue>,
    /// Whether `removed` is destroyed, rather than updated in place.
    pub(crate) is_destroyed: bool,
    pub(crate) planned: Option<&'a RawValue>,
    /// `true` at the path of each part of `planned` that is not known until apply.
    unknown: Option<&'a RawValue>,
}

impl Reader<'_> {
    pub(crate) fn terraform(&mut self, document: &Fields<'_>) -> Result<(), Error> {
        let version = document.required(&["formatVersion"])?;
        if !matches!(version.trim().split('.').next(), Some("0" | "1")) {
            return Err(Error::export(
                "expected version 1 of Terraform's JSON format",
            ));
        }
        if document.flag("errored")? == Some(true) {
            return Err(Error::export("Terraform failed to finish this plan"));
        }
        if document.flag("complete")? == Some(false) {
            self.warn("the plan is partial, as with -target, so it shows only some resources");
        }
        let before = self.contents.count;
        if document.json("resourceChanges").is_some() {
            document.list("resourceChanges", |resource| {
                self.resource(resource, |resource| {
                    change(&Fields::flat(required(resource, "change")?)?)
                })
            })?;
        } else if let Some(values) = document.json("plannedValues") {
            self.values(values, |values| Change {
                planned: Some(values),
                ..Change::default()
            })?;
        } else if let Some(values) = document.json("values") {
            self.values(values, |values| Change {
                kept: Some(values),
                ..Change::default()
            })?;
        }
        self.pass_over_if_empty(
            before,
            "it has no azurerm_role_assignment or azurerm_role_definition",
        );
        Ok(())
    }

    fn values(
        &mut self,
        values: &RawValue,
        as_change: fn(&RawValue) -> Change<'_>,
    ) -> Result<(), Error> {
        let mut modules = Vec::from_iter(Fields::flat(values)?.json("rootModule"));
        while let Some(module) = modules.pop() {
            let module = Fields::flat(module)?;
            module.list("resources", |resource| {
                // A resource that Terraform is to forget has no values.
                self.resource(resource, |resource| {
                    Ok(resource.json("values").map(as_change).unwrap_or_default())
                })
            })?;
            modules.extend(module.list("childModules", Ok)?);
        }
        Ok(())
    }

    fn resource<'a>(
        &mut self,
        resource: &'a RawValue,
        read_change: impl FnOnce(&Fields<'a>) -> Result<Change<'a>, Error>,
    ) -> Result<(), Error> {
        let resource = Fields::flat(resource)?;
        if resource.keyword("mode")?.as_deref() == Some("data") {
            return Ok(());
        }
        let kind = resource.required(&["type"])?.trim().to_ascii_lowercase();
        let address = resource.label("address")?.unwrap_or(kind.clone());
        let address = format!("{address:.300}");
        let outcome = read_change(&resource).and_then(|change| match kind.as_str() {
            "azurerm_role_assignment" => self.terraform_assignment(&change, &address),
            "azurerm_role_definition" => self.terraform_role(&change, &address),
            "azuread_group_member" => self.terraform_member(&change, &address),
            "azuread_group" | "azuread_group_without_members" => {
                self.terraform_group(&change, &address)
            }
            _ => self.terraform_other(&kind, &change, &address),
        });
        outcome.map_err(|error| error.within(&address))
    }

    fn terraform_assignment(&mut self, change: &Change<'_>, address: &str) -> Result<(), Error> {
        self.contents.count += 1;
        if let Some(body) = change.kept {
            let draft = self.draft(&Fields::flat(body)?)?;
            self.keep(draft, address);
        }
        if let Some(body) = change.removed {
            let draft = self.draft(&Fields::flat(body)?)?;
            self.remove(draft, address)?;
        }
        if let Some(body) = change.planned {
            let mut draft = self.draft(&Fields::flat(body)?)?;
            if change.is_unknown("condition")? {
                draft.known.condition = None;
                draft.is_condition_known = false;
            }
            self.plan(draft, address);
        }
        Ok(())
    }

    fn terraform_role(&mut self, change: &Change<'_>, address: &str) -> Result<(), Error> {
        self.contents.count += 1;
        let bodies = [
            (change.kept, Layer::Unchanged),
            (
                change.removed.filter(|_| change.is_destroyed),
                Layer::Deleted,
            ),
            (change.planned, Layer::Planned),
        ];
        for (body, layer) in bodies {
            let Some(body) = body.map(Fields::flat).transpose()? else {
                continue;
            };
            let id = body.first(&["roleDefinitionId", "roleDefinitionResourceId"])?;
            let name = body.label("name")?.unwrap_or_else(|| address.into());
            let role = Role {
                id: id.unwrap_or_default(),
                name,
                ..Role::default()
            };
            if layer == Layer::Planned && change.is_unknown("permissions")? {
                self.plan_unknown_role(role, address);
            } else {
                self.plan_role(role, &body, layer, address)?;
            }
        }
        Ok(())
    }

    fn terraform_other(
        &mut self,
        kind: &str,
        change: &Change<'_>,
        address: &str,
    ) -> Result<(), Error> {
        if change.planned.is_none() && change.removed.is_none() {
            return Ok(());
        }
        // The provider azapi takes ARM's type as a value, and the body in a form of its own.
        let arm_type = [change.planned, change.removed]
            .into_iter()
            .flatten()
            .find_map(|body| field(body, "type"));
        let arm_type = arm_type
            .filter(|_| kind.starts_with("azapi_"))
            .unwrap_or_default()
            .to_ascii_lowercase();
        let id = change
            .removed
            .and_then(|body| field(body, "id"))
            .unwrap_or_default();
        if arm_type.starts_with("microsoft.authorization/roleassignments@") {
            return self.azapi_assignment(&id, change, address);
        }
        if arm_type.starts_with("microsoft.authorization/role")
            || UNREAD.iter().any(|part| kind.contains(part))
        {
            self.warn_unread(address);
        }
        let is_azure = kind.starts_with("azurerm_") || kind == "azapi_resource";
        if is_azure && change.is_destroyed {
            self.remove_resource(&id, address);
        }
        Ok(())
    }

    /// Its body is not read, so only its scope is known. `old_id` is that of what it takes away.
    fn azapi_assignment(
        &mut self,
        old_id: &str,
        change: &Change<'_>,
        address: &str,
    ) -> Result<(), Error> {
        self.contents.count += 1;
        let mut old = Draft::default();
        if self.place_by_id(&mut old, old_id) {
            self.remove(old, address)?;
        }
        if let Some(body) = change.planned {
            let parent = known(&Fields::flat(body)?, "parentId")?;
            let mut new = Draft::default();
            new.known.scope = parent.and_then(|id| self.scope(&id).ok());
            self.plan(new, address);
        }
        Ok(())
    }
}

impl Change<'_> {
    /// Whether any part of the attribute is not known until apply.
    pub(crate) fn is_unknown(&self, attribute: &str) -> Result<bool, Error> {
        let Some(unknown) = self.unknown else {
            return Ok(false);
        };
        if !unknown.get().starts_with('{') {
            return Ok(unknown.get() == "true");
        }
        // It holds only booleans, and the names of attributes.
        let marks = Fields::flat(unknown)?.json(attribute);
        Ok(marks.is_some_and(|marks| marks.get().contains("true")))
    }
}

fn change<'a>(record: &Fields<'a>) -> Result<Change<'a>, Error> {
    let mut change = Change {
        unknown: record.json("afterUnknown"),
        ..Change::default()
    };
    let actions = record.list("actions", fields::string)?;
    if actions.is_empty() {
        return Err(Error::export("its change has no actions"));
    }
    for action in actions {
        match action.trim().to_ascii_lowercase().as_str() {
            "read" => {}
            // What Terraform forgets stays in Azure.
            "no-op" | "forget" => change.kept = record.json("before").or(record.json("after")),
            "create" => change.planned = Some(required(record, "after")?),
            "update" => {
                change.removed = Some(required(record, "before")?);
                change.planned = Some(required(record, "after")?);
            }
            "delete" => {
                change.removed = Some(required(record, "before")?);
                change.is_destroyed = true;
            }
            _ => {
                return Err(Error::export(
                    "expected no-op, create, update, delete, forget or read as its action",
                ));
            }
        }
    }
    Ok(change)
}

fn required<'a>(record: &Fields<'a>, name: &str) -> Result<&'a RawValue, Error> {
    record
        .json(name)
        .ok_or_else(|| Error::export(format!("it has no {name}")))
}

/// A text attribute of a resource whose other attributes could be anything.
fn field(body: &RawValue, name: &str) -> Option<String> {
    let (_, value) = fields::entries(body)
        .ok()?
        .into_iter()
        .find(|(key, _)| key.eq_ignore_ascii_case(name))?;
    fields::string(value).ok()
}
