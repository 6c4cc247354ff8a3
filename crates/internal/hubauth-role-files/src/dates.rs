//! The dates of schedules. They are read here because `rbac-model`'s build may gain no date crate.

/// Reads RFC 3339, or the `/Date(milliseconds)/` of Windows PowerShell. ARM's times are in UTC, so
/// one without an offset is too.
pub(crate) fn unix_time(text: &str) -> Option<i64> {
    if let Some(milliseconds) = text.strip_prefix("/Date(") {
        return Some(milliseconds.strip_suffix(")/")?.parse::<i64>().ok()? / 1000);
    }
    let (date, rest) = text.split_once(['T', 't', ' '])?;
    let zone_start = rest.find(['Z', 'z', '+', '-']).unwrap_or(rest.len());
    let (time, zone) = rest.split_at(zone_start);
    let (hour, rest) = time.split('.').next()?.split_once(':')?;
    let (minute, second) = rest.split_once(':')?;
    let time_of_day = seconds(hour, minute)? + number(second, 60)?;
    Some(days_since_1970(date)? * 86_400 + time_of_day - utc_offset(zone)?)
}

fn days_since_1970(date: &str) -> Option<i64> {
    let (year, rest) = date.split_once('-')?;
    let (month, day) = rest.split_once('-')?;
    let year = number(year, 9999).filter(|&year| year >= 1000)?;
    let february = 28 + days_before(year + 1) - days_before(year) - 365;
    let lengths = [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let (&length, earlier) = lengths.get(..month.parse().ok()?)?.split_last()?;
    let day = number(day, length).filter(|&day| day >= 1)?;
    Some(days_before(year) - days_before(1970) + earlier.iter().sum::<i64>() + day - 1)
}

/// From the start of the year 1.
fn days_before(year: i64) -> i64 {
    let years = year - 1;
    let leap_days = years / 4 - years / 100 + years / 400;
    years * 365 + leap_days
}

/// In seconds, from `Z`, `+01:00` or `-0530`.
fn utc_offset(zone: &str) -> Option<i64> {
    if matches!(zone, "" | "Z" | "z") {
        return Some(0);
    }
    let digits = zone.strip_prefix(['+', '-'])?;
    let (hours, minutes) = digits.split_once(':').or(digits.split_at_checked(2))?;
    let sign = if zone.starts_with('-') { -1 } else { 1 };
    Some(sign * seconds(hours, minutes)?)
}

fn seconds(hours: &str, minutes: &str) -> Option<i64> {
    Some(number(hours, 23)? * 3600 + number(minutes, 59)? * 60)
}

fn number(text: &str, most: i64) -> Option<i64> {
    let number = text.parse::<u16>().ok()?.into();
    (number <= most).then_some(number)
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
            ("1900-3-1T00:00:00Z", Some(-2203891200)),
            ("9999-12-31T23:59:59Z", Some(253402300799)),
            ("2026-02-31T00:00:00Z", None),
            ("2100-02-29T00:00:00Z", None),
            ("2026-04-31T00:00:00Z", None),
            ("2026-00-01T00:00:00Z", None),
            ("2026-01-00T00:00:00Z", None),
            ("2026-13-01T00:00:00Z", None),
            ("01-02-03T00:00:00Z", None),
            ("2026-01-01T00:00:00+1", None),
        ];
        for (text, expected) in rows {
            assert_eq!(unix_time(text), expected, "{text}");
        }
    }
}
