//! What Service Bus's requests take in place of a hub's options.

use std::time::Duration;

use http::{HeaderMap, HeaderValue};
use hubauth_core::Error;
use serde_json::{Map, Value};

use crate::{Request, RequestExt, invalid_input};

const PROPERTIES: &str = "brokerproperties";
pub(super) const BROKER_TIME_TO_LIVE: &str = "TimeToLive";

/// Marks a request as Service Bus's. Only a send has an option.
pub fn for_broker(request: Request, is_send: bool) -> Request {
    request.with_options(if is_send { &[BROKER_TIME_TO_LIVE] } else { &[] })
}

impl Request {
    pub(super) fn broker_time_to_live(mut self, duration: Duration) -> Self {
        if duration.is_zero() {
            return self.require(Err(invalid_input("a message must live for some time")));
        }
        if self.route.broker_time_to_live.replace(duration).is_some() {
            return self.require(Err(invalid_input(
                "the message's time to live is given twice",
            )));
        }
        self
    }
}

/// Adds the time to the properties that the caller may have set as a header.
pub(super) fn add_time_to_live(headers: &mut HeaderMap, duration: Duration) -> Result<(), Error> {
    let unfit =
        || invalid_input("the header BrokerProperties must be a JSON object without TimeToLive");
    let given = headers
        .get(PROPERTIES)
        .map_or(b"{}".as_slice(), HeaderValue::as_bytes);
    let properties: Map<String, Value> = serde_json::from_slice(given).map_err(|_| unfit())?;
    if properties
        .keys()
        .any(|name| name.eq_ignore_ascii_case(BROKER_TIME_TO_LIVE))
    {
        return Err(unfit());
    }
    // The caller's own text is kept, since its escapes may be what lets a header carry it.
    let rest = given.trim_ascii().strip_prefix(b"{").ok_or_else(unfit)?;
    let comma = if properties.is_empty() { "" } else { "," };
    let start = format!(
        r#"{{"{BROKER_TIME_TO_LIVE}":{}{comma}"#,
        duration.as_secs_f64()
    );
    let value = HeaderValue::from_bytes(&[start.as_bytes(), rest].concat()).map_err(|_| unfit())?;
    headers.insert(PROPERTIES, value);
    Ok(())
}
