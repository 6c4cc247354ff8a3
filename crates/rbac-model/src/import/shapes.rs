//! What each kind of record means, in all the spellings that Azure's tools give it.

use std::borrow::Cow;

use hubauth_text::is_guid;
use serde_json::value::RawValue;

use super::Importer;
use super::record::{self, Record};
use super::schedules::{self, Sort};
use crate::role::role_guid;
use crate::standing::Standing;
use crate::{
    Assignment, Condition, DenyAssignment, Error, ErrorKind, Permissions, Plane, Principal,
    PrincipalKind, Role, Scope,
};

const DENY_FIELDS: &[&str] = &["denyAssignmentName", "principals", "excludePrincipals"];
const ROLE_FIELDS: &[&str] = &["permissions", "actions", "dataActions", "roleName"];

/// Whether an object is a record itself, and not just a wrapper with a field or two of one.
pub(super) fn is_record(record: &Record<'_>) -> bool {
    let has = |names: &[&str]| names.iter().any(|name| record.has(name));
    let of_assignment: [&[&str]; 3] = [
        &["scope"],
        &["principalId", "objectId"],
        &["roleDefinitionId", "roleDefinitionName"],
    ];
    has(DENY_FIELDS)
        || has(ROLE_FIELDS)
        || has(&["children", "@odata.type"])
        || of_assignment.into_iter().filter(|names| has(names)).count() > 1
}

