//! What Azure Resource Manager knows: assignments, definitions and management groups.

use std::collections::{BTreeMap, BTreeSet};

use hubauth_core::{Error, ErrorKind};
use rbac_model::Scope;
use serde_json::{Value, json};

use crate::api::Api;

/// A resource type under `Microsoft.Authorization`.
struct Kind {
    name: &'static str,
    in_words: &'static str,
    version: &'static str,
}

const ASSIGNMENTS: Kind = Kind {
    name: "roleAssignments",
    in_words: "role assignments",
    version: "2022-04-01",
};
// The stable version leaves out a block's condition, and whether a deny only audits.
const DEFINITIONS: Kind = Kind {
    name: "roleDefinitions",
    in_words: "role definitions",
    version: "2022-05-01-preview",
};
const DENIES: Kind = Kind {
    name: "denyAssignments",
    in_words: "deny assignments",
    version: "2024-07-01-preview",
};

const AT_AND_ABOVE: Option<(&str, &str)> = Some(("$filter", "atScope()"));

/// What was read, with ARM's records by their ids in lower case.
#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) assignments: BTreeMap<String, Value>,
    pub(crate) denies: BTreeMap<String, Value>,
    /// By their GUIDs.
    pub(crate) definitions: BTreeMap<String, Value>,
    /// What lies below a management group.
    pub(crate) tree: Option<Value>,
    /// For the manifest: each scope, and what could not be read of it.
    pub(crate) scopes: Vec<Value>,
    /// Those whose role assignments could be read.
    pub(crate) read_scopes: Vec<Scope>,
    pub(crate) warnings: Vec<String>,
}

/// The groups that hold a role, by whether a principal is in them.
pub(crate) struct GroupsWithRoles {
    pub(crate) inside: BTreeSet<String>,
    pub(crate) outside: BTreeSet<String>,
}

pub(crate) async fn download(arm: &Api<'_>, scope: &Scope) -> Result<Findings, Error> {
    let mut findings = Findings::default();
    let mut scopes = vec![scope.clone()];
    if is_management_group(scope) {
        scopes.extend(findings.read_tree(arm, scope).await?);
    }
    for scope in &scopes {
        findings.read_scope(arm, scope).await?;
    }
    findings.read_definitions(arm, scope).await?;
    Ok(findings)
}

/// What was read, or words that name the missing permission. Unlike an [`Error`], that stops no export.
type IfAllowed<T> = Result<T, String>;

impl Findings {
    /// The management groups and subscriptions below `group`.
    async fn read_tree(&mut self, arm: &Api<'_>, group: &Scope) -> Result<Vec<Scope>, Error> {
        let query = [
            ("api-version", "2023-04-01"),
            ("$expand", "children"),
            ("$recurse", "true"),
        ];
        let outcome = arm.get(&arm.url(group.as_str(), &query)).await;
        let what = format!("what lies below {group}");
        let Ok(tree) =
            self.if_allowed(outcome, &what, "Microsoft.Management/managementGroups/read")?
        else {
            return Ok(Vec::new());
        };
        let (mut below, mut parents) = (Vec::new(), Vec::from_iter(tree.get("properties")));
        while let Some(parent) = parents.pop() {
            let children = parent.get("children").and_then(Value::as_array);
            for child in children.into_iter().flatten() {
                let id = child
                    .get("id")
                    .and_then(Value::as_str)
                    .and_then(|id| id.parse().ok());
                below
                    .push(id.ok_or_else(|| arm.bad_reply("a management group's child has no id"))?);
                parents.push(child);
            }
        }
        self.tree = Some(tree.into());
        Ok(below)
    }

    async fn read_scope(&mut self, arm: &Api<'_>, scope: &Scope) -> Result<(), Error> {
        let assignments = self.read_all(arm, &ASSIGNMENTS, scope).await?;
        let denies = self.read_all(arm, &DENIES, scope).await?;
        if assignments.is_ok() {
            self.read_scopes.push(scope.clone());
        }
        // A management group whose assignment is listed here is above, though the order is not told.
        let records = assignments.iter().chain(&denies).flatten();
        let above: BTreeSet<_> = records
            .filter_map(|record| property(record, "scope"))
            .filter(|id| {
                id.parse()
                    .is_ok_and(|other| is_management_group(&other) && other != *scope)
            })
            .collect();
        self.scopes.push(json!({
            "scope": scope.as_str(),
            "managementGroupsAbove": above,
            "unreadRoleAssignments": assignments.as_ref().err(),
            "unreadDenyAssignments": denies.as_ref().err(),
        }));
        self.assignments
            .extend(assignments.into_iter().flatten().map(by_id));
        self.denies.extend(denies.into_iter().flatten().map(by_id));
        Ok(())
    }

    /// The records at, above and below `scope`, or the permission that is missing.
    async fn read_all(
        &mut self,
        arm: &Api<'_>,
        kind: &Kind,
        scope: &Scope,
    ) -> Result<IfAllowed<Vec<Value>>, Error> {
        let filters: &[_] = match (kind.name, is_management_group(scope)) {
            ("roleDefinitions", _) => &[None],
            // Without the filter, a group below this one could pass for one above it.
            (_, true) => &[AT_AND_ABOVE],
            // Azure promises the inherited ones only with the filter, and a missed deny is a false yes.
            ("denyAssignments", _) => &[None, AT_AND_ABOVE],
            _ => &[None],
        };
        let path = format!("{scope}/providers/Microsoft.Authorization/{}", kind.name);
        let outcome = async {
            let mut records = Vec::new();
            for &filter in filters {
                let query =
                    Vec::from_iter([("api-version", kind.version)].into_iter().chain(filter));
                records.extend(arm.list(kind.in_words, arm.url(&path, &query)).await?);
            }
            Ok(records)
        };
        self.if_allowed(
            outcome.await,
            &format!("the {} at {scope}", kind.in_words),
            &kind.permission(),
        )
    }

