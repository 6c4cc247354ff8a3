//! What a deployment does to assignments and roles, in either tool's terms.
//!
//! Plans hold secrets. Only the fields of assignments and roles are kept, and no message quotes a value.

use serde_json::value::RawValue;

use crate::shapes::{perhaps_a_group, principal, principal_with_id};
use crate::{
    Assignment, Error, Fields, Kind, Layer, Part, Principal, Reader, Record, Removal, Role,
    Standing,
};

/// An assignment as a deployment leaves it. By default nothing is known of it.
#[derive(Clone, Default)]
pub(crate) struct Draft {
    /// The parts that are known before apply.
    pub(crate) known: Assignment,
    /// Tells having no condition from having one that is not known.
    pub(crate) is_condition_known: bool,
    pub(crate) may_not_happen: bool,
    /// What stays open although its parts have values.
    pub(crate) doubts: Vec<Part>,
    /// What was taken from a reference, in words.
    pub(crate) assumed: Vec<String>,
}

/// A user or an app. One that a deployment creates has its address as its id.
pub(crate) fn single(id: &str) -> Principal {
    Principal {
        id: id.to_owned(),
        kind: Kind::Single,
        ..Principal::default()
    }
}

/// The field's text, unless it is missing or an expression that ARM has not evaluated.
pub(crate) fn known(record: &Fields<'_>, name: &str) -> Result<Option<String>, Error> {
    Ok(record.text(name)?.filter(|text| !is_expression(text)))
}

pub(crate) fn is_expression(text: &str) -> bool {
    text.trim_start().starts_with('[')
}

