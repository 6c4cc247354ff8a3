//! What each kind of record means, in all the spellings that Azure's tools give it.

use hubauth_text::is_guid;
use serde_json::value::RawValue;

use crate::fields::{self, Fields};
use crate::schedules::{self, Sort};
use crate::{
    Assignment, Block, Deny, Error, ErrorKind, Kind, Layer, Link, Principal, Reader, Record, Role,
    Standing,
};

const DENY_FIELDS: &[&str] = &["denyAssignmentName", "principals", "excludePrincipals"];
const ROLE_FIELDS: &[&str] = &["permissions", "actions", "dataActions", "roleName"];

/// Whether an object is a record itself, and not just a wrapper with a field or two of one.
pub(crate) fn is_record(record: &Fields<'_>) -> bool {
    let of_assignment: [&[&str]; 3] = [
        &["scope"],
        &["principalId", "objectId"],
        &["roleDefinitionId", "roleDefinitionName"],
    ];
    let parts = of_assignment.iter().filter(|names| record.has_any(names));
    record.has_any(DENY_FIELDS)
        || record.has_any(ROLE_FIELDS)
        || record.has_any(&["children", "@odata.type"])
        || parts.count() > 1
}

impl Reader<'_> {
    pub(crate) fn record(&mut self, record: &Fields<'_>) -> Result<(), Error> {
        self.contents.count += 1;

        if record.has_any(DENY_FIELDS) {
            self.contents.denies_due -= 1;
            self.deny(record)
        } else if record.has_any(&["roleDefinitionId", "roleDefinitionName", "principalId"]) {
            self.contents.assignments_due -= 1;
            self.assignment(record)
        } else if record.has_any(ROLE_FIELDS) {
            self.role(record)
        } else if record.has_any(&["children", "details"]) {
            self.tree(record)
        } else if record.has_any(&["@odata.type", "odata.type", "userPrincipalName"]) {
            self.group_member(record)
        } else {
            Err(Error::export(
                "expected a role, a role assignment, a deny assignment, a management group with its \
                 children, or group members",
            ))
        }
    }

    pub(crate) fn assignment(&mut self, record: &Fields<'_>) -> Result<(), Error> {
        let number = self.contents.count;
        let standing = match schedules::sort(record)? {
            Sort::Ordinary => None,
            Sort::Qualified(standing) => Some(standing),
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
            principal.client_id = Some(name);
        }
        let scope = self.scope(&record.required(&["scope"])?)?;
        let role_id = record.text("roleDefinitionId")?;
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
            principal: Some(principal),
            role_id,
            role_name,
            scope: Some(scope),
            condition: self.condition(record)?,
            name: id.and_then(|id| id.rsplit('/').next().map(str::to_owned)),
            standing,
        };
        self.add(Record::Assignment(assignment));
        Ok(())
    }

    fn role(&mut self, record: &Fields<'_>) -> Result<(), Error> {
        // Beside roleName, `name` is the GUID. In the flat form it is the display name.
        let (name, id) = match record.label("roleName")? {
            Some(name) => {
                let guid = record.text("name")?.filter(|name| is_guid(name));
                (name, record.text("id")?.or(guid))
            }
            None => (record.required(&["Name", "roleName"])?, record.text("Id")?),
        };
        let kind = record.first(&["roleType", "type"])?.unwrap_or_default();
        let is_built_in =
            kind.eq_ignore_ascii_case("BuiltInRole") || record.flag("IsCustom")? == Some(false);
        let scopes = record.list("assignableScopes", fields::string)?;
        // Templates leave placeholders here, and no decision depends on them.
        let scopes = scopes.iter().filter_map(|scope| self.scope(scope).ok());
        let role = Role {
            id: id.unwrap_or_default(),
            name,
            is_built_in,
            assignable_scopes: scopes.collect(),
            blocks: self.blocks(record)?,
        };
        self.add(Record::Role(role, Layer::Exported));
        Ok(())
    }

    fn deny(&mut self, record: &Fields<'_>) -> Result<(), Error> {
        let id = record.first(&["name", "id"])?;
        let name = record.label("denyAssignmentName")?.or(id.clone());
        let deny = Deny {
            name: name.unwrap_or_default(),
            id,
            reaches_children: record.flag("doNotApplyToChildScopes")? != Some(true),
            blocks: self.blocks(record)?,
            condition: self.condition(record)?,
            principals: record.list("principals", named_in_deny)?,
            excluded: record.list("excludePrincipals", named_in_deny)?,
            scope: self.scope(&record.required(&["scope"])?)?,
        };
        if deny.principals.is_empty() {
            return Err(Error::export("the deny assignment names no principals"));
        }
        let effect = record.text("denyAssignmentEffect")?.unwrap_or_default();
        match effect.to_ascii_lowercase().as_str() {
            "" | "enforced" => self.add(Record::Deny(deny)),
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

    fn blocks(&mut self, record: &Fields<'_>) -> Result<Vec<Block>, Error> {
        if record.json("permissions").is_some() {
            return record.list("permissions", |block| self.block(&Fields::parse(block)?));
        }
        self.block(record).map(|block| vec![block])
    }

    pub(crate) fn block(&mut self, record: &Fields<'_>) -> Result<Block, Error> {
        if !record.has_any(&["actions", "notActions", "dataActions", "notDataActions"]) {
            return Err(Error::export(
                "it has no permissions, actions or dataActions",
            ));
        }
        Ok(Block {
            actions: record.list("actions", action_entry)?,
            not_actions: record.list("notActions", action_entry)?,
            data_actions: record.list("dataActions", action_entry)?,
            not_data_actions: record.list("notDataActions", action_entry)?,
            condition: self.condition(record)?,
        })
    }

    pub(crate) fn condition(&mut self, record: &Fields<'_>) -> Result<Option<String>, Error> {
        let Some(text) = record.text("condition")? else {
            return Ok(None);
        };
        match (self.grammar.condition)(&text) {
            Err(error) if error.kind == ErrorKind::Condition => self.warn(&format!(
                "record {}: {error}; what depends on it is undetermined",
                self.contents.count
            )),
            checked => checked?,
        }
        Ok(Some(text))
    }

    fn tree(&mut self, record: &Fields<'_>) -> Result<(), Error> {
        const GROUPS: &str = "/providers/Microsoft.Management/managementGroups";
        let top = self.subtree(record)?;
        let details = record.json("details").map(Fields::parse).transpose()?;
        // The root group is named after the tenant, and its parent is null.
        let is_tenant_root = match record.text("tenantId")? {
            Some(tenant) => self
                .scope(&format!("{GROUPS}/{tenant}"))?
                .eq_ignore_ascii_case(&top),
            None => details
                .as_ref()
                .is_some_and(|details| details.has("parent")),
        };
        if let Some(parent) = details.and_then(|details| details.json("parent")) {
            let parent = self.scope(&Fields::parse(parent)?.required(&["id"])?)?;
            self.link(top, Some(parent));
        } else if is_tenant_root {
            self.link(top, None);
        }
        Ok(())
    }

    /// Gives the scope at its top. The depth of JSON bounds the recursion.
    fn subtree(&mut self, record: &Fields<'_>) -> Result<String, Error> {
        let scope = self.scope(&record.required(&["id"])?)?;
        for child in record.list("children", |child| self.subtree(&Fields::parse(child)?))? {
            self.link(child, Some(scope.clone()));
        }
        Ok(scope)
    }

    fn link(&mut self, child: String, parent: Option<String>) {
        let record = self.contents.count;
        self.contents.tree.push(Link {
            child,
            parent,
            record,
        });
    }

    fn group_member(&mut self, record: &Fields<'_>) -> Result<(), Error> {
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
        if self.contents.count == 1 {
            self.warn("Microsoft Graph v1.0 may leave service principals out of a group's members");
        }
        self.add(Record::Members {
            group: principal_with_id(group)?,
            members: vec![principal(record, &["id", "objectId"])?],
        });
        Ok(())
    }
}

/// A principal in a list: its id alone, or an object.
pub(crate) fn member(json: &RawValue) -> Result<Principal, Error> {
    match fields::string(json) {
        Ok(id) => principal_with_id(&id),
        Err(_) => principal(&Fields::parse(json)?, &["id", "ObjectId"]),
    }
}

/// A deny assignment says what each of its principals is. One that it does not may be a group.
fn named_in_deny(json: &RawValue) -> Result<Principal, Error> {
    member(json).map(perhaps_a_group)
}

/// For a record that should have said what its principal is.
pub(crate) fn perhaps_a_group(principal: Principal) -> Principal {
    Principal {
        kind: principal.kind.max(Kind::Unknown),
        ..principal
    }
}

pub(crate) fn principal(record: &Fields<'_>, id_fields: &[&str]) -> Result<Principal, Error> {
    let mut principal = principal_with_id(&record.required(id_fields)?)?;
    for field in [
        "principalName",
        "DisplayName",
        "SignInName",
        "userPrincipalName",
    ] {
        principal.names.extend(record.label(field)?);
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
        Some("user" | "orgcontact" | "serviceprincipal" | "device") => Kind::Single,
        Some("group" | "foreigngroup") => Kind::Group,
        _ => Kind::Unknown,
    };
    Ok(principal)
}

pub(crate) fn principal_with_id(id: &str) -> Result<Principal, Error> {
    let id = id.trim();
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.@".contains(c);
    if id.is_empty() || !id.chars().all(is_allowed) {
        return Err(Error::export(
            "expected a principal's object id, such as a GUID",
        ));
    }
    Ok(Principal {
        id: id.to_ascii_lowercase(),
        ..Principal::default()
    })
}

fn action_entry(json: &RawValue) -> Result<String, Error> {
    let entry = fields::intact(fields::string(json)?)?;
    // ConvertTo-Json joins lists that are too deep with blanks, or prints their type's name.
    if entry.trim().contains(" Microsoft.") || entry.starts_with("System.") {
        return Err(Error::export(
            "a list was flattened to text; with ConvertTo-Json, pass -Depth 10",
        ));
    }
    Ok(entry)
}
