//! ARM's what-if result, from the Azure CLI, PowerShell or the REST API.

use std::collections::HashMap;

use serde_json::Value;
use serde_json::value::RawValue;

use crate::changes::{Draft, is_expression, known, single};
use crate::fields::tree;
use crate::unread::Other;
use crate::{Error, Fields, Layer, Reader, Record, Removal, Role, expressions};

/// The id, after the deployment, of each resource's identity. The keys are in lower case.
type Identities = HashMap<String, String>;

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
    before: Option<&'a RawValue>,
    after: Option<&'a RawValue>,
    may_not_happen: bool,
    /// Whether it surely does not exist yet, and surely will.
    is_new: bool,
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
        let mut changes = Vec::new();
        for (list, may_not_happen) in [("changes", false), ("potentialChanges", true)] {
            for (number, entry) in (1..).zip(result.items(list)) {
                let place = format!("entry {number} of {list} in {}", self.file_name);
                let change = Change::parse(entry, place, may_not_happen)
                    .map_err(|error| error.within(format_args!("{list}: entry {number}")))?;
                if !self.leaves_out(&change.source) {
                    changes.push(change);
                }
            }
        }
        // An assignment may come before the identity that it refers to.
        let mut identities = Identities::new();
        for change in &changes {
            let id = self.arm_identity(change);
            identities.extend(id.map(|id| (change.id.to_ascii_lowercase(), id)));
        }
        for change in &changes {
            self.arm_change(change, &identities)
                .map_err(|error| error.within(&change.source))?;
        }
        let codes = result.list("diagnostics", |entry| Fields::flat(entry)?.label("code"))?;
        for (number, code) in (1..).zip(codes) {
            if self.leaves_out(&format!("diagnostic {number}")) {
                continue;
            }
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
            self.warn_unread(&format!(
                "diagnostic {number} may mean that some resources are left out; if not, pass --ignore 'diagnostic {number}'"
            ));
        }
        self.pass_over_if_empty(before, "it has no role assignment or role definition");
        Ok(())
    }

    /// Records what happens to the resource's identity, and gives its id if that is sure.
    fn arm_identity(&mut self, change: &Change<'_>) -> Option<String> {
        let is_identity = change.kind() == "microsoft.managedidentity/userassignedidentities";
        let pointer = if is_identity {
            "/properties/principalId"
        } else {
            "/identity/principalId"
        };
        // A body that cannot be read is refused when its change is.
        let before = tree(change.before).unwrap_or_default();
        let old_id = before
            .pointer(pointer)
            .and_then(Value::as_str)
            .filter(|id| !is_expression(id));
        let after = tree(change.after).unwrap_or_default();
        let assigned = after
            .pointer("/identity/type")
            .and_then(Value::as_str)
            .unwrap_or_default();
        let has_identity = is_identity || assigned.to_ascii_lowercase().contains("systemassigned");
        let is_lost = match change.effect {
            Effect::Delete => true,
            Effect::Update => !has_identity,
            Effect::Create | Effect::Keep => false,
        };
        match old_id {
            Some(id) if is_lost => {
                let is_sure = change.effect == Effect::Delete && !change.may_not_happen;
                let removal = Removal {
                    source: change.source.clone(),
                    is_sure,
                };
                self.add(Record::RemovedIdentity {
                    id: id.to_owned(),
                    removal,
                });
                None
            }
            Some(id) => {
                self.name_identity(id, &change.source);
                Some(id.to_owned())
            }
            None if is_lost && is_identity => {
                self.may_change_anything(&change.source);
                None
            }
            None if has_identity && change.is_new => {
                self.new_identity(&change.id);
                Some(change.id.clone())
            }
            None => None,
        }
    }

    fn arm_change(&mut self, change: &Change<'_>, identities: &Identities) -> Result<(), Error> {
        let kind = change.kind();
        match (kind.strip_prefix("microsoft.authorization/"), change.after) {
            (Some("roleassignments"), _) => self.arm_assignment(change, identities)?,
            (Some("roledefinitions"), _) => self.arm_role(change)?,
            (Some("denyassignments"), Some(deny))
                if change.is_new || change.effect == Effect::Keep =>
            {
                self.record(&Fields::parse(deny)?)?;
            }
            _ if change.effect == Effect::Keep => {}
            _ if kind.is_empty() => self.may_change_anything(&change.source),
            _ => {
                let other = Other {
                    kind: &kind,
                    before: tree(change.before)?,
                    after: tree(change.after)?,
                    unknown: Vec::new(),
                };
                self.account_for(&other, &change.source);
                if change.effect == Effect::Delete {
                    self.remove_resource(&change.id, &change.source);
                }
            }
        }
        Ok(())
    }

    fn arm_assignment(
        &mut self,
        change: &Change<'_>,
        identities: &Identities,
    ) -> Result<(), Error> {
        self.contents.count += 1;
        let before = self.arm_draft(change, change.before)?;
        let mut after = self.arm_draft(change, change.after)?;
        if change.effect == Effect::Create
            && let Some(body) = change.after
            && let Some(expression) = Fields::parse(body)?.text("principalId")?
            && let Some(resource) = expressions::identity(&expression)
            && let Some(id) = identities.get(&resource.to_ascii_lowercase())
        {
            after.known.principal = Some(single(id));
            after.assume("principal", resource);
        }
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

    fn arm_draft(&mut self, change: &Change<'_>, body: Option<&RawValue>) -> Result<Draft, Error> {
        let mut draft = match body {
            Some(body) => self.draft(&Fields::parse(body)?)?,
            None => Draft::default(),
        };
        draft.may_not_happen = change.may_not_happen;
        if is_expression(&change.id) {
            draft.known.scope =
                expressions::scope(&change.id).and_then(|scope| self.scope(&scope).ok());
        } else if !self.place_by_id(&mut draft, &change.id) {
            return Err(Error::export("its resourceId does not start with a scope"));
        }
        Ok(draft)
    }

    fn arm_role(&mut self, change: &Change<'_>) -> Result<(), Error> {
        self.contents.count += 1;
        let before = change.before.map(Fields::parse).transpose()?;
        let after = change.after.map(Fields::parse).transpose()?;
        let body = after.as_ref().or(before.as_ref());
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
            after.as_ref()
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

impl<'a> Change<'a> {
    /// `place` says where the entry is.
    fn parse(entry: &'a RawValue, place: String, may_not_happen: bool) -> Result<Self, Error> {
        let record = Fields::flat(entry)?;
        let id = record
            .required(&["resourceId", "FullyQualifiedResourceId"])?
            .trim()
            .to_owned();
        let change_type = record
            .required(&["changeType"])?
            .trim()
            .to_ascii_lowercase();
        let effect = match change_type.as_str() {
            "create" | "unsupported" => Effect::Create,
            "modify" | "deploy" => Effect::Update,
            "delete" => Effect::Delete,
            "nochange" | "ignore" => Effect::Keep,
            _ => return Err(Error::export("its changeType is not one of Azure's")),
        };
        // An expression may quote any parameter, so it is never shown.
        let source = if is_expression(&id) {
            place
        } else {
            format!("{id:.500}")
        };
        Ok(Self {
            is_new: change_type == "create" && !may_not_happen && !is_expression(&id),
            id,
            source,
            effect,
            before: record.json("before"),
            after: record.json("after"),
            may_not_happen,
        })
    }

    /// ARM's type, in lower case. It is empty if nothing shows it.
    fn kind(&self) -> String {
        let id = self.id.to_ascii_lowercase();
        if is_expression(&id) {
            let after = tree(self.after).unwrap_or_default();
            let stated = after
                .get("type")
                .and_then(Value::as_str)
                .filter(|kind| !is_expression(kind));
            return stated
                .or(expressions::resource_type(&id))
                .unwrap_or_default()
                .to_ascii_lowercase();
        }
        // Types and names take turns, and each `providers` starts anew with a namespace.
        let mut types = Vec::new();
        let mut segments = id.split('/').skip(1);
        while let (Some(kind), Some(name)) = (segments.next(), segments.next()) {
            if kind == "providers" {
                types = vec![name];
            } else {
                types.push(kind);
            }
        }
        types.join("/")
    }
}
