//! Giving an open connection a new token, without reconnecting.

use hubauth_hub::HubEndpoints;
use hubauth_service::online::bad_reply;
use hubauth_service::{ServiceEndpoint, expiry, invalid_input, misconfigured};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::json;
use token_signing::Key;

use crate::claims::{self, CLOSES_AT, USER_ID};
use crate::http::Method;
use crate::own_claims::{self, Claim, NAME_ID};
use crate::protocol::SignalR;
use crate::{Access, Error, ErrorKind, Secret, UnixTime, requests};

/// The header in which a client's `/refresh` request names its connection.
pub const CONNECTION_TOKEN_HEADER: &str = "x-signalr-connection-token";

/// A connection's new token. It serializes as `{"accessToken","tokenLifetimeSeconds"}`, which a client
/// expects from `/refresh` with status 200.
#[derive(Debug, Clone)]
pub struct RefreshReply {
    token: Secret,
    signed_at: UnixTime,
    valid_until: UnixTime,
}

impl RefreshReply {
    /// The bearer token.
    pub fn token(&self) -> &Secret {
        &self.token
    }

    /// Until when the token can be relied on.
    pub fn valid_until(&self) -> UnixTime {
        self.valid_until
    }
}

impl Serialize for RefreshReply {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let lifetime = self.valid_until.saturating_since(self.signed_at);
        let mut reply = serializer.serialize_struct("RefreshReply", 2)?;
        reply.serialize_field("accessToken", self.token.expose_secret())?;
        reply.serialize_field("tokenLifetimeSeconds", &lifetime.as_secs())?;
        reply.end()
    }
}

#[derive(Serialize, Deserialize)]
struct WireClaim {
    #[serde(alias = "Type")]
    r#type: String,
    #[serde(alias = "Value")]
    value: String,
}

#[derive(Deserialize)]
struct InForce {
    #[serde(alias = "Claims")]
    claims: Vec<WireClaim>,
}

pub(crate) async fn refresh(
    endpoints: &HubEndpoints<SignalR>,
    connection_token: &str,
    access: &Access<'_>,
) -> Result<RefreshReply, Error> {
    // The service tells whose connection it is only by the claims. With no user, any would do.
    let Some(user) = access.user.as_deref() else {
        return Err(invalid_input("a refresh needs the caller's user id"));
    };
    if connection_token.is_empty() {
        return Err(invalid_input("the connection token is empty"));
    }
    if endpoints.settings().generate_token {
        return Err(misconfigured(
            "a refresh signs claims, which :generateToken cannot; use a temporary key",
        ));
    }
    let expires_at = expiry(endpoints.now(), access.ttl)?.min(UnixTime::LATEST);
    check_length(endpoints, access, expires_at)?;
    let listed = claims::listed(access, expires_at)?.into_iter();
    let body = json!({
        "connectionToken": connection_token,
        "expireTime": expires_at.to_string(),
        "claims": Vec::from_iter(listed.map(|(r#type, value)| WireClaim { r#type, value })),
    });
    let request = requests::route(
        Method::POST,
        &access.hub,
        "/connections/:refreshAuth",
        &[],
        &[],
    )
    .query("api-version", "2026-07-01")
    .json(&body);
    let (owner, response) = endpoints.ask_owner(&request).await?;

    let in_force: InForce = serde_json::from_slice(response.body())
        .map_err(|_| bad_reply("expected the connection's claims in the reply"))?;
    let returned = lasting(&in_force.claims);
    check_user(&returned, user)?;
    let closes_at = values_of(&returned, CLOSES_AT)
        .first()
        .and_then(|text| text.parse().ok());
    let expires_at = closes_at.map_or(expires_at, |seconds| {
        expires_at.min(UnixTime::from_secs(seconds))
    });
    sign(&owner, &access.hub, &returned, expires_at).await
}

/// The call changes the connection, so a token that could not be signed afterwards is refused before it.
fn check_length(
    endpoints: &HubEndpoints<SignalR>,
    access: &Access<'_>,
    expires_at: UnixTime,
) -> Result<(), Error> {
    // A temporary key may not have been fetched yet. This one has an id of the usual length.
    let stand_in = Key::new("only its length counts")
        .with_id("00000000-0000-0000-0000-000000000000")
        .with_algorithm(endpoints.settings().algorithm);
    for endpoint in endpoints.all() {
        let key = endpoint
            .protocol
            .key(&endpoint.resource)
            .unwrap_or(&stand_in);
        let audience = endpoint.protocol.client_audience(&access.hub);
        claims::sign_client(key, &audience, access, endpoints.now(), expires_at)?;
    }
    Ok(())
}

/// The audience and the times belong to the old token.
fn lasting(in_force: &[WireClaim]) -> Vec<Claim<'_>> {
    let mut lasting = Vec::new();
    for WireClaim { r#type, value } in in_force {
        let name = own_claims::short_name(r#type);
        if !["aud", "exp", "iat", "nbf"].contains(&name) {
            lasting.push((name.into(), value.into()));
        }
    }
    own_claims::sort(&mut lasting);
    lasting
}

fn values_of<'a>(claims: &'a [Claim<'_>], name: &str) -> Vec<&'a str> {
    claims
        .iter()
        .filter(|(claim, _)| claim == name)
        .map(|(_, value)| value.as_ref())
        .collect()
}

/// The service has compared the users. This keeps a token for someone else from ever being signed.
fn check_user(returned: &[Claim<'_>], user: &str) -> Result<(), Error> {
    let mut named = values_of(returned, USER_ID);
    if named.is_empty() {
        named = values_of(returned, NAME_ID);
    }
    if named.is_empty() {
        return Err(bad_reply("the reply's claims name no user"));
    }
    if named.iter().any(|name| *name != user) {
        return Err(Error::new(
            ErrorKind::Forbidden,
            "the connection is another user's",
        ));
    }
    Ok(())
}

async fn sign(
    owner: &ServiceEndpoint<SignalR>,
    hub: &str,
    returned: &[Claim<'_>],
    expires_at: UnixTime,
) -> Result<RefreshReply, Error> {
    let sign_with = |key: &Key, key_ends: UnixTime| {
        let now = owner.resource.now();
        if expires_at <= now {
            return Err(bad_reply(
                "by the reply's claims, the connection has expired",
            ));
        }
        let audience = owner.protocol.client_audience(hub);
        let token = claims::sign_returned(key, &audience, returned, now, expires_at)?;
        Ok(RefreshReply {
            token,
            signed_at: now,
            valid_until: expires_at.min(key_ends),
        })
    };
    #[cfg(feature = "entra")]
    if owner.resource.is_entra() {
        let lease = owner.protocol.temporary_key.get().await?;
        return sign_with(lease.value(), lease.valid_until());
    }
    sign_with(owner.protocol.key(&owner.resource)?, UnixTime::LATEST)
}
