//! The claims that are in force on a connection: its user, when it is closed, and refreshing them.

use hubauth_core::UnixTime;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::http::{Answer, Call, Refusal, json};
use crate::services::hubs::admission::require_version;
use crate::services::hubs::connections::Client;
use crate::services::hubs::refusals::no_connection;
use crate::services::hubs::state::Hubs;
use crate::services::visit::Visit;

const CLOSE_ON_EXPIRY: &str = "asrs.s.coae";
const CLOSES_AT: &str = "asrs.s.aeo";

pub(super) type Claims = Vec<(String, String)>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Body {
    connection_token: String,
    expire_time: Option<String>,
    claims: Option<Vec<Claim>>,
}

#[derive(Serialize, Deserialize)]
struct Claim {
    r#type: String,
    value: String,
}

pub(super) fn user(claims: &Claims) -> Option<&str> {
    ["asrs.s.uid", "nameid", "sub"]
        .into_iter()
        .find_map(|name| get(claims, name))
}

/// It takes both claims. A token's own expiry closes nothing.
pub(super) fn closes_at(claims: &Claims) -> Option<UnixTime> {
    get(claims, CLOSE_ON_EXPIRY).filter(|flag| flag.eq_ignore_ascii_case("true"))?;
    get(claims, CLOSES_AT)?
        .parse()
        .ok()
        .map(UnixTime::from_secs)
}

fn get<'a>(claims: &'a Claims, name: &str) -> Option<&'a str> {
    claims
        .iter()
        .find(|(claim, _)| claim == name)
        .map(|(_, value)| value.as_str())
}

pub(super) fn read(visit: &mut Visit<'_>, call: &Call, hub: &str) -> Answer {
    let body = body(call)?;
    Ok(in_force(client(visit, hub, &body.connection_token)?))
}

pub(super) fn refresh(visit: &mut Visit<'_>, call: &Call, hub: &str) -> Answer {
    let body = body(call)?;
    let expires_at = body
        .expire_time
        .as_deref()
        .and_then(utc_time)
        .filter(|&time| time > visit.now);
    let expires_at =
        expires_at.ok_or_else(|| Refusal::new(400, "expireTime must be a later time in UTC"))?;
    let client = client(visit, hub, &body.connection_token)?;
    // Without claims the user is not compared at all.
    if let Some(given) = body.claims.filter(|claims| !claims.is_empty()) {
        let given: Claims = given
            .into_iter()
            .map(|claim| (claim.r#type, claim.value))
            .collect();
        if user(&given) != client.user.as_deref() {
            return Err(Refusal::new(403, "the connection is another user's"));
        }
        client.claims = given;
    }
    // .NET's last date stands for keeping the deadline.
    if expires_at < UnixTime::LATEST {
        for (_, value) in client
            .claims
            .iter_mut()
            .filter(|(name, _)| name == CLOSES_AT)
        {
            *value = expires_at.as_secs().to_string();
        }
    }
    Ok(in_force(client))
}

fn body(call: &Call) -> Result<Body, Refusal> {
    require_version(call, "2026-07-01")?;
    serde_json::from_slice(&call.body)
        .map_err(|_| Refusal::new(400, "expected a JSON body with a connectionToken"))
}

fn utc_time(text: &str) -> Option<UnixTime> {
    humantime::parse_rfc3339(&text.replace("+00:00", "Z"))
        .ok()
        .map(UnixTime::from)
}

fn client<'a>(
    visit: &'a mut Visit<'_>,
    hub: &'a str,
    token: &str,
) -> Result<&'a mut Client, Refusal> {
    let connections = &mut visit.resource.contents_mut::<Hubs>()?.connections;
    let mut clients = connections
        .of_hub(hub)
        .map(|connection| &mut connection.client);
    clients
        .find(|client| client.token.as_deref() == Some(token))
        .ok_or_else(no_connection)
}

fn in_force(client: &Client) -> axum::response::Response {
    let claims = client
        .claims
        .iter()
        .cloned()
        .map(|(r#type, value)| Claim { r#type, value });
    json(200, &json!({ "claims": Vec::from_iter(claims) }))
}
