//! The provider `azapi`, which takes ARM's type as a value and ARM's record as `body`.

use serde_json::value::RawValue;

use super::Document;
use super::resource::{Change, Resource, member, text};
use crate::changes::{Draft, known};
use crate::{Error, Fields, Layer, Reader, Role};

impl Resource<'_> {
    /// In lower case, and without its version.
    pub(super) fn arm_type(&self) -> Option<String> {
        if !self.kind.starts_with("azapi_") {
            return None;
        }
        arm_type_in(
            self.change
                .planned
                .or(self.change.removed)
                .or(self.change.kept)?,
        )
    }

    /// Whether a replacement is of another type than what it replaces.
    pub(super) fn changes_arm_type(&self) -> bool {
        let types = self
            .change
            .removed
            .and_then(arm_type_in)
            .zip(self.change.planned.and_then(arm_type_in));
        types.is_some_and(|(before, after)| before != after)
    }
}

fn arm_type_in(values: &RawValue) -> Option<String> {
    let versioned = text(values, "type")?.to_ascii_lowercase();
    versioned.split('@').next().map(str::to_owned)
}

/// Version 1 of the provider has the record as JSON in a string.
fn record(values: &RawValue) -> Option<Box<RawValue>> {
    let json = match text(values, "body") {
        Some(json) => json,
        None => member(values, "body")?.get().to_owned(),
    };
    hubauth_text::check_json_depth(json.as_bytes()).ok()?;
    RawValue::from_string(json)
        .ok()
        .filter(|record| record.get().starts_with('{'))
}

impl Reader<'_> {
    pub(super) fn azapi_assignment(
        &mut self,
        document: &mut Document<'_>,
        resource: &Resource<'_>,
        source: &str,
    ) -> Result<(), Error> {
        self.contents.count += 1;
        let change = &resource.change;
        if let Some(values) = change.kept {
            let draft = self.azapi_draft(values)?;
            self.keep(draft, source);
        }
        if let Some(values) = change.removed {
            let draft = self.azapi_draft(values)?;
            self.remove(draft, source)?;
        }
        if let Some(values) = change.planned {
            let mut draft = self.azapi_draft(values)?;
            if change.is_unknown_at(&["body", "properties", "condition"]) {
                draft.is_condition_known = false;
            }
            // The body has one list of references, which must not stand for another of its parts.
            if draft.has_role() && draft.is_condition_known {
                self.follow_principal(document, resource, "body", &mut draft);
            }
            self.plan_at_followed_scope(document, resource, "parent_id", draft, source);
        }
        Ok(())
    }

    fn azapi_draft(&mut self, values: &RawValue) -> Result<Draft, Error> {
        let mut draft = match record(values) {
            Some(record) => self.draft(&Fields::parse(&record)?)?,
            None => Draft::default(),
        };
        if !text(values, "id").is_some_and(|id| self.place_by_id(&mut draft, &id)) {
            draft.known.scope = text(values, "parent_id").and_then(|id| self.scope(&id).ok());
            draft.known.name = text(values, "name");
        }
        Ok(draft)
    }

    pub(super) fn azapi_role(
        &mut self,
        change: &Change<'_>,
        kept_layer: Layer,
        source: &str,
    ) -> Result<(), Error> {
        self.contents.count += 1;
        for (values, layer) in change.role_layers(kept_layer) {
            let record = record(values);
            let body = record.as_deref().map(Fields::parse).transpose()?;
            let name = body
                .as_ref()
                .map(|body| known(body, "roleName"))
                .transpose()?;
            let role = Role {
                id: text(values, "name").unwrap_or_default(),
                name: name.flatten().unwrap_or_else(|| source.into()),
                ..Role::default()
            };
            let is_unknown = layer == Layer::Planned
                && change.is_unknown_at(&["body", "properties", "permissions"]);
            match body.filter(|_| !is_unknown) {
                Some(body) => self.plan_role(role, &body, layer, source)?,
                None => self.plan_unknown_role(role, source),
            }
        }
        Ok(())
    }
}
