//! The resources of Terraform's provider `azuread` that change who is in a group.

use std::collections::BTreeSet;

use serde_json::value::RawValue;

use super::Document;
use super::resource::{self, Change, Resource};
use crate::changes::Draft;
use crate::fields::tree;
use crate::shapes::{member, principal, principal_with_id};
use crate::{Error, Fields, Kind, Principal, Reader, Record};

impl Reader<'_> {
    pub(super) fn terraform_member(
        &mut self,
        document: &mut Document<'_>,
        resource: &Resource<'_>,
        address: &str,
    ) -> Result<(), Error> {
        let change = &resource.change;
        if let Some(body) = change.kept {
            self.contents.count += 1;
            let body = Fields::flat(body)?;
            self.add(Record::Membership {
                group: principal(&body, &["groupObjectId"])?,
                member: principal(&body, &["memberObjectId"])?,
            });
        }
        if let Some(body) = change.removed {
            self.contents.count += 1;
            self.plan_leaving(
                principal(&Fields::flat(body)?, &["memberObjectId"])?,
                address,
            );
        }
        if let Some(body) = change.planned {
            self.contents.count += 1;
            let body = Fields::flat(body)?;
            if let Some(group) = body.json("groupObjectId") {
                self.add_group(member(group)?);
            }
            let mut joining = Draft::default();
            joining.known.principal = body.json("memberObjectId").map(member).transpose()?;
            self.follow_principal(document, resource, "member_object_id", &mut joining);
            self.plan_joining(joining.known.principal, address);
        }
        Ok(())
    }

    pub(super) fn terraform_group(
        &mut self,
        change: &Change<'_>,
        address: &str,
    ) -> Result<(), Error> {
        if let Some(body) = change.kept {
            let fields = Fields::flat(body)?;
            for id in members(body)? {
                self.contents.count += 1;
                self.add(Record::Membership {
                    group: principal(&fields, &["objectId"])?,
                    member: principal_with_id(&id)?,
                });
            }
        }
        // A new group holds only what the plan gives it, and there its id is unknown already.
        let Some(before) = change.removed else {
            return Ok(());
        };
        self.contents.count += 1;
        let group = principal(&Fields::flat(before)?, &["objectId"])?;
        self.add_group(group.clone());
        let Some(after) = change.planned.filter(|_| !change.is_destroyed) else {
            self.plan_leaving(group, address);
            return Ok(());
        };
        let rule = |body| tree(resource::member(body, "dynamic_membership"));
        let has_new_rule = change.is_unknown("dynamic_membership") || rule(before)? != rule(after)?;
        if change.is_unknown("members") || has_new_rule {
            self.plan_leaving(group, address);
            self.plan_joining(None, address);
            return Ok(());
        }
        let (before, after) = (members(before)?, members(after)?);
        for id in before.difference(&after) {
            self.plan_leaving(principal_with_id(id)?, address);
        }
        for id in after.difference(&before) {
            self.plan_joining(Some(principal_with_id(id)?), address);
        }
        Ok(())
    }

    fn add_group(&mut self, mut group: Principal) {
        group.kind = Kind::Group;
        self.add(Record::Principal(group));
    }

    fn plan_leaving(&mut self, member: Principal, source: &str) {
        self.add(Record::Leaving {
            member,
            source: source.into(),
        });
    }

    fn plan_joining(&mut self, member: Option<Principal>, source: &str) {
        self.add(Record::Joining {
            member,
            source: source.into(),
        });
    }
}

fn members(group: &RawValue) -> Result<BTreeSet<String>, Error> {
    let members = Fields::flat(group)?.list("members", member)?;
    Ok(members.into_iter().map(|member| member.id).collect())
}
