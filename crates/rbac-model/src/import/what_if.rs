//! ARM's what-if result, from the Azure CLI, PowerShell or the REST API.

use serde_json::value::RawValue;

use super::Importer;
use super::changes::{Draft, is_expression, known, split_assignment_id};
use super::record::Record;
use crate::tenant::definitions::Layer;
use crate::{Error, Role, Scope};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Effect {
    Create,
    /// It exists, and may change.
    Update,
    Delete,
    Keep,
}

/// One resource of the result.
struct Change<'a> {
    id: String,
    /// How messages name it.
    source: String,
    effect: Effect,
    before: Option<Record<'a>>,
    after: Option<Record<'a>>,
    may_not_happen: bool,
}

impl Importer<'_> {
    pub(super) fn what_if(&mut self, result: &Record<'_>) -> Result<(), Error> {
        let has_succeeded = result
            .text("status")?
            .is_none_or(|status| status.trim().eq_ignore_ascii_case("Succeeded"));
        if !has_succeeded || result.json("error").is_some() {
            return Err(Error::export(
                "the what-if did not succeed, so its changes are not whole",
            ));
        }
        let before = self.found.records;
        for (list, may_not_happen) in [("changes", false), ("potentialChanges", true)] {
            let mut number = 0;
            result.list(list, |change| {
                number += 1;
                let place = format!("entry {number} of {list}");
                let outcome = self.arm_change(change, &place, may_not_happen);
                outcome.map_err(|error| error.within(format_args!("entry {number}")))
            })?;
        }
        let codes = result.list("diagnostics", |entry| Record::flat(entry)?.label("code"))?;
        for (number, code) in (1..).zip(codes) {
            // A module that was not expanded could assign anything.
            let code = code.unwrap_or_default().to_ascii_lowercase();
            if code.contains("shortcircuit") || code.contains("skipped") {
                let source = format!(
                    "the skipped module in diagnostic {number} of {}",
                    self.file_name
                );
                self.plan(
                    Draft {
                        condition: Some(None),
                        ..Draft::default()
                    },
                    &source,
                );
            }
            self.warn(&format!(
                "diagnostic {number} may mean that some resources are left out"
            ));
        }
        self.pass_over_if_empty(before, "it has no role assignment or role definition");
        Ok(())
    }

    fn arm_change(
        &mut self,
        change: &RawValue,
        place: &str,
        may_not_happen: bool,
    ) -> Result<(), Error> {
        let record = Record::flat(change)?;
        let id = record
            .required(&["resourceId", "FullyQualifiedResourceId"])?
            .trim()
            .to_owned();
        let effect = match record
            .required(&["changeType"])?
            .trim()
            .to_ascii_lowercase()
            .as_str()
        {
            "create" | "unsupported" => Effect::Create,
            "modify" | "deploy" => Effect::Update,
            "delete" => Effect::Delete,
            "nochange" | "ignore" => Effect::Keep,
            _ => return Err(Error::export("its changeType is not one of Azure's")),
        };
        // An expression may quote any parameter, so it is never shown.
        let source = if is_expression(&id) {
            format!("{place} in {}", self.file_name)
        } else {
            format!("{id:.500}")
        };
        let lower = id.to_ascii_lowercase();
        let Some((_, kind)) = lower
            .rsplit_once("microsoft.authorization/")
            .filter(|(_, kind)| kind.starts_with("role") || kind.starts_with("deny"))
        else {
            if effect == Effect::Delete
                && let Ok(scope) = id.parse()
            {
                self.tenant.remove_resource(&scope, source.into());
            }
            return Ok(());
        };
        let body = |name| record.json(name).map(Record::parse).transpose();
        let change = Change {
            id,
            source,
            effect,
            before: body("before")?,
            after: body("after")?,
            may_not_happen,
        };
        // An assignment's expression may name a role definition too, after its own type.
        if lower.contains("/roleassignments/") || lower.contains("/roleassignments'") {
            self.found.records += 1;
            self.arm_assignment(&change)
        } else if kind.starts_with("roledefinitions") {
            self.found.records += 1;
            self.arm_role(&change)
        } else if let Some(deny) = change
            .after
            .as_ref()
            .filter(|_| kind.starts_with("denyassignments"))
        {
            self.record(deny)
        } else {
            if effect != Effect::Keep {
                self.warn_unread(&change.source);
            }
            Ok(())
        }
    }

    fn arm_assignment(&mut self, change: &Change<'_>) -> Result<(), Error> {
        let before = self.arm_draft(change, change.before.as_ref())?;
        let mut after = self.arm_draft(change, change.after.as_ref())?;
        if change.effect != Effect::Create {
            // Azure refuses to change these, so an expression can only come to what is there.
            after.principal = after.principal.or(before.principal.clone());
            after.role_id = after.role_id.or(before.role_id.clone());
        }
        match change.effect {
            Effect::Create => self.plan(after, &change.source),
            Effect::Delete => self.remove(before, &change.source)?,
            Effect::Update => {
                self.remove(before, &change.source)?;
                self.plan(after, &change.source);
            }
            // Without a body, only an export can say what it is.
            Effect::Keep if after.principal.is_none() => {}
            Effect::Keep if before.principal.is_some() => self.keep(before, &change.source),
            Effect::Keep => self.keep(after, &change.source),
        }
        Ok(())
    }

    fn arm_draft<'a>(
        &mut self,
        change: &Change<'_>,
        body: Option<&Record<'a>>,
    ) -> Result<Draft<'a>, Error> {
        let mut draft = body
            .map(|body| self.draft(body))
            .transpose()?
            .unwrap_or_default();
        if is_expression(&change.id) {
            draft.scope = scope_in_expression(&change.id);
        } else {
            let (scope, name) = split_assignment_id(&change.id)
                .ok_or_else(|| Error::export("its resourceId does not start with a scope"))?;
            (draft.scope, draft.name) = (Some(scope), Some(name.to_owned()));
        }
        Ok(Draft {
            may_not_happen: change.may_not_happen,
            ..draft
        })
    }

    fn arm_role(&mut self, change: &Change<'_>) -> Result<(), Error> {
        let body = change.after.as_ref().or(change.before.as_ref());
        let name = body
            .map(|body| known(body, "roleName"))
            .transpose()?
            .flatten();
        let id = if is_expression(&change.id) {
            ""
        } else {
            &change.id
        };
        let role = Role::custom(id, name.as_deref().unwrap_or(&change.source));
        let layer = match change.effect {
            Effect::Create | Effect::Update => Layer::Planned,
            Effect::Delete => Layer::Deleted,
            Effect::Keep => Layer::Unchanged,
        };
        let body = if layer == Layer::Planned {
            change.after.as_ref()
        } else {
            body
        };
        match body.filter(|body| body.has("permissions") && !change.may_not_happen) {
            Some(body) => self.plan_role(role, body, layer, &change.source)?,
            None if layer == Layer::Unchanged => {}
            None => self.tenant.define_unknown(&role, change.source.clone()),
        }
        Ok(())
    }
}

/// The scope in `[extensionResourceId('SCOPE', …)]`, where it is written out.
fn scope_in_expression(expression: &str) -> Option<Scope> {
    let arguments = hubauth_text::strip_prefix_any_case(expression, "[extensionResourceId('")?;
    let (scope, rest) = arguments.split_once('\'')?;
    scope.parse().ok().filter(|_| rest.starts_with(','))
}
