//! A question as a person writes it, on the command line or in a batch.

use std::collections::BTreeMap;
use std::path::Path;

use hubauth_core::Error;
use hubauth_text::shown;
use rbac_model::{MAX_EXPORT_LENGTH, Plane, Query, Tenant, Verdict};
use serde::Deserialize;
use serde_json::Value;

use super::question::{Asked, bad_input, id_of_name};
use crate::input::{read, unreadable};

#[derive(Deserialize)]
pub(super) struct Case {
    pub(super) principal: String,
    pub(super) action: String,
    pub(super) scope: String,
    pub(super) plane: Option<String>,
    #[serde(default)]
    pub(super) member_of: Vec<String>,
    pub(super) expect: Option<String>,
    /// A batch may have keys of the user's own.
    #[serde(flatten)]
    pub(super) other_keys: BTreeMap<String, Value>,
}

/// A case as the tenant is asked it.
pub(super) struct Question {
    pub(super) query: Query,
    /// The principal's object id, if it was given by name.
    pub(super) found_by_name: Option<String>,
}

impl Case {
    pub(super) fn question(&self, tenant: &Tenant) -> Result<Question, Error> {
        if self.principal.trim().is_empty() {
            return Err(bad_input("the principal is empty; is a variable not set?"));
        }
        let scope = self.scope.parse().map_err(bad_input)?;
        let plane = self.plane.as_deref().map(str::parse::<Plane>);
        let plane = plane.transpose().map_err(bad_input)?;
        let found_by_name = id_of_name(tenant, &self.principal)?;
        let principal = found_by_name.as_deref().unwrap_or(&self.principal);
        let mut query = match Asked::parse(tenant, &self.action, plane)? {
            Asked::Operation(operation) => Query::operation(principal, operation, &scope),
            Asked::Action(action) => Query::new(principal, action, &scope),
        };
        let mut groups = Vec::new();
        for group in &self.member_of {
            groups.push(id_of_name(tenant, group)?.unwrap_or_else(|| group.clone()));
        }
        // To state no groups would say that it is in none.
        if !groups.is_empty() {
            query = query.member_of(groups);
        }
        Ok(Question {
            query,
            found_by_name,
        })
    }

    /// Refuses a key that was surely meant as one which the case lacks.
    fn check_spelling(&self) -> Result<(), String> {
        for (key, value) in &self.other_keys {
            let is_near = |known: &str| strsim::osa_distance(key, known) <= 2;
            let word = value.as_str().unwrap_or_default();
            let is_verdict = Verdict::Allowed.meets(word).is_ok();
            // The value must fit too, or a key of the user's own such as `export` would be refused.
            let is_like_expect = is_near("expect") || key.starts_with("expect");
            let is_like_member_of = is_near("member_of") && key != "members" && value.is_array();
            let meant = if self.expect.is_none() && is_like_expect && is_verdict {
                "expect"
            } else if self.plane.is_none() && is_near("plane") && word.parse::<Plane>().is_ok() {
                "plane"
            } else if self.member_of.is_empty() && is_like_member_of {
                "member_of"
            } else {
                continue;
            };
            return Err(format!(
                "the key {} is not read; did you mean {meant}?",
                shown(key)
            ));
        }
        Ok(())
    }

    /// Refuses whatever could let a case pass without testing what its author meant.
    pub(super) fn check_strictly(&self, tenant: &Tenant) -> Result<(), String> {
        if let Some(key) = self.other_keys.keys().next() {
            return Err(format!(
                "the key {} is not one of principal, action, scope, plane, member_of and expect",
                shown(key)
            ));
        }
        if self.expect.is_none() {
            return Err("it has no expect".to_owned());
        }
        for principal in std::iter::once(&self.principal).chain(&self.member_of) {
            if tenant.find_principals(principal).is_empty() {
                return Err(format!(
                    "no file has the principal {}; give `rbac export --principal` its object id",
                    shown(principal)
                ));
            }
        }
        check_scope_spelling(&self.scope)?;
        // An operation's name is checked in any case.
        if !self.action.contains('/') {
            return Ok(());
        }
        let action = tenant.action(&self.action);
        if !tenant.knows_action(&self.action) {
            let unknown = || format!("no table or role has {action}; is it misspelt?");
            return Err(action.doubt().unwrap_or_else(unknown));
        }
        let stated = self
            .plane
            .as_deref()
            .and_then(|plane| plane.parse::<Plane>().ok());
        if action.doubt().is_none() && stated.is_some_and(|plane| plane != action.plane()) {
            return Err(format!("its plane is not that of {action}"));
        }
        Ok(())
    }
}

/// No role is assigned at a misspelt scope, so a case that expects a refusal there would pass.
fn check_scope_spelling(scope: &str) -> Result<(), String> {
    for (position, segment) in scope.trim_start_matches('/').split('/').enumerate() {
        // `$Default` and `$web` are real names.
        let is_variable = segment.starts_with('$') && !segment.contains(char::is_lowercase);
        if is_variable || segment.contains(['{', '<']) {
            return Err(format!("its scope has the placeholder {}", shown(segment)));
        }
        // Types and names take turns.
        let is_type = position % 2 == 0;
        let is_near = |known: &&str| strsim::osa_distance(&segment.to_lowercase(), known) == 1;
        if is_type
            && let Some(meant) = ["queues", "topics", "subscriptions"]
                .into_iter()
                .find(is_near)
        {
            return Err(format!(
                "its scope has {}; did you mean {meant}?",
                shown(segment)
            ));
        }
    }
    Ok(())
}

/// An array of cases, one case alone, or an object with the array under `cases`.
pub(super) fn read_cases(file: &Path, is_strict: bool) -> Result<Vec<Case>, Error> {
    let bytes = read(file, MAX_EXPORT_LENGTH).map_err(|why| unreadable(file, why))?;
    let text = hubauth_text::decode(&bytes).map_err(|why| unreadable(file, why))?;
    hubauth_text::check_json_depth(text.as_bytes()).map_err(|why| unreadable(file, why))?;
    let mut json: Value = serde_json::from_str(&text).map_err(|why| unreadable(file, why))?;
    // Parsing keeps only the last of two equal keys, and each key has a colon.
    let colons = |text: &str| text.matches(':').count();
    if is_strict && colons(&text) > colons(&json.to_string()) {
        return Err(unreadable(file, "a key is given twice in one object"));
    }
    let cases = match json.get_mut("cases").map(Value::take).unwrap_or(json) {
        Value::Array(cases) => cases,
        one => vec![one],
    };
    let read_case = |(index, case): (usize, Value)| {
        // PowerShell users write `Expect`, which must not pass unchecked.
        let fields = case
            .as_object()
            .into_iter()
            .flatten()
            .map(|(name, value)| (name.to_ascii_lowercase(), value.clone()));
        let in_case = |why: String| unreadable(file, format!("case {}: {why}", index + 1));
        let case: Case =
            serde_json::from_value(fields.collect()).map_err(|why| in_case(why.to_string()))?;
        case.check_spelling().map_err(in_case)?;
        Ok(case)
    };
    cases.into_iter().enumerate().map(read_case).collect()
}