impl Importer<'_> {
    pub(super) fn record(&mut self, record: &Record<'_>) -> Result<(), Error> {
        self.found.records += 1;
        let has = |names: &[&str]| names.iter().any(|name| record.has(name));
        if has(DENY_FIELDS) {
            self.tenant.coverage.denies_due -= 1;
            self.deny(record)
        } else if has(&["roleDefinitionId", "roleDefinitionName", "principalId"]) {
            self.tenant.coverage.assignments_due -= 1;
            self.assignment(record)
        } else if has(ROLE_FIELDS) {
            self.role(record)
        } else if has(&["children", "details"]) {
            self.tree(record)
        } else if has(&["@odata.type", "odata.type", "userPrincipalName"]) {
            self.group_member(record)
        } else {
            Err(Error::export(
                "expected a role, a role assignment, a deny assignment, a management group with its \
                 children, or group members",
            ))
        }
    }

    pub(super) fn assignment(&mut self, record: &Record<'_>) -> Result<(), Error> {
        let number = self.found.records;
        let standing = match schedules::sort(record)? {
            Sort::Assignment(standing) => standing,
            Sort::PassedOver(what) => {
                self.warn(&format!("record {number} is passed over: it is {what}"));
                return Ok(());
            }
        };
        if let Some(standing @ (Standing::Eligible | Standing::Unsure(_))) = &standing {
            self.warn(&format!("record {number} {}", standing.describe(None)));
        }
        let mut principal = principal(record, &["principalId", "ObjectId"])?;
        // The Azure CLI names a service principal by its client id.
        if let Some(name) = record.label("principalName")?.filter(|name| is_guid(name)) {
            principal = principal.with_client_id(&name);
        }
        let scope = record.required(&["scope"])?.parse()?;
        let role_id = record.text("roleDefinitionId")?.map(|id| role_guid(&id));
        let role_name = record
            .label("roleDefinitionName")?
            .map(|name| name.trim().to_owned());
        if role_id.is_none() && role_name.is_none() {
            return Err(Error::export("it has no roleDefinitionId"));
        }
        let id = record
            .label("name")?
            .or(record.label("RoleAssignmentId")?)
            .or(record.label("id")?);
        let assignment = Assignment {
            role_name,
            standing,
            condition: self.condition(record)?,
            id: id.and_then(|id| id.rsplit('/').next().map(str::to_owned)),
            ..Assignment::new(principal, &role_id.unwrap_or_default(), scope)
        };
        self.tenant.record(assignment);
        Ok(())
    }

    fn role(&mut self, record: &Record<'_>) -> Result<(), Error> {
        // Beside roleName, `name` is the GUID. In the flat form it is the display name.
        let (name, id) = match record.label("roleName")? {
            Some(name) => (
                name,
                record
                    .text("id")?
                    .or(record.text("name")?.filter(|name| is_guid(name))),
            ),
            None => (record.required(&["Name", "roleName"])?, record.text("Id")?),
        };
        let kind = record.first(&["roleType", "type"])?.unwrap_or_default();
        let is_built_in =
            kind.eq_ignore_ascii_case("BuiltInRole") || record.flag("IsCustom")? == Some(false);
        let role = if is_built_in {
            Role::built_in
        } else {
            Role::custom
        }(&id.unwrap_or_default(), &name);
        let scopes = record.list("assignableScopes", record::string)?;
        // Templates leave placeholders here, and no decision depends on them.
        let role = scopes
            .iter()
            .filter_map(|scope| scope.parse().ok())
            .fold(role, Role::with_assignable_scope);
        let role = self
            .blocks(record)?
            .into_iter()
            .fold(role, Role::with_block);
        if self
            .tenant
            .define(role.clone())
            .is_some_and(|old| old.is_custom() && old.blocks() != role.blocks())
        {
            self.warn(&format!("the role {name:?} was defined before with other permissions; this definition counts"));
        }
        Ok(())
    }

    fn deny(&mut self, record: &Record<'_>) -> Result<(), Error> {
        let id = record.first(&["name", "id"])?.map(Cow::into_owned);
        let name = record
            .label("denyAssignmentName")?
            .map(Cow::into_owned)
            .or(id.clone());
        let deny = DenyAssignment {
            id,
            reaches_children: record.flag("doNotApplyToChildScopes")? != Some(true),
            blocks: self.blocks(record)?,
            condition: self.condition(record)?,
            principals: record.list("principals", named_in_deny)?,
            excluded: record.list("excludePrincipals", named_in_deny)?,
            ..DenyAssignment::new(
                name.unwrap_or_default(),
                record.required(&["scope"])?.parse()?,
            )
        };
        if deny.principals.is_empty() {
            return Err(Error::export("the deny assignment names no principals"));
        }
        match record
            .text("denyAssignmentEffect")?
            .unwrap_or_default()
            .to_ascii_lowercase()
            .as_str()
        {
            "" | "enforced" => self.tenant.deny(deny),
            "audit" => self.warn(&format!(
                "the deny assignment {:?} only audits, so it refuses nothing",
                deny.name
            )),
            _ => {
                return Err(Error::export(
                    "denyAssignmentEffect must be enforced or audit",
                ));
            }
        }
        Ok(())
    }

    fn blocks(&mut self, record: &Record<'_>) -> Result<Vec<Permissions>, Error> {
        if record.json("permissions").is_some() {
            return record.list("permissions", |block| self.block(&Record::parse(block)?));
        }
        self.block(record).map(|block| vec![block])
    }

    pub(super) fn block(&mut self, record: &Record<'_>) -> Result<Permissions, Error> {
        if !["actions", "notActions", "dataActions", "notDataActions"]
            .iter()
            .any(|name| record.has(name))
        {
            return Err(Error::export(
                "it has no permissions, actions or dataActions",
            ));
        }
        let list = |name| record.list(name, action_entry);
        let block = Permissions::new()
            .include(Plane::Control, list("actions")?)
            .exclude(Plane::Control, list("notActions")?)
            .include(Plane::Data, list("dataActions")?)
            .exclude(Plane::Data, list("notDataActions")?);
        Ok(self
            .condition(record)?
            .into_iter()
            .fold(block, Permissions::with_condition))
    }

    pub(super) fn condition(&mut self, record: &Record<'_>) -> Result<Option<Condition>, Error> {
        let Some(text) = record.text("condition")? else {
            return Ok(None);
        };
        match text.parse::<Condition>() {
            Err(error) if error.kind() == ErrorKind::InvalidCondition => {
                self.warn(&format!(
                    "record {}: {error}; what depends on it is undetermined",
                    self.found.records
                ));
                Ok(Some(Condition::unreadable(&text)))
            }
            parsed => parsed.map(Some),
        }
    }

    fn tree(&mut self, record: &Record<'_>) -> Result<(), Error> {
        let top = self.subtree(record)?;
        let details = record.json("details").map(Record::parse).transpose()?;
        let is_tenant_root = match record.text("tenantId")? {
            Some(tenant) => Scope::management_group(&tenant)? == top,
            None => details
                .as_ref()
                .is_some_and(|details| details.has("parent")),
        };
        match details.and_then(|details| details.json("parent")) {
            Some(parent) => self.tenant.attach(
                &top,
                Some(&Record::parse(parent)?.required(&["id"])?.parse()?),
            ),
            None if is_tenant_root => self.tenant.attach(&top, None),
            None => Ok(()),
        }
    }

    /// The depth of JSON bounds the recursion.
    fn subtree(&mut self, record: &Record<'_>) -> Result<Scope, Error> {
        let scope = record.required(&["id"])?.parse()?;
        record.list("children", |child| {
            let child = self.subtree(&Record::parse(child)?)?;
            self.tenant.attach(&child, Some(&scope))
        })?;
        Ok(scope)
    }

    fn group_member(&mut self, record: &Record<'_>) -> Result<(), Error> {
        let name = self
            .file_name
            .rsplit(['/', '\\'])
            .next()
            .unwrap_or_default();
        let group = (0..name.len())
            .filter_map(|at| name.get(at..at + 36))
            .find(|part| is_guid(part));
        let group = group.ok_or_else(|| {
            Error::export("a list of members does not say whose they are; put the group's object id in the file's name")
        })?;
        if self.found.records == 1 {
            self.warn("Microsoft Graph v1.0 may leave service principals out of a group's members");
        }
        self.tenant
            .add_members(group, [principal(record, &["id", "objectId"])?]);
        Ok(())
    }
}

