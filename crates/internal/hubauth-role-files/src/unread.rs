//! Accounts for every resource of a deployment that has no reader of its own.
//!
//! One rule serves all providers and ARM. A resource may change access if its type or its content
//! speaks of Azure's roles, of a group's members, or of something that deploys further resources.

use serde_json::Value;

use crate::changes::Draft;
use crate::shapes::{perhaps_a_group, principal_with_id};
use crate::{Assignment, Part, Reader, Record};

/// Words of types that give one principal one role.
const GRANTS: &[&str] = &["roleassignment", "roleeligibility"];
/// Words of types that can change access in other ways.
const REACH_FURTHER: &[&str] = &[
    "roledefinition",
    "denyassignment",
    "templatedeployment",
    "resourcesdeployment",
    "deploymentstack",
    "deploymentscript",
    "blueprintassignment",
    "lighthouse",
    "managedservices",
    "privilegedaccess",
    "accesspackageassignment",
    "managementgroupsubscription",
    "managementgroupssubscription",
    "managedapplication",
    "solutionsapplication",
    "policyremediation",
    "policyinsightsremediation",
];
/// Words of types whose roles and groups are a service's own, and not Azure's.
const NOT_AZURES: &[&str] = &[
    "approle",
    "directoryrole",
    "administrativeunit",
    "cosmosdb",
    "documentdb",
    "synapse",
    "hardwaresecuritymodule",
    "apimanagement",
];
/// What a template, a request or a script says when it changes access, in lower case.
const PHRASES: &[&str] = &[
    "microsoft.authorization/role",
    "microsoft.authorization/deny",
    "microsoft.managedservices/",
    "microsoft.resources/deployment",
    "az role ",
    "az ad group ",
    "-azrole",
    "groupmember",
    "elevateaccess",
    "authorization.azure",
];

/// Words of the attributes that say who gets a role.
const HOLDERS: &[&str] = &["principal", "object", "assignee", "identity"];
/// Words of types that run a command, as a provisioner does.
const RUNS_COMMANDS: &[&str] = &["shell", "command"];
/// Words of types that do whatever their attributes say, and the attributes that say it.
const SENDS_ANYTHING: &[&str] = &["rest", "graph", "http", "curl", "script", "manifest"];
const REQUEST: &[&str] = &[
    "url",
    "uri",
    "path",
    "command",
    "commands",
    "lifecycle_commands",
    "script",
    "manifest",
    "yaml_body",
];

/// A resource that is created, changed or deleted.
pub(crate) struct Other<'a> {
    /// Terraform's type or ARM's.
    pub(crate) kind: &'a str,
    /// Null for one that is new.
    pub(crate) before: Value,
    /// Null for one that is deleted.
    pub(crate) after: Value,
    /// Its attributes that are not known until apply, apart from its id.
    pub(crate) unknown: Vec<&'a str>,
}

enum Reach {
    Nothing,
    /// It is like one role assignment.
    OneGrant,
    Anything,
}

/// A text value at any depth, with the name of its attribute. Both are in lower case.
struct Text {
    name: String,
    value: String,
}

