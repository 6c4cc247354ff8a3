//! Role assignments, with the parts that are not known filled in from the plan's references.

use super::plan::{Candidates, NewPrincipal};
use super::references::Lost;
use super::resource::Resource;
use super::{Document, role_named_in};
use crate::changes::{Draft, single};
use crate::{Error, Fields, Kind, Part, Principal, Reader, Record};

impl Reader<'_> {
    pub(super) fn terraform_assignment(
        &mut self,
        document: &mut Document<'_>,
        resource: &Resource<'_>,
        source: &str,
    ) -> Result<(), Error> {
        self.contents.count += 1;
        let change = &resource.change;
        if let Some(body) = change.kept {
            let draft = self.draft(&Fields::flat(body)?)?;
            self.keep(draft, source);
        }
        if let Some(body) = change.removed {
            let draft = self.draft(&Fields::flat(body)?)?;
            self.remove(draft, source)?;
        }
        let Some(body) = change.planned else {
            return Ok(());
        };
        let mut draft = self.draft(&Fields::flat(body)?)?;
        if change.is_unknown("condition") {
            draft.known.condition = None;
            draft.is_condition_known = false;
        }
        self.follow_principal(document, resource, "principal_id", &mut draft);
        if !draft.has_role()
            && let Some(role) =
                self.followed(document.plan.role(resource, "role_definition_id"), resource)
            && let Some(body) = role.change.planned
        {
            let named = role_named_in(&Fields::flat(body)?, &role.address)?;
            draft.known.role_id = Some(named.id).filter(|id| !id.is_empty());
            draft.known.role_name = Some(named.name);
            draft.assume("role", &role.address);
        }
        self.plan_at_followed_scope(document, resource, "scope", draft, source);
        Ok(())
    }

    /// Gives `draft` the new identity that `attribute` refers to, if it has no principal yet.
    pub(super) fn follow_principal(
        &mut self,
        document: &mut Document<'_>,
        resource: &Resource<'_>,
        attribute: &str,
        draft: &mut Draft,
    ) {
        if draft.known.principal.is_some() {
            return;
        }
        match self.followed(document.plan.principal(resource, attribute), resource) {
            Some(NewPrincipal::One(address)) => {
                draft.assume("principal", &address);
                draft.known.principal = Some(single(&address));
            }
            Some(NewPrincipal::Among(candidates)) => {
                let set = self.set_of(document, &candidates);
                draft.assume("principal", &set.id);
                draft.known.principal = Some(set);
                draft.doubts.push(Part::Instance);
            }
            None => {}
        }
    }

    /// A group that stands for the candidates, so that an assignment is recorded only once.
    fn set_of(&mut self, document: &mut Document<'_>, candidates: &Candidates) -> Principal {
        let which = if candidates.has_existing { "*" } else { "new" };
        let set = Principal {
            id: format!("{}[{which}]", candidates.address),
            kind: Kind::Group,
            ..Principal::default()
        };
        if document.sets.insert(candidates.clone()) {
            let members = document.plan.identities(candidates).into_iter().map(single);
            self.add(Record::Members {
                group: set.clone(),
                members: members.collect(),
            });
        }
        set
    }

    /// Plans `draft`. If it has no scope yet, it is planned at each that `attribute` may refer to.
    pub(super) fn plan_at_followed_scope(
        &mut self,
        document: &Document<'_>,
        resource: &Resource<'_>,
        attribute: &str,
        draft: Draft,
        source: &str,
    ) {
        if draft.known.scope.is_some() {
            return self.plan(draft, source);
        }
        let Some(scopes) = self.followed(document.plan.scopes(resource, attribute), resource)
        else {
            return self.plan(draft, source);
        };
        for scope in &scopes {
            let mut draft = draft.clone();
            draft.known.scope = self.scope(&scope.id).ok();
            draft.assume("scope", &scope.address);
            if !scope.is_exact {
                draft.doubts.push(Part::ExactScope);
            }
            if scopes.len() > 1 && !draft.doubts.contains(&Part::Instance) {
                draft.doubts.push(Part::Instance);
            }
            self.plan(draft, source);
        }
    }

    fn followed<T>(&mut self, outcome: Result<T, Lost>, resource: &Resource<'_>) -> Option<T> {
        match outcome {
            Ok(found) => return Some(found),
            Err(Lost::Unclear) => {}
            Err(Lost::Cycle) => self.warn(&format!(
                "the references of {:.300} form a cycle, so what depends on them is undetermined",
                resource.address
            )),
        }
        None
    }
}
