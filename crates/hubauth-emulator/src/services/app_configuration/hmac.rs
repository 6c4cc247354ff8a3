//! Requests that are signed with an access key. A refusal's code is Azure's `error_description`.

use std::time::Duration;

use hubauth_core::UnixTime;
use servicebus_auth::rules::{KeySlot, Level, Rule};
use token_signing::app_configuration::{AccessKey, content_hash};

use super::store::key_id;
use crate::http::{Call, Refusal};
use crate::services::visit::Visit;

const MAX_SKEW: Duration = Duration::from_secs(15 * 60);

pub(super) fn authorize(visit: &Visit<'_>, call: &Call) -> Result<(), Refusal> {
    let parameters = call
        .header("authorization")
        .and_then(|value| value.strip_prefix("HMAC-SHA256 "));
    let parameters =
        parameters.ok_or_else(|| Refusal::new(401, "the request has no signature or token"))?;
    let parameter = |name: &str| {
        let mut pairs = parameters
            .split(['&', ','])
            .filter_map(|pair| pair.trim().split_once('='));
        let found = pairs.find(|(own, _)| *own == name).map(|(_, value)| value);
        found.ok_or_else(|| refused("Credential, SignedHeaders and Signature are required"))
    };
    let names = parameter("SignedHeaders")?.to_ascii_lowercase();
    let names = Vec::from_iter(names.split(';'));
    let date_name = if call.header("x-ms-date").is_some() {
        "x-ms-date"
    } else {
        "date"
    };
    if ![date_name, "host", "x-ms-content-sha256"]
        .iter()
        .all(|name| names.contains(name))
    {
        return Err(refused(
            "The date, host and x-ms-content-sha256 are required as signed headers",
        ));
    }
    let values: Option<Vec<_>> = names.iter().map(|name| call.header(name)).collect();
    let values = values.ok_or_else(|| refused("A signed request header is not provided"))?;

    let date = call
        .header(date_name)
        .and_then(parse_date)
        .ok_or_else(|| refused("Invalid access token date"))?;
    if visit
        .now
        .saturating_since(date)
        .max(date.saturating_since(visit.now))
        > MAX_SKEW
    {
        return Err(refused("The access token has expired"));
    }
    let id = parameter("Credential")?;
    let keys = [KeySlot::Primary, KeySlot::Secondary]
        .map(|slot| visit.resource.key(Level::Namespace, Rule::ROOT, slot));
    let key = keys.into_iter().flatten().find(|key| key_id(key) == id);
    let key = key
        .and_then(|key| AccessKey::new(key.expose_secret()))
        .ok_or_else(|| refused("Invalid Credential"))?;
    let has_its_body = call.header("x-ms-content-sha256") == Some(&content_hash(&call.body));
    if !has_its_body
        || !key.verifies(
            call.method(),
            &call.url(""),
            &values,
            parameter("Signature")?,
        )
    {
        return Err(refused("Invalid Signature"));
    }
    Ok(())
}

/// An HTTP date, or `Jan, 15 2027 08:00:00.000000 GMT`, as Microsoft's Python client writes it.
fn parse_date(text: &str) -> Option<UnixTime> {
    if let Ok(time) = httpdate::parse_http_date(text) {
        return Some(time.into());
    }
    let (month, rest) = text.split_once(", ")?;
    let (day, year_and_time) = rest.split_once('.')?.0.split_once(' ')?;
    // The parser checks the day of the week, which this form lacks.
    let with_weekday = |weekday| {
        httpdate::parse_http_date(&format!("{weekday}, {day} {month} {year_and_time} GMT")).ok()
    };
    ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
        .into_iter()
        .find_map(with_weekday)
        .map(UnixTime::from)
}

fn refused(description: &'static str) -> Refusal {
    Refusal::new(401, description).coded(description)
}