    /// Every role that can be assigned at `scope`, since a plan may name any of them. A role that
    /// can be assigned only further down is not in that list, and is read by its id.
    async fn read_definitions(&mut self, arm: &Api<'_>, scope: &Scope) -> Result<(), Error> {
        let listed = self.read_all(arm, &DEFINITIONS, scope).await?;
        for definition in listed.into_iter().flatten() {
            let (id, definition) = by_id(definition);
            self.definitions.insert(guid(&id), definition);
        }
        let named = self
            .assignments
            .values()
            .filter_map(|record| property(record, "roleDefinitionId"));
        let mut missing: BTreeMap<_, _> = named.map(|id| (guid(id), id.to_owned())).collect();
        missing.retain(|guid, _| !self.definitions.contains_key(guid));
        for (guid, id) in missing {
            let path = definition_path(&id)
                .ok_or_else(|| arm.bad_reply("a roleDefinitionId is not the path of a role"))?;
            (arm.progress)(&format!("role definition {guid}"));
            match arm
                .get(&arm.url(path.as_str(), &[("api-version", DEFINITIONS.version)]))
                .await
            {
                Err(error) if error.status() == Some(404) => {
                    self.warnings.push(format!(
                        "the role {guid} is assigned, but has no definition"
                    ));
                }
                outcome => {
                    let read = self.if_allowed(
                        outcome,
                        &format!("the role {guid}"),
                        &DEFINITIONS.permission(),
                    )?;
                    self.definitions
                        .extend(read.map(|definition| (guid, definition.into())));
                }
            }
        }
        Ok(())
    }

    /// Turns a missing permission into a warning, and into the words that the manifest keeps.
    fn if_allowed<T>(
        &mut self,
        outcome: Result<T, Error>,
        what: &str,
        permission: &str,
    ) -> Result<IfAllowed<T>, Error> {
        match outcome {
            Ok(read) => Ok(Ok(read)),
            Err(error) if error.kind() == ErrorKind::Forbidden => {
                let advice = format!("the export needs {permission}, which the role Reader has");
                self.warnings
                    .push(format!("cannot read {what}: {advice}. {error}"));
                Ok(Err(advice))
            }
            Err(error) => Err(error.context(format_args!("cannot read {what}"))),
        }
    }
}

impl Findings {
    /// Which of the groups that hold an exported role `principal` is in, as ARM's `assignedTo` shows.
    /// It is `None` if ARM does not tell, as for a group's id.
    pub(crate) async fn groups_with_roles(
        &self,
        arm: &Api<'_>,
        principal: &str,
    ) -> Result<Option<GroupsWithRoles>, Error> {
        let mut inside = BTreeSet::new();
        for scope in &self.read_scopes {
            let prefix = if is_management_group(scope) {
                "atScope() and "
            } else {
                ""
            };
            let filter = format!("{prefix}assignedTo('{principal}')");
            let path = format!(
                "{scope}/providers/Microsoft.Authorization/{}",
                ASSIGNMENTS.name
            );
            let url = arm.url(
                &path,
                &[("api-version", ASSIGNMENTS.version), ("$filter", &filter)],
            );
            let records = match arm.list(&format!("the roles of {principal}"), url).await {
                Ok(records) => records,
                Err(error) if matches!(error.status(), Some(400 | 403 | 404)) => return Ok(None),
                Err(error) => {
                    return Err(error.context(format_args!("cannot read the roles of {principal}")));
                }
            };
            for record in &records {
                let is_its = property(record, "principalId")
                    .is_some_and(|id| id.eq_ignore_ascii_case(principal));
                if is_its {
                    continue;
                }
                // Another user's or app's assignment shows that the filter was not applied.
                let Some(group) = holding_group(record) else {
                    return Ok(None);
                };
                inside.insert(group);
            }
        }
        let holders = self.assignments.values().filter_map(holding_group);
        let outside = holders
            .filter(|group| !inside.contains(group) && group != principal)
            .collect();
        Ok((!self.read_scopes.is_empty()).then_some(GroupsWithRoles { inside, outside }))
    }
}

fn holding_group(assignment: &Value) -> Option<String> {
    let is_group = property(assignment, "principalType") == Some("Group");
    property(assignment, "principalId")
        .filter(|_| is_group)
        .map(str::to_ascii_lowercase)
}

impl Kind {
    fn permission(&self) -> String {
        format!("Microsoft.Authorization/{}/read", self.name)
    }
}

fn is_management_group(scope: &Scope) -> bool {
    let name = scope.as_str().rsplit('/').next().unwrap_or_default();
    Scope::management_group(name).is_ok_and(|group| group == *scope)
}

fn property<'a>(record: &'a Value, name: &str) -> Option<&'a str> {
    record.get("properties")?.get(name)?.as_str()
}

/// Each scope's list repeats what it inherits. A record without an id is its own key.
fn by_id(record: Value) -> (String, Value) {
    let id = record
        .get("id")
        .and_then(Value::as_str)
        .map(str::to_lowercase);
    (id.unwrap_or_else(|| record.to_string()), record)
}

fn guid(role_id: &str) -> String {
    role_id
        .rsplit('/')
        .next()
        .unwrap_or_default()
        .to_lowercase()
}

/// An id from a reply is followed only if it is a role's. A scope has no `..`.
fn definition_path(id: &str) -> Option<Scope> {
    let (kind, _) = id.rsplit_once('/')?;
    let is_role = kind
        .to_ascii_lowercase()
        .ends_with("/providers/microsoft.authorization/roledefinitions");
    id.parse().ok().filter(|_| is_role)
}