impl Other<'_> {
    fn reach(&self) -> Reach {
        let kind = letters(self.kind);
        let kind_has = |words: &[&str]| words.iter().any(|word| kind.contains(word));
        let mut texts = Vec::new();
        collect_texts("", &self.before, &mut texts);
        collect_texts("", &self.after, &mut texts);
        let says = |phrase: &str| texts.iter().any(|text| text.value.contains(phrase));
        let has_id_of = |word: &str| {
            texts
                .iter()
                .any(|text| text.name.contains(word) && hubauth_text::is_guid(&text.value))
        };

        let speaks_of_access =
            PHRASES.iter().any(|phrase| says(phrase)) || texts.iter().any(Text::is_path_of_group);
        if kind_has(NOT_AZURES) && !speaks_of_access {
            return Reach::Nothing;
        }
        // Other clouds have roles and groups too, but do not name them by Azure's ids.
        let may_be_azures = kind.starts_with("az")
            || kind_has(&["microsoft", "msgraph", "entra"])
            || !self.unknown.is_empty()
            || has_id_of("")
            || says("/subscriptions/");
        let awaits_id_of = |word: &str| {
            let mut names = self.unknown.iter();
            names.any(|name| name.contains(word) && name.ends_with("_id"))
        };
        let may_have_id_of = |word: &str| has_id_of(word) || awaits_id_of(word);
        let names_a_role =
            texts.iter().any(|text| text.name.starts_with("role")) || awaits_id_of("role");
        let names_a_scope = says("/subscriptions/") || self.unknown.contains(&"scope");
        let names_a_holder = HOLDERS.iter().copied().any(may_have_id_of)
            || (!self.unknown.is_empty() && texts.iter().any(|text| text.name == "scope"));
        let names_a_grant = names_a_role && names_a_scope && names_a_holder;
        let names_a_member = (has_id_of("member")
            && (may_have_id_of("group") || kind.contains("group")))
            || (has_id_of("group") && awaits_id_of("member"));
        // A provider that sends any request shows nothing if that is not known yet, and a command
        // may run a file that the plan does not hold.
        let awaits_its_request =
            kind_has(SENDS_ANYTHING) && self.unknown.iter().any(|name| REQUEST.contains(name));
        let is_azure_type = kind.starts_with("azurerm") || self.kind.contains('/');
        let hides_its_request = !is_azure_type && (awaits_its_request || kind_has(RUNS_COMMANDS));
        let is_about_groups = (kind.contains("group") && kind.contains("member"))
            || kind.ends_with("managementgroup")
            || kind.ends_with("managementgroups")
            || kind.contains("graphgroup");

        if may_be_azures && (kind_has(REACH_FURTHER) || is_about_groups) {
            Reach::Anything
        } else if may_be_azures && kind_has(GRANTS) {
            // A request may also take a role away, as may a call that azapi makes to ARM's type.
            if kind.contains("request") || kind.starts_with("microsoft") {
                Reach::Anything
            } else {
                Reach::OneGrant
            }
        } else if speaks_of_access || hides_its_request || names_a_grant || names_a_member {
            Reach::Anything
        } else {
            Reach::Nothing
        }
    }
}

impl Text {
    /// As in a request to Microsoft Graph: `groups`, or `groups/ID/members/$ref`.
    fn is_path_of_group(&self) -> bool {
        let is_address = ["url", "uri", "path"]
            .iter()
            .any(|word| self.name.ends_with(word));
        let has_segment = |wanted| self.value.split('/').any(|segment| segment == wanted);
        has_segment("groups") && (is_address || has_segment("members"))
    }
}

/// The depth of JSON bounds the recursion.
fn collect_texts(name: &str, value: &Value, texts: &mut Vec<Text>) {
    match value {
        Value::String(text) => texts.push(Text {
            name: letters(name),
            value: text.to_ascii_lowercase(),
        }),
        Value::Array(items) => items
            .iter()
            .for_each(|item| collect_texts(name, item, texts)),
        Value::Object(fields) => fields
            .iter()
            .for_each(|(name, value)| collect_texts(name, value, texts)),
        Value::Null | Value::Bool(_) | Value::Number(_) => {}
    }
}

/// Makes `role_assignment` and `roleAssignment` alike.
fn letters(name: &str) -> String {
    name.to_ascii_lowercase()
        .replace(|c: char| !c.is_ascii_alphabetic(), "")
}

impl Reader<'_> {
    /// Leaves open whatever `other` could change.
    pub(crate) fn account_for(&mut self, other: &Other<'_>, source: &str) {
        match other.reach() {
            Reach::Nothing => {}
            Reach::OneGrant if other.before.is_null() && !other.after.is_null() => {
                let text = |name| {
                    other
                        .after
                        .get(name)
                        .and_then(Value::as_str)
                        .filter(|text| !text.is_empty())
                };
                let principal = text("principal_id").and_then(|id| principal_with_id(id).ok());
                let bounds = Assignment {
                    principal: principal.map(perhaps_a_group),
                    role_id: text("role_definition_id").map(str::to_owned),
                    scope: text("scope").and_then(|scope| self.scope(scope).ok()),
                    ..Assignment::default()
                };
                self.may_grant(bounds, source);
            }
            Reach::OneGrant | Reach::Anything => self.may_change_anything(source),
        }
    }

    pub(crate) fn may_change_anything(&mut self, source: &str) {
        self.may_grant(Assignment::default(), source);
        self.add(Record::MayTakeAway {
            source: source.into(),
        });
    }

    /// A part that `bounds` lacks could be anything.
    fn may_grant(&mut self, bounds: Assignment, source: &str) {
        self.contents.count += 1;
        self.warn_unread(&not_read(source));
        let draft = Draft {
            known: bounds,
            doubts: vec![Part::Unread],
            ..Draft::default()
        };
        self.plan(draft, source);
    }
}

/// Says that the resource `source` is not read, and what to do about it.
pub fn not_read(source: &str) -> String {
    let quoted = source.replace('\'', r"'\''");
    format!(
        "{source} may change access, but is not read; if it is harmless, pass --ignore '{quoted}'"
    )
}
