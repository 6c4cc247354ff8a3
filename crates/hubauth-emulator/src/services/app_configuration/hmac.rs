//! Requests that are signed with an access key. A refusal's code is Azure's `error_description`.

use std::time::Duration;

use hubauth_core::UnixTime;
use time::UtcDateTime;
use time::macros::format_description;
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
        let found = pairs.find(|(key, _)| *key == name).map(|(_, value)| value);
        found.ok_or_else(|| refused("Credential, SignedHeaders and Signature are required"))
    };

    // The signature must cover the date, the host and the body.
    let names = parameter("SignedHeaders")?.to_ascii_lowercase();
    let names = Vec::from_iter(names.split(';'));
    let date_name = if call.header("x-ms-date").is_some() {
        "x-ms-date"
    } else {
        "date"
    };
    let required = [date_name, "host", "x-ms-content-sha256"];
    if !required.iter().all(|name| names.contains(name)) {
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
    let age = visit.now.saturating_since(date);
    let lead = date.saturating_since(visit.now);
    if age > MAX_SKEW || lead > MAX_SKEW {
        return Err(refused("The access token has expired"));
    }

    let id = parameter("Credential")?;
    let mut keys = visit.resource.access_keys().into_iter().flatten();
    let key = keys.find(|key| key_id(key) == id);
    let key = key
        .and_then(|key| AccessKey::new(key.expose_secret()))
        .ok_or_else(|| refused("Invalid Credential"))?;
    let has_its_body = call.header("x-ms-content-sha256") == Some(&content_hash(&call.body));
    let target = call.url("");
    if !has_its_body || !key.verifies(call.method(), &target, &values, parameter("Signature")?) {
        return Err(refused("Invalid Signature"));
    }
    Ok(())
}

/// An HTTP date, or `Jan, 15 2027 08:00:00.000000 GMT`, as Microsoft's Python client writes it.
fn parse_date(text: &str) -> Option<UnixTime> {
    if let Ok(time) = httpdate::parse_http_date(text) {
        return Some(time.into());
    }
    let (whole_seconds, _) = text.split_once('.')?;
    let form = format_description!("[month repr:short], [day] [year] [hour]:[minute]:[second]");
    let time = UtcDateTime::parse(whole_seconds, form).ok()?;
    let seconds = time.unix_timestamp().try_into().ok()?;
    Some(UnixTime::from_secs(seconds))
}

fn refused(description: &'static str) -> Refusal {
    Refusal::new(401, description).coded(description)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_is_read_in_either_form() {
        let time = Some(UnixTime::from_secs(1_800_000_000));
        assert_eq!(parse_date("Fri, 15 Jan 2027 08:00:00 GMT"), time);
        assert_eq!(parse_date("Jan, 15 2027 08:00:00.000000 GMT"), time);
        assert_eq!(parse_date("Feb, 30 2027 08:00:00.000000 GMT"), None);
        assert_eq!(parse_date("Jan, 15 1969 08:00:00.000000 GMT"), None);
    }
}
