//! The resources of Terraform's provider `azuread` that change who is in a group.

use std::collections::BTreeSet;

use serde_json::value::RawValue;

use super::Importer;
use super::record::Record;
use super::shapes::{member, principal};
use super::terraform::Change;
use crate::{Error, Principal, PrincipalKind};

impl Importer<'_> {
    pub(super) fn terraform_member(
        &mut self,
        change: &Change<'_>,
        address: &str,
    ) -> Result<(), Error> {
        if let Some(body) = change.removed {
            self.found.records += 1;
            self.tenant.plan_leaving(
                principal(&Record::flat(body)?, &["memberObjectId"])?,
                address,
            );
        }
        if let Some(body) = change.planned {
            self.found.records += 1;
            let body = Record::flat(body)?;
            let [group, joining] = ["groupObjectId", "memberObjectId"]
                .map(|name| body.json(name).map(member).transpose());
            if let Some(group) = group? {
                self.tenant
                    .subjects
                    .add(group.with_kind(PrincipalKind::Group));
            }
            self.tenant.plan_joining(joining?, address);
        }
        Ok(())
    }

    pub(super) fn terraform_group(
        &mut self,
        change: &Change<'_>,
        address: &str,
    ) -> Result<(), Error> {
        // A new group holds only what the plan gives it, and there its id is unknown already.
        let Some(before) = change.removed else {
            return Ok(());
        };
        self.found.records += 1;
        let group =
            principal(&Record::flat(before)?, &["objectId"])?.with_kind(PrincipalKind::Group);
        self.tenant.subjects.add(group.clone());
        let Some(after) = change.planned.filter(|_| !change.is_destroyed) else {
            self.tenant.plan_leaving(group, address);
            return Ok(());
        };
        if change.is_unknown("members")? {
            self.tenant.plan_leaving(group, address);
            self.tenant.plan_joining(None, address);
            return Ok(());
        }
        let (before, after) = (members(before)?, members(after)?);
        before
            .difference(&after)
            .for_each(|id| self.tenant.plan_leaving(Principal::new(id), address));
        after
            .difference(&before)
            .for_each(|id| self.tenant.plan_joining(Some(Principal::new(id)), address));
        Ok(())
    }
}

fn members(group: &RawValue) -> Result<BTreeSet<String>, Error> {
    let members = Record::flat(group)?.list("members", member)?;
    Ok(members.into_iter().map(|member| member.id).collect())
}
