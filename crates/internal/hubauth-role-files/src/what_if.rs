//! ARM's what-if result, from the Azure CLI, PowerShell or the REST API.

use serde_json::value::RawValue;

use crate::changes::{Draft, is_expression, known};
use crate::{Error, Fields, Layer, Reader, Role};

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
    before: Option<Fields<'a>>,
    after: Option<Fields<'a>>,
    may_not_happen: bool,
}

impl Reader<'_> {
    pub(crate) fn what_if(&mut self, result: &Fields<'_>) -> Result<(), Error> {
        let has_succeeded = result
            .keyword("status")?
            .is_none_or(|status| status == "succeeded");
        if !has_succeeded || result.json("error").is_some() {
            return Err(Error::export(
                "the what-if did not succeed, so its changes are not whole",
            ));
        }
        let before = self.contents.count;
        for (list, may_not_happen) in [("changes", false), ("potentialChanges", true)] {
            let mut number = 0;
            result.list(list, |change| {
                number += 1;
                let place = format!("entry {number} of {list}");
                let outcome = self.arm_change(change, &place, may_not_happen);
                outcome.map_err(|error| error.within(format_args!("entry {number}")))
            })?;
        }
        let codes = result.list("diagnostics", |entry| Fields::flat(entry)?.label("code"))?;
        for (number, code) in (1..).zip(codes) {
            // A module that was not expanded could assign anything.
            let code = code.unwrap_or_default().to_ascii_lowercase();
            if code.contains("shortcircuit") || code.contains("skipped") {
                let source = format!(
                    "the skipped module in diagnostic {number} of {}",
                    self.file_name
                );
                let anything = Draft {
                    is_condition_known: true,
                    ..Draft::default()
                };
                self.plan(anything, &source);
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
        let record = Fields::flat(change)?;
        let id = record
            .required(&["resourceId", "FullyQualifiedResourceId"])?
            .trim()
            .to_owned();
        let change_type = record.required(&["changeType"])?;
        let effect = match change_type.trim().to_ascii_lowercase().as_str() {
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
            if effect == Effect::Delete {
                self.remove_resource(&id, &source);
            }
            return Ok(());
        };
        let body = |name| record.json(name).map(Fields::parse).transpose();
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
            self.contents.count += 1;
            self.arm_assignment(&change)
        } else if kind.starts_with("roledefinitions") {
            self.contents.count += 1;
            self.arm_role(&change)
        } else if kind.starts_with("denyassignments")
            && let Some(deny) = &change.after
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
            after.known.principal = after.known.principal.or(before.known.principal.clone());
            after.known.role_id = after.known.role_id.or(before.known.role_id.clone());
        }
        match change.effect {
            Effect::Create => self.plan(after, &change.source),
            Effect::Delete => self.remove(before, &change.source)?,
            Effect::Update => {
                self.remove(before, &change.source)?;
                self.plan(after, &change.source);
            }
            // Without a body, only an export can say what it is.
            Effect::Keep if after.known.principal.is_none() => {}
            Effect::Keep if before.known.principal.is_some() => self.keep(before, &change.source),
            Effect::Keep => self.keep(after, &change.source),
        }
        Ok(())
    }

    fn arm_draft(
        &mut self,
        change: &Change<'_>,
        body: Option<&Fields<'_>>,
    ) -> Result<Draft, Error> {
        let mut draft = match body {
            Some(body) => self.draft(body)?,
            None => Draft::default(),
        };
        draft.may_not_happen = change.may_not_happen;
        if is_expression(&change.id) {
            draft.known.scope =
                scope_in_expression(&change.id).and_then(|scope| self.scope(scope).ok());
        } else if !self.place_by_id(&mut draft, &change.id) {
            return Err(Error::export("its resourceId does not start with a scope"));
        }
        Ok(draft)
    }

    fn arm_role(&mut self, change: &Change<'_>) -> Result<(), Error> {
        let body = change.after.as_ref().or(change.before.as_ref());
        let name = match body {
            Some(body) => known(body, "roleName")?,
            None => None,
        };
        let id = if is_expression(&change.id) {
            ""
        } else {
            &change.id
        };
        let role = Role {
            id: id.into(),
            name: name.unwrap_or_else(|| change.source.clone()),
            ..Role::default()
        };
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
            None => self.plan_unknown_role(role, &change.source),
        }
        Ok(())
    }
}

/// The scope in `[extensionResourceId('SCOPE', …)]`, where it is written out.
fn scope_in_expression(expression: &str) -> Option<&str> {
    let arguments = hubauth_text::strip_prefix_any_case(expression, "[extensionResourceId('")?;
    let (scope, rest) = arguments.split_once('\'')?;
    rest.starts_with(',').then_some(scope)
}
