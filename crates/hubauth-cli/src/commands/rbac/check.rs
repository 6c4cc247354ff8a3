use std::path::{Path, PathBuf};

use anstyle::Style;
use clap::Args;
use hubauth_core::Error;
use rbac_model::{Decision, MAX_EXPORT_LENGTH, Plane, Query, Tenant, Verdict};
use serde::Deserialize;
use serde_json::{Value, json};

use super::exports::Exports;
use super::question::{Asked, bad_input, id_of_name};
use crate::arguments::Global;
use crate::input::{read, unreadable};
use crate::report::{BAD, DOUBT, GOOD, Report};

#[derive(Args)]
pub(crate) struct Check {
    #[command(flatten)]
    exports: Exports,
    /// The object id, sign-in name or display name of a user, group, app or managed identity
    #[arg(long, value_name = "ID", required_unless_present = "batch")]
    principal: Option<String>,
    /// An action such as Microsoft.ServiceBus/namespaces/messages/send/action, or an operation
    #[arg(long, required_unless_present = "batch")]
    action: Option<String>,
    /// The resource's id
    #[arg(long, required_unless_present = "batch")]
    scope: Option<String>,
    /// data or control [default: the action's own]
    #[arg(long)]
    plane: Option<String>,
    /// A group that the principal is in; repeatable
    #[arg(long, value_name = "GROUP")]
    member_of: Vec<String>,
    /// A JSON array of {"principal","action","scope","plane"}, each with an optional "expect"
    #[arg(long, value_name = "FILE", conflicts_with_all = ["principal", "action", "scope", "plane", "member_of"])]
    batch: Option<PathBuf>,
}

#[derive(Deserialize)]
struct Case {
    principal: String,
    action: String,
    scope: String,
    plane: Option<String>,
    #[serde(default)]
    member_of: Vec<String>,
    expect: Option<String>,
}

/// A case as the tenant is asked it.
struct Question {
    query: Query,
    /// The principal's object id, if it was given by name.
    found_by_name: Option<String>,
}

impl Case {
    fn question(&self, tenant: &Tenant) -> Result<Question, Error> {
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
}

impl Check {
    pub(super) fn run(self, global: &Global) -> Result<Report, Error> {
        let tenant = self.exports.load_some(global)?;
        if let Some(file) = &self.batch {
            return batch(&tenant, file);
        }
        let case = Case {
            principal: self.principal.unwrap_or_default(),
            action: self.action.unwrap_or_default(),
            scope: self.scope.unwrap_or_default(),
            plane: self.plane,
            member_of: self.member_of,
            expect: None,
        };
        let question = case.question(&tenant)?;
        let decision = tenant.check(&question.query);
        let (style, summary) = match decision.verdict() {
            Verdict::Allowed => (GOOD, "a role grants it"),
            Verdict::Undetermined => (DOUBT, "it depends on something that is not known"),
            Verdict::NotAllowed => (BAD, "no role grants it"),
            Verdict::Denied => (BAD, "a deny assignment refuses it"),
        };
        let mut report = Report::new(as_json(&decision, question.found_by_name))
            .styled(style, decision.verdict().as_str(), summary)
            .text("");
        for reason in decision.reasons() {
            report = report.row(reason.kind().code(), reason);
        }
        let report = report.answer_is_no(!decision.is_allowed());
        if decision.verdict() != Verdict::NotAllowed {
            return Ok(report);
        }
        let flag = if case.action.contains('/') {
            "action"
        } else {
            "operation"
        };
        Ok(report.next_step(format!("hubauth rbac suggest --{flag} {}", case.action)))
    }
}

fn as_json(decision: &Decision<'_>, found_by_name: Option<String>) -> Value {
    let mut json =
        json!({ "decision": decision.verdict().as_str(), "reasons": decision.reasons() });
    if let (Some(id), Some(fields)) = (found_by_name, json.as_object_mut()) {
        fields.insert("principal".into(), id.into());
    }
    json
}

/// One case's line of the text report.
struct Row {
    style: Style,
    verdict: Verdict,
    text: String,
}

fn batch(tenant: &Tenant, file: &Path) -> Result<Report, Error> {
    let mut results = Vec::new();
    let mut rows = Vec::new();
    let mut missed = 0;
    for (number, case) in (1..).zip(read_cases(file)?) {
        let in_case =
            |error: Error| error.context(format_args!("{}: case {number}", file.display()));
        let question = case.question(tenant).map_err(in_case)?;
        let decision = tenant.check(&question.query);
        let mut result = as_json(&decision, question.found_by_name);
        let mut row = Row {
            style: DOUBT,
            verdict: decision.verdict(),
            text: format!("case {number}: {} {}", case.principal, case.action),
        };
        if let (Some(expected), Some(result)) = (&case.expect, result.as_object_mut()) {
            let met = decision
                .verdict()
                .meets(expected)
                .map_err(|error| in_case(bad_input(error)))?;
            result.extend([
                ("expect".into(), json!(expected)),
                ("met".into(), json!(met)),
            ]);
            row.style = if met { GOOD } else { BAD };
            if !met {
                missed += 1;
                row.text += &format!("; expected {expected}, but it is {decision}");
            }
        }
        results.push(result);
        rows.push(row);
    }
    let summary = format!("\n{} cases, {missed} not as expected", results.len());
    let mut report = Report::new(results.into());
    for row in rows {
        report = report.styled(row.style, row.verdict.as_str(), row.text);
    }
    Ok(report.text(&summary).answer_is_no(missed > 0))
}

/// An array of cases, one case alone, or an object with the array under `cases`.
fn read_cases(file: &Path) -> Result<Vec<Case>, Error> {
    let bytes = read(file, MAX_EXPORT_LENGTH).map_err(|why| unreadable(file, why))?;
    let text = hubauth_text::decode(&bytes).map_err(|why| unreadable(file, why))?;
    hubauth_text::check_json_depth(text.as_bytes()).map_err(|why| unreadable(file, why))?;
    let mut json: Value = serde_json::from_str(&text).map_err(|why| unreadable(file, why))?;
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
        serde_json::from_value(fields.collect())
            .map_err(|why| unreadable(file, format!("case {}: {why}", index + 1)))
    };
    cases.into_iter().enumerate().map(read_case).collect()
}
