//! The XML of the administration routes.

use axum::response::Response;

use super::entities::EntityKind;
use crate::http::{empty, with_header};

const FIELDS: [(&str, &str); 19] = [
    ("LockDuration", "PT1M"),
    ("MaxSizeInMegabytes", "16"),
    ("RequiresDuplicateDetection", "false"),
    ("RequiresSession", "false"),
    ("DefaultMessageTimeToLive", "P14D"),
    ("DeadLetteringOnMessageExpiration", "false"),
    ("DeadLetteringOnFilterEvaluationExceptions", "true"),
    ("DuplicateDetectionHistoryTimeWindow", "PT10M"),
    ("MaxDeliveryCount", "10"),
    ("EnableBatchedOperations", "true"),
    ("SizeInBytes", "0"),
    ("Status", "Active"),
    ("SupportOrdering", "true"),
    ("AutoDeleteOnIdle", "P14D"),
    ("EnablePartitioning", "false"),
    ("EnableExpress", "false"),
    ("IsAnonymousAccessible", "false"),
    ("MaxMessageSizeInKilobytes", "1024"),
    ("EntityAvailabilityStatus", "Available"),
];
const ATOM: &str = r#"xmlns="http://www.w3.org/2005/Atom""#;

/// Azure answers so for an absent entity, and its SDKs read that as "not found".
pub(super) fn public_feed() -> Response {
    xml(
        200,
        format!(r#"<feed {ATOM}><title type="text">Publicly Listed Services</title></feed>"#),
    )
}

pub(super) fn entity(kind: EntityKind, path: &str, endpoint: &str) -> Response {
    xml(200, entry(kind, path, endpoint))
}

pub(super) fn feed<'a>(
    kind: EntityKind,
    paths: impl Iterator<Item = &'a str>,
    endpoint: &str,
) -> Response {
    let entries: String = paths.map(|path| entry(kind, path, endpoint)).collect();
    xml(
        200,
        format!(r#"<feed {ATOM}><title type="text">{kind:?}s</title>{entries}</feed>"#),
    )
}

fn entry(kind: EntityKind, path: &str, endpoint: &str) -> String {
    let fields: String = FIELDS
        .iter()
        .map(|(name, value)| format!("<{name}>{value}</{name}>"))
        .collect();
    let id = escaped(path);
    let title = escaped(path.rsplit("/subscriptions/").next().unwrap_or(path));
    format!(
        r#"<entry {ATOM}><id>{endpoint}/{id}</id><title type="text">{title}</title><content type="application/xml"><{kind:?}Description xmlns="http://schemas.microsoft.com/netservices/2010/10/servicebus/connect">{fields}</{kind:?}Description></content></entry>"#
    )
}

pub(super) fn xml(status: u16, body: String) -> Response {
    let kind = if status == 200 {
        "application/atom+xml; charset=utf-8"
    } else {
        "application/xml; charset=utf-8"
    };
    with_header(empty(status), "content-type", kind).map(|_| body.into())
}

pub(super) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}
