//! The file in which `hubauth rbac export` says what it covers, and what it could not read.

use crate::fields::{self, Fields};
use crate::shapes::{member, principal};
use crate::{Covered, Error, Reader, Record};

impl Reader<'_> {
    pub(crate) fn manifest(&mut self, manifest: &Fields<'_>) -> Result<(), Error> {
        if manifest.number("hubauthExport") != Some(1) {
            return Err(Error::export(
                "expected version 1 of hubauth's export; update hubauth",
            ));
        }
        if manifest.flag("complete")? != Some(true) {
            return Err(Error::export("the export was interrupted; run it again"));
        }
        let scopes = manifest.list("scopes", |scope| self.covered(&Fields::parse(scope)?))?;
        if scopes.is_empty() {
            return Err(Error::export("the export names no scope"));
        }
        let count = |name| {
            manifest
                .number::<u32>(name)
                .map(i64::from)
                .ok_or_else(|| Error::export(format!("{name} must be a number")))
        };
        self.contents.assignments_due += count("roleAssignmentCount")?;
        self.contents.denies_due += count("denyAssignmentCount")?;
        manifest.list("principals", |principal| {
            self.groups_of(&Fields::parse(principal)?)
        })?;
        Ok(())
    }

    fn covered(&mut self, record: &Fields<'_>) -> Result<(), Error> {
        self.contents.count += 1;
        let scope = self.scope(&record.required(&["scope"])?)?;
        let mut groups_above = Vec::new();
        for group in record.list("managementGroupsAbove", fields::string)? {
            let group = self.scope(&group)?;
            if !(self.grammar.is_management_group)(&group) {
                return Err(Error::export("expected a management group's id"));
            }
            groups_above.push(group);
        }
        // Only a null says that a part was read.
        let unread = |name| match record.json(name) {
            None if record.has(name) => Ok(None),
            _ => record.required(&[name]).map(Some),
        };
        self.add(Record::Covered(Covered {
            scope,
            groups_above,
            unread_assignments: unread("unreadRoleAssignments")?,
            unread_denies: unread("unreadDenyAssignments")?,
        }));
        Ok(())
    }

    fn groups_of(&mut self, record: &Fields<'_>) -> Result<(), Error> {
        self.contents.count += 1;
        let principal = principal(record, &["id"])?;
        if record.json("transitiveMemberOf").is_some() {
            let groups = record.list("transitiveMemberOf", member)?;
            self.add(Record::Groups {
                member: principal,
                groups,
            });
        } else {
            // Where Microsoft Graph refused, ARM has told only of the groups that hold a role.
            for group in record.list("memberOf", member)? {
                self.add(Record::Membership {
                    group,
                    member: principal.clone(),
                });
            }
            self.add(Record::Outside {
                member: principal,
                groups: record.list("notMemberOf", member)?,
            });
        }
        Ok(())
    }
}
