//! What Service Bus's refusals mean. It answers 401 for a missing right too, and 403 for a full
//! entity, so only its words tell. They vary by route and by year.

use hubauth_http::Response;

use super::Cause;
use crate::online::reply::service_words;

/// In lower case. Each comes only after the token itself was accepted.
const RIGHT_MISSING: [&str; 5] = [
    "claim(s) are required",
    "claims required",
    "claim is required",
    "unauthorized access for '",
    "authorization failed for specified action",
];

/// Words in lower case that rule out a wrong key, each with what to do.
const STATED_CAUSES: [(&str, &str); 2] = [
    (
        "geodr failover",
        "the namespace has failed over or been migrated, and this connection leads to the old one; \
         use the alias's connection string, and make a new client or restart, so that it connects anew",
    ),
    (
        "localauthdisabled",
        "local authentication is off for the namespace; use Microsoft Entra ID, or turn it on",
    ),
];

/// How a 404 starts for an entity that does not exist.
const NO_ENTITY: [&str; 2] = ["40400", "the messaging entity"];

pub(super) fn cause(response: &Response) -> Cause {
    let words = service_words(response).to_ascii_lowercase();
    let is_own_error = String::from_utf8_lossy(response.body()).contains("<Error><Code>");
    match response.status().as_u16() {
        401 if stated_cause(response).is_some() => Cause::TokenRefused,
        401 | 403 if words.contains("ip has been prevented") => Cause::NetworkRules,
        401 | 403 if RIGHT_MISSING.iter().any(|mark| words.contains(mark)) => Cause::RightMissing,
        401 if words.contains("40100: unauthorized") || words.contains("subcode=40100") => {
            Cause::RightMissingOrOtherTenant
        }
        401 => Cause::TokenRefused,
        410 if is_own_error => Cause::NoEntity,
        // A 404 may also be about a message, a lock or a route.
        404 if is_own_error && NO_ENTITY.iter().any(|mark| words.contains(mark)) => Cause::NoEntity,
        _ => Cause::Other,
    }
}

/// Whether Service Bus says that it accepted the token, and that the token lacks a right.
pub fn lacks_a_right(response: &Response) -> bool {
    matches!(cause(response), Cause::RightMissing)
}

/// What to do, if Service Bus names a cause that lies neither in the token nor in its rights.
pub fn stated_cause(response: &Response) -> Option<&'static str> {
    let words = service_words(response).to_ascii_lowercase();
    let stated = STATED_CAUSES.iter().find(|(mark, _)| words.contains(mark));
    stated.map(|&(_, advice)| advice)
}