/// A principal in a list: its id alone, or an object.
pub(super) fn member(json: &RawValue) -> Result<Principal, Error> {
    match record::string(json) {
        Ok(id) => principal_with_id(&id),
        Err(_) => principal(&Record::parse(json)?, &["id", "ObjectId"]),
    }
}

/// A deny assignment says what each of its principals is. One that it does not may be a group.
fn named_in_deny(json: &RawValue) -> Result<Principal, Error> {
    let principal = member(json)?;
    Ok(Principal {
        is_kind_unknown: principal.kind.is_none(),
        ..principal
    })
}

pub(super) fn principal(record: &Record<'_>, id_fields: &[&str]) -> Result<Principal, Error> {
    let mut principal = principal_with_id(&record.required(id_fields)?)?;
    for field in [
        "principalName",
        "DisplayName",
        "SignInName",
        "userPrincipalName",
    ] {
        principal
            .names
            .extend(record.label(field)?.map(Cow::into_owned));
    }
    // Some PowerShell versions write the type as a number, whose meaning has changed between them.
    let mut stated = [
        "principalType",
        "ObjectType",
        "@odata.type",
        "odata.type",
        "type",
    ]
    .iter()
    .filter_map(|name| record.label(name).unwrap_or(Some("a number".into())));
    // An assignment's own `type` is a path.
    let Some(kind) = stated.find(|kind| !kind.contains('/')) else {
        return Ok(principal);
    };
    principal.kind = match kind.trim().to_ascii_lowercase().rsplit('.').next() {
        Some("user" | "orgcontact") => Some(PrincipalKind::User),
        Some("group" | "foreigngroup") => Some(PrincipalKind::Group),
        Some("serviceprincipal" | "device") => Some(PrincipalKind::ServicePrincipal),
        _ => None,
    };
    principal.is_kind_unknown = principal.kind.is_none();
    Ok(principal)
}

fn principal_with_id(id: &str) -> Result<Principal, Error> {
    let id = id.trim();
    if id.is_empty()
        || !id
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_.@".contains(c))
    {
        return Err(Error::export(
            "expected a principal's object id, such as a GUID",
        ));
    }
    Ok(Principal::new(id))
}

fn action_entry(json: &RawValue) -> Result<Cow<'_, str>, Error> {
    let entry = record::intact(record::string(json)?)?;
    // ConvertTo-Json joins lists that are too deep with blanks, or prints their type's name.
    if entry.trim().contains(" Microsoft.") || entry.starts_with("System.") {
        return Err(Error::export(
            "a list was flattened to text; with ConvertTo-Json, pass -Depth 10",
        ));
    }
    Ok(entry)
}