impl Reader<'_> {
    /// Reads the parts that a body has. Terraform and ARM name them alike, but for letter case and `_`.
    pub(crate) fn draft(&mut self, body: &Fields<'_>) -> Result<Draft, Error> {
        let mut parts = Assignment::default();
        if known(body, "principalId")?.is_some() {
            parts.principal = Some(perhaps_a_group(principal(body, &["principalId"])?));
        }
        parts.role_id = known(body, "roleDefinitionId")?;
        parts.role_name = known(body, "roleDefinitionName")?.map(|name| name.trim().to_owned());
        if let Some(scope) = known(body, "scope")? {
            parts.scope = Some(self.scope(&scope)?);
        }
        parts.name = known(body, "name")?;
        let is_condition_known = body
            .text("condition")?
            .is_none_or(|text| !is_expression(&text));
        if is_condition_known {
            parts.condition = self.condition(body)?;
        }
        Ok(Draft {
            known: parts,
            is_condition_known,
            ..Draft::default()
        })
    }

    /// Gives `draft` the scope and the name in a role assignment's id. False if `id` is not one.
    pub(crate) fn place_by_id(&self, draft: &mut Draft, id: &str) -> bool {
        const TYPE: &str = "/providers/microsoft.authorization/roleassignments/";
        let Some(at) = id.to_ascii_lowercase().rfind(TYPE) else {
            return false;
        };
        let (scope, rest) = id.split_at(at);
        draft.known.scope = self.scope(if at == 0 { "/" } else { scope }).ok();
        draft.known.name = rest.get(TYPE.len()..).map(|name| name.trim().to_owned());
        draft.known.scope.is_some()
    }

    /// Adds an assignment that the deployment makes or changes.
    pub(crate) fn plan(&mut self, mut draft: Draft, source: &str) {
        draft.known.standing = Some(Standing::Planned {
            source: source.to_owned(),
            unknown: draft.unknown_parts(),
            assumed: draft.assumed,
        });
        self.add(Record::Assignment(draft.known));
    }

    /// Adds an assignment that exists, and that the deployment leaves alone.
    pub(crate) fn keep(&mut self, draft: Draft, source: &str) {
        if draft.unknown_parts().is_empty() {
            self.add(Record::Assignment(draft.known));
        } else {
            self.plan(draft, source);
        }
    }

    /// Takes an assignment away, from whichever file it comes.
    pub(crate) fn remove(&mut self, draft: Draft, source: &str) -> Result<(), Error> {
        let removal = Removal {
            source: source.into(),
            is_sure: !draft.may_not_happen,
        };
        if draft.known.principal.is_some() && draft.has_role() && draft.known.scope.is_some() {
            self.add(Record::RemovedAssignment(draft.known, removal));
        } else if let (Some(scope), Some(name)) = (draft.known.scope, draft.known.name) {
            self.add(Record::RemovedByName {
                scope,
                name,
                removal,
            });
        } else {
            return Err(Error::export(
                "it does not say which assignment it takes away",
            ));
        }
        Ok(())
    }

    /// A resource's assignments go with it. Some of Terraform's resources are only a setting of the
    /// one whose id they bear, so this is never sure.
    pub(crate) fn remove_resource(&mut self, id: &str, source: &str) {
        if let Ok(scope) = self.scope(id) {
            let removal = Removal {
                source: source.into(),
                is_sure: false,
            };
            self.add(Record::RemovedResource { scope, removal });
        }
    }

    /// Defines `role` with the permissions of `body`, which may not be known yet.
    pub(crate) fn plan_role(
        &mut self,
        mut role: Role,
        body: &Fields<'_>,
        layer: Layer,
        source: &str,
    ) -> Result<(), Error> {
        // A deleted role grants nothing, whatever it had.
        if layer != Layer::Deleted {
            if !body.has("permissions") || body.json("permissions").is_some_and(has_unknown_entry) {
                self.plan_unknown_role(role, source);
                return Ok(());
            }
            role.blocks = body.list("permissions", |block| self.block(&Fields::parse(block)?))?;
        }
        self.add(Record::Role(role, layer));
        Ok(())
    }

    pub(crate) fn plan_unknown_role(&mut self, role: Role, source: &str) {
        self.add(Record::UnknownRole {
            role,
            source: source.into(),
        });
    }

    /// Adds the identity that the deployment creates at `address`.
    pub(crate) fn new_identity(&mut self, address: &str) {
        self.contents.count += 1;
        self.add(Record::NewIdentity(single(address)));
    }

    /// Lets `address` go on naming an identity once it exists.
    pub(crate) fn name_identity(&mut self, id: &str, address: &str) {
        if let Ok(known) = principal_with_id(id) {
            let names = vec![address.to_owned()];
            self.add(Record::Principal(Principal {
                names,
                ..single(&known.id)
            }));
        }
    }
}

/// ARM leaves an expression where Terraform leaves a null in the list.
fn has_unknown_entry(permissions: &RawValue) -> bool {
    fn is_unknown(value: &serde_json::Value) -> bool {
        match value {
            serde_json::Value::String(text) => is_expression(text),
            serde_json::Value::Array(items) => {
                items.iter().any(|item| item.is_null() || is_unknown(item))
            }
            serde_json::Value::Object(fields) => fields.values().any(is_unknown),
            _ => false,
        }
    }
    serde_json::from_str(permissions.get()).map_or(true, |value| is_unknown(&value))
}

impl Draft {
    pub(crate) fn assume(&mut self, part: &str, origin: &str) {
        self.assumed
            .push(format!("its {part} is that of {origin:.500}"));
    }

    pub(crate) fn has_role(&self) -> bool {
        self.known.role_id.is_some() || self.known.role_name.is_some()
    }

    fn unknown_parts(&self) -> Vec<Part> {
        let parts = [
            (Part::Principal, self.known.principal.is_none()),
            (Part::Role, !self.has_role()),
            (Part::Scope, self.known.scope.is_none()),
            (Part::Condition, !self.is_condition_known),
            (Part::Existence, self.may_not_happen),
        ];
        parts
            .into_iter()
            .filter_map(|(part, is_unknown)| is_unknown.then_some(part))
            .chain(self.doubts.iter().copied())
            .collect()
    }
}
