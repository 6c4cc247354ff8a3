//! Records that have an assignment's fields, but may grant nothing: those of Privileged Identity
//! Management, and classic administrators.

use super::record::Record;
use crate::Error;
use crate::standing::Standing;

/// What a record with a principal, a role and a scope is.
pub(super) enum Sort {
    Assignment(Option<Standing>),
    /// It grants nothing that a role decides. The text says what it is.
    PassedOver(&'static str),
}

const UNKNOWN_TYPE: Standing = Standing::Unsure("its type is not that of a role assignment");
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

pub(super) fn sort(record: &Record<'_>) -> Result<Sort, Error> {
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
    let standing = match kind.as_deref() {
        _ if is_marked_eligible(record) => Some(Standing::Eligible),
        Some("roleeligibilityschedules" | "roleeligibilityscheduleinstances") => {
            Some(Standing::Eligible)
        }
        Some("roleassignmentschedules") => return schedule(record, false),
        Some("roleassignmentscheduleinstances") => return schedule(record, true),
        Some("roleassignments") => None,
        Some(_) => Some(UNKNOWN_TYPE),
        // Only the type tells a schedule that grants from one that is only eligible.
        None if has_schedule(record) => Some(Standing::Unsure("it has a schedule, but no type")),
        None => None,
    };
    Ok(Sort::Assignment(standing))
}

/// In lower case, and without `Microsoft.Authorization/`. Where the type is left out, the id has it.
fn resource_type(record: &Record<'_>) -> Result<Option<String>, Error> {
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

fn is_classic(record: &Record<'_>) -> Result<bool, Error> {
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
            .any(|own| own.eq_ignore_ascii_case(name.trim()))
    };
    // The Azure CLI writes `NA(classic admin role)` for the id.
    let has_role = |id: &str| !id.to_ascii_lowercase().contains("classic");
    Ok(names.split(';').all(is_classic)
        && !record
            .text("roleDefinitionId")?
            .is_some_and(|id| has_role(&id)))
}

fn is_marked_eligible(record: &Record<'_>) -> bool {
    ["assignmentState", "assignmentType", "state"]
        .iter()
        .any(|name| {
            let value = record.label(name).ok().flatten().unwrap_or_default();
            hubauth_text::strip_prefix_any_case(value.trim(), "eligible").is_some()
        })
}

fn has_schedule(record: &Record<'_>) -> bool {
    ["startDateTime", "endDateTime", "memberType"]
        .iter()
        .any(|name| !matches!(record.label(name), Ok(None)))
}

/// Azure lists an instance only once it has begun.
fn schedule(record: &Record<'_>, has_begun: bool) -> Result<Sort, Error> {
    let status = record
        .text("status")?
        .map(|status| status.trim().to_ascii_lowercase());
    let time = |name| {
        record
            .label(name)
            .ok()?
            .map_or(Some(None), |text| unix_time(text.trim()).map(Some))
    };
    let standing = match (
        status.as_deref(),
        time("startDateTime"),
        time("endDateTime"),
    ) {
        (Some(status), ..) if ENDED.contains(&status) => {
            return Ok(Sort::PassedOver("a schedule that is not in force"));
        }
        (Some(status), ..) if status != "provisioned" => {
            Some(Standing::Unsure("its status is not Provisioned"))
        }
        (_, Some(None), Some(None)) => None,
        (_, Some(_), Some(None)) if has_begun => None,
        (_, Some(start), Some(end)) => Some(Standing::Scheduled { start, end }),
        _ => Some(Standing::Unsure(
            "a date is not of the form 2030-01-31T12:00:00Z",
        )),
    };
    Ok(Sort::Assignment(standing))
}

/// Reads RFC 3339, or the `/Date(milliseconds)/` of Windows PowerShell. ARM's times are in UTC, so
/// one without an offset is too.
fn unix_time(text: &str) -> Option<i64> {
    if let Some(milliseconds) = text.strip_prefix("/Date(") {
        return Some(milliseconds.strip_suffix(")/")?.parse::<i64>().ok()? / 1000);
    }
    let (date, rest) = text.split_once(['T', 't', ' '])?;
    let (time, zone) = rest.split_at(rest.find(['Z', 'z', '+', '-']).unwrap_or(rest.len()));
    let [year, month, day] = numbers(date, '-', [9999, 12, 31])?;
    let [hour, minute, second] = numbers(time.split('.').next()?, ':', [23, 59, 60])?;
    let offset = match zone.split_at_checked(1) {
        None | Some(("Z" | "z", "")) => 0,
        Some((sign, offset)) => {
            let (hours, minutes) = offset.split_once(':').or(offset.split_at_checked(2))?;
            let ([hours], [minutes]) = (numbers(hours, ':', [23])?, numbers(minutes, ':', [59])?);
            (hours * 3600 + minutes * 60) * if sign == "-" { -1 } else { 1 }
        }
    };
    if year < 1000 || month == 0 || day == 0 {
        return None;
    }
    // In a year that starts with March, the leap day comes last.
    let (year, month) = if month > 2 {
        (year, month - 3)
    } else {
        (year - 1, month + 9)
    };
    let leap_days = year / 4 - year / 100 + year / 400;
    const DAYS_TO_1970: i64 = 719_468;
    let days = year * 365 + leap_days + (153 * month + 2) / 5 + day - 1 - DAYS_TO_1970;
    Some(days * 86_400 + hour * 3600 + minute * 60 + second - offset)
}

/// Exactly `N` numbers, each at most its limit.
fn numbers<const N: usize>(text: &str, separator: char, limits: [u16; N]) -> Option<[i64; N]> {
    let mut parts = text.split(separator);
    let mut numbers = [0; N];
    for (number, limit) in numbers.iter_mut().zip(limits) {
        *number = parts
            .next()?
            .parse::<u16>()
            .ok()
            .filter(|&own| own <= limit)?
            .into();
    }
    parts.next().is_none().then_some(numbers)
}

#[cfg(test)]
mod tests {
    use super::unix_time;

    /// The expected values are those of `date -u -d TEXT +%s`.
    #[test]
    fn times_are_read_as_gnu_date_reads_them() {
        let rows = [
            ("1970-01-01T00:00:00Z", Some(0)),
            ("2000-02-29T12:00:00.5Z", Some(951825600)),
            ("2100-03-01T00:00:00-05:30", Some(4107562200)),
            ("2026-12-31 23:59:59", Some(1798761599)),
            ("1970-01-01T02:00:00+0100", Some(3600)),
            ("2026-13-01T00:00:00Z", None),
            ("01-02-03T00:00:00Z", None),
            ("2026-01-01T00:00:00+1", None),
        ];
        for (text, expected) in rows {
            assert_eq!(unix_time(text), expected, "{text}");
        }
    }
}
