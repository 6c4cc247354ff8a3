//! Records that have an assignment's fields, but may grant nothing: those of Privileged Identity
//! Management, and classic administrators.

use crate::dates::unix_time;
use crate::{Error, Fields, Standing};

/// What a record with a principal, a role and a scope is.
pub(crate) enum Sort {
    /// An assignment that is in force.
    Ordinary,
    /// An assignment that may not be.
    Qualified(Standing),
    /// It grants nothing that a role decides. The text says what it is.
    PassedOver(&'static str),
}

/// Statuses in which a schedule surely grants nothing. Only `Provisioned` surely does.
const ENDED: [&str; 8] = [
    "admindenied",
    "canceled",
    "denied",
    "expired",
    "failed",
    "invalid",
    "revoked",
    "timedout",
];

pub(crate) fn sort(record: &Fields<'_>) -> Result<Sort, Error> {
    let kind = resource_type(record)?;
    if kind.as_deref() == Some("classicadministrators") || is_classic(record)? {
        return Ok(Sort::PassedOver(
            "a classic administrator, whose rights are not a role's",
        ));
    }
    let is_request = kind.as_ref().is_some_and(|kind| kind.ends_with("requests"));
    if is_request || record.has("requestType") {
        return Ok(Sort::PassedOver(
            "a request in Privileged Identity Management",
        ));
    }
    if is_marked_eligible(record) {
        return Ok(Sort::Qualified(Standing::Eligible));
    }
    Ok(match kind.as_deref() {
        Some("roleassignments") => Sort::Ordinary,
        Some("roleeligibilityschedules" | "roleeligibilityscheduleinstances") => {
            Sort::Qualified(Standing::Eligible)
        }
        Some("roleassignmentschedules") => schedule(record, false)?,
        // Azure lists an instance only once it has begun.
        Some("roleassignmentscheduleinstances") => schedule(record, true)?,
        Some(_) => unsure("its type is not that of a role assignment"),
        // Only the type tells a schedule that grants from one that is only eligible.
        None if has_schedule(record) => unsure("it has a schedule, but no type"),
        None => Sort::Ordinary,
    })
}

fn unsure(why: &'static str) -> Sort {
    Sort::Qualified(Standing::Unsure(why))
}

/// In lower case, and without `Microsoft.Authorization/`. Where the type is left out, the id has it.
fn resource_type(record: &Fields<'_>) -> Result<Option<String>, Error> {
    const PROVIDER: &str = "microsoft.authorization/";
    if let Some(kind) = record.outer_type().filter(|kind| kind.contains('/')) {
        let kind = kind.trim().to_ascii_lowercase();
        return Ok(Some(
            kind.strip_prefix(PROVIDER).unwrap_or(&kind).to_owned(),
        ));
    }
    let id = record.label("id")?.unwrap_or_default().to_ascii_lowercase();
    let after_provider = id
        .rsplit_once(PROVIDER)
        .and_then(|(_, rest)| rest.split_once('/'));
    Ok(after_provider.map(|(kind, _)| kind.to_owned()))
}

fn is_classic(record: &Fields<'_>) -> Result<bool, Error> {
    const NAMES: [&str; 3] = [
        "AccountAdministrator",
        "CoAdministrator",
        "ServiceAdministrator",
    ];
    let Some(names) = record.label("roleDefinitionName")? else {
        return Ok(false);
    };
    let is_classic = |name: &str| {
        NAMES
            .iter()
            .any(|classic| classic.eq_ignore_ascii_case(name.trim()))
    };
    if !names.split(';').all(is_classic) {
        return Ok(false);
    }
    // The Azure CLI writes `NA(classic admin role)` for the id. Any other id is a real role's.
    let role_id = record.keyword("roleDefinitionId")?;
    Ok(role_id.is_none_or(|id| id.contains("classic")))
}

fn is_marked_eligible(record: &Fields<'_>) -> bool {
    ["assignmentState", "assignmentType", "state"]
        .iter()
        .any(|name| {
            let value = record.label(name).ok().flatten().unwrap_or_default();
            hubauth_text::strip_prefix_any_case(value.trim(), "eligible").is_some()
        })
}

fn has_schedule(record: &Fields<'_>) -> bool {
    ["startDateTime", "endDateTime", "memberType"]
        .iter()
        .any(|name| !matches!(record.label(name), Ok(None)))
}

fn schedule(record: &Fields<'_>, has_begun: bool) -> Result<Sort, Error> {
    if let Some(status) = record.keyword("status")? {
        if ENDED.contains(&status.as_str()) {
            return Ok(Sort::PassedOver("a schedule that is not in force"));
        }
        if status != "provisioned" {
            return Ok(unsure("its status is not Provisioned"));
        }
    }
    let (Ok(start), Ok(end)) = (time(record, "startDateTime"), time(record, "endDateTime")) else {
        return Ok(unsure("a date is not of the form 2030-01-31T12:00:00Z"));
    };
    if end.is_none() && (has_begun || start.is_none()) {
        return Ok(Sort::Ordinary);
    }
    Ok(Sort::Qualified(Standing::Scheduled { start, end }))
}

struct NotADate;

/// In Unix seconds, or `None` if the record sets no such time.
fn time(record: &Fields<'_>, name: &str) -> Result<Option<i64>, NotADate> {
    let text = record.label(name).or(Err(NotADate))?;
    text.map(|text| unix_time(text.trim()).ok_or(NotADate))
        .transpose()
}
