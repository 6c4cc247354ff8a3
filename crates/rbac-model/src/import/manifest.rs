//! The file in which `hubauth rbac export` says what it covers, and what it could not read.

use serde_json::value::RawValue;

use super::Importer;
use super::record::{self, Record};
use super::shapes::{member, principal};
use crate::tenant::coverage::Covered;
use crate::{Error, Scope};

impl Importer<'_> {
    pub(super) fn manifest(&mut self, manifest: &Record<'_>) -> Result<(), Error> {
        if manifest.json("hubauthExport").map(RawValue::get) != Some("1") {
            return Err(Error::export(
                "expected version 1 of hubauth's export; update hubauth",
            ));
        }
        if manifest.flag("complete")? != Some(true) {
            return Err(Error::export("the export was interrupted; run it again"));
        }
        if manifest
            .list("scopes", |scope| self.covered(&Record::parse(scope)?))?
            .is_empty()
        {
            return Err(Error::export("the export names no scope"));
        }
        let count = |name| {
            let count = manifest
                .json(name)
                .and_then(|json| json.get().parse::<u32>().ok());
            count
                .map(i64::from)
                .ok_or_else(|| Error::export(format!("{name} must be a number")))
        };
        self.tenant.coverage.assignments_due += count("roleAssignmentCount")?;
        self.tenant.coverage.denies_due += count("denyAssignmentCount")?;
        manifest.list("principals", |principal| {
            self.groups_of(&Record::parse(principal)?)
        })?;
        Ok(())
    }

    fn covered(&mut self, record: &Record<'_>) -> Result<(), Error> {
        self.found.records += 1;
        let scope: Scope = record.required(&["scope"])?.parse()?;
        for group in record.list("managementGroupsAbove", record::string)? {
            let group: Scope = group.parse()?;
            if !group.is_management_group() {
                return Err(Error::export("expected a management group's id"));
            }
            self.tenant.places.put_somewhere_above(&scope, &group);
        }
        // Only a null says that a part was read.
        let unread = |name| match record.json(name) {
            None if record.has(name) => Ok(None),
            _ => record.required(&[name]).map(|why| Some(why.into_owned())),
        };
        let unread_assignments = unread("unreadRoleAssignments")?;
        let unread_denies = unread("unreadDenyAssignments")?;
        self.tenant.coverage.add(Covered {
            scope,
            unread_assignments,
            unread_denies,
        });
        Ok(())
    }

    fn groups_of(&mut self, record: &Record<'_>) -> Result<(), Error> {
        self.found.records += 1;
        let principal = principal(record, &["id"])?;
        if record.json("transitiveMemberOf").is_some() {
            self.tenant
                .subjects
                .add_groups(principal, record.list("transitiveMemberOf", member)?);
        } else {
            self.tenant.subjects.add(principal);
        }
        Ok(())
    }
}
