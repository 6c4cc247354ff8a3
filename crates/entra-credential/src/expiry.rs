//! The forms in which hosts write when a token ends.

use azure_core::time::parse_rfc3339;
use serde_json::Value;

/// Whole seconds, from a number or from a string that holds one.
pub(crate) fn seconds(value: &Value) -> Option<u64> {
    let text = value
        .as_str()
        .map_or_else(|| value.to_string(), str::to_owned);
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    whole
        .parse()
        .ok()
        .filter(|_| fraction.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Seconds since 1970, from those or from a date with its zone.
pub(crate) fn unix_seconds(value: &Value) -> Option<u64> {
    if let Some(seconds) = seconds(value) {
        return Some(seconds);
    }
    let text = value.as_str()?;
    let rfc3339 = from_american(text).unwrap_or_else(|| text.replacen(' ', "T", 1));
    parse_rfc3339(&rfc3339)
        .ok()?
        .unix_timestamp()
        .try_into()
        .ok()
}

/// Rewrites App Service's `06/20/2030 14:57:58 +00:00`, which on Windows is
/// `6/20/2030 2:57:58 PM +00:00`, in the form of RFC 3339.
fn from_american(text: &str) -> Option<String> {
    let words: Vec<_> = text.split_whitespace().collect();
    let [date, time, half_of_day @ .., zone] = words.as_slice() else {
        return None;
    };
    let (month, rest) = date.split_once('/')?;
    let (day, year) = rest.split_once('/')?;
    let (hour, minute_and_second) = time.split_once(':')?;
    let hour = match (half_of_day, hour.parse::<u8>().ok()?) {
        ([], hour) => hour,
        (["AM"], hour @ 1..=12) => hour % 12,
        (["PM"], hour @ 1..=12) => hour % 12 + 12,
        _ => return None,
    };
    Some(format!(
        "{year}-{month:0>2}-{day:0>2}T{hour:02}:{minute_and_second}{zone}"
    ))
}
