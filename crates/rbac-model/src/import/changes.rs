//! What a deployment does to assignments and roles, in either tool's terms.
//!
//! Plans hold secrets. Only the fields of assignments and roles are kept, and no message quotes a value.

use std::borrow::Cow;

use serde_json::value::RawValue;

use super::Importer;
use super::record::Record;
use super::shapes::principal;
use crate::standing::{Part, Standing};
use crate::tenant::definitions::Layer;
use crate::tenant::principals::UNKNOWN;
use crate::tenant::removals::Removal;
use crate::truth::Truth;
use crate::{Assignment, Condition, Error, Principal, Role, Scope};

/// An assignment as a deployment leaves it. `None` is a part that is not known until apply.
#[derive(Default)]
pub(super) struct Draft<'a> {
    pub(super) principal: Option<Principal>,
    pub(super) role_id: Option<Cow<'a, str>>,
    pub(super) role_name: Option<Cow<'a, str>>,
    pub(super) scope: Option<Scope>,
    pub(super) name: Option<String>,
    /// `Some(None)` is known to have no condition.
    pub(super) condition: Option<Option<Condition>>,
    pub(super) may_not_happen: bool,
}

/// The field's text, unless it is missing or an expression that ARM has not evaluated.
pub(super) fn known<'a>(record: &Record<'a>, name: &str) -> Result<Option<Cow<'a, str>>, Error> {
    Ok(record.text(name)?.filter(|text| !is_expression(text)))
}

pub(super) fn is_expression(text: &str) -> bool {
    text.trim_start().starts_with('[')
}

/// The scope and the name in the id of a role assignment.
pub(super) fn split_assignment_id(id: &str) -> Option<(Scope, &str)> {
    const TYPE: &str = "/providers/microsoft.authorization/roleassignments/";
    let at = id.to_ascii_lowercase().rfind(TYPE)?;
    let scope = if at == 0 {
        Scope::root()
    } else {
        id.get(..at)?.parse().ok()?
    };
    Some((scope, id.get(at + TYPE.len()..)?.trim()))
}

impl Importer<'_> {
    /// Reads the parts that a body has. Terraform and ARM name them alike, but for letter case and `_`.
    pub(super) fn draft<'a>(&mut self, body: &Record<'a>) -> Result<Draft<'a>, Error> {
        let mut own = known(body, "principalId")?
            .map(|_| principal(body, &["principalId"]))
            .transpose()?;
        if let Some(own) = &mut own {
            own.is_kind_unknown = own.kind.is_none();
        }
        let is_condition_known = !body
            .text("condition")?
            .is_some_and(|text| is_expression(&text));
        Ok(Draft {
            principal: own,
            role_id: known(body, "roleDefinitionId")?,
            role_name: known(body, "roleDefinitionName")?,
            scope: known(body, "scope")?
                .map(|scope| scope.parse())
                .transpose()?,
            name: known(body, "name")?.map(Cow::into_owned),
            condition: is_condition_known
                .then(|| self.condition(body))
                .transpose()?,
            may_not_happen: false,
        })
    }

    /// Adds an assignment that the deployment makes or changes.
    pub(super) fn plan(&mut self, draft: Draft<'_>, source: &str) {
        let (mut assignment, unknown) = draft.into_assignment();
        assignment.standing = Some(Standing::Planned {
            source: source.to_owned(),
            unknown,
        });
        self.tenant.record(assignment);
    }

    /// Adds an assignment that exists, and that the deployment leaves alone.
    pub(super) fn keep(&mut self, draft: Draft<'_>, source: &str) {
        if !draft.unknown_parts().is_empty() {
            return self.plan(draft, source);
        }
        self.tenant.record(draft.into_assignment().0);
    }

    /// Takes an assignment away, from whichever file it comes.
    pub(super) fn remove(&mut self, draft: Draft<'_>, source: &str) -> Result<(), Error> {
        let is_sure = if draft.may_not_happen {
            Truth::Unknown
        } else {
            Truth::Yes
        };
        let removal = Removal {
            source: source.into(),
            is_sure,
        };
        let unknown = draft.unknown_parts();
        match (&draft.scope, &draft.name) {
            (Some(_), _)
                if !unknown.contains(&Part::Principal) && !unknown.contains(&Part::Role) =>
            {
                self.tenant
                    .remove_assignment(draft.into_assignment().0, removal);
            }
            (Some(scope), Some(name)) => self.tenant.remove_named(scope, name, removal),
            _ => {
                return Err(Error::export(
                    "it does not say which assignment it takes away",
                ));
            }
        }
        Ok(())
    }

    /// Defines `role` with the permissions of `body`, which may not be known yet.
    pub(super) fn plan_role(
        &mut self,
        role: Role,
        body: &Record<'_>,
        layer: Layer,
        source: &str,
    ) -> Result<(), Error> {
        if layer == Layer::Deleted {
            self.tenant.define_in(layer, role);
        } else if !body.has("permissions")
            || body.json("permissions").is_some_and(has_unknown_entry)
        {
            self.tenant.define_unknown(&role, source.to_owned());
        } else {
            let blocks = body.list("permissions", |block| self.block(&Record::parse(block)?))?;
            self.tenant
                .define_in(layer, blocks.into_iter().fold(role, Role::with_block));
        }
        Ok(())
    }

    /// For a resource that can change who may do what, in a way that is not read.
    pub(super) fn warn_unread(&mut self, source: &str) {
        self.warn(&format!(
            "{source} may change access, but its kind of resource is not read"
        ));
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

impl Draft<'_> {
    fn unknown_parts(&self) -> Vec<Part> {
        let parts = [
            (Part::Principal, self.principal.is_none()),
            (
                Part::Role,
                self.role_id.is_none() && self.role_name.is_none(),
            ),
            (Part::Scope, self.scope.is_none()),
            (Part::Condition, self.condition.is_none()),
            (Part::Existence, self.may_not_happen),
        ];
        parts
            .into_iter()
            .filter_map(|(part, is_unknown)| is_unknown.then_some(part))
            .collect()
    }

    /// An unknown part becomes the widest that it could be: the root scope, and an undefined role.
    fn into_assignment(self) -> (Assignment, Vec<Part>) {
        let unknown = self.unknown_parts();
        let principal = self.principal.unwrap_or_else(|| Principal::new(UNKNOWN));
        let role_id = if unknown.contains(&Part::Role) {
            UNKNOWN.into()
        } else {
            self.role_id.unwrap_or_default()
        };
        let assignment = Assignment {
            role_name: self.role_name.map(|name| name.trim().to_owned()),
            condition: self.condition.flatten(),
            id: self.name,
            ..Assignment::new(principal, &role_id, self.scope.unwrap_or_else(Scope::root))
        };
        (assignment, unknown)
    }
}
