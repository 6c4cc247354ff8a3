//! The claims of SignalR's tokens, and its limit on their length.

use token_signing::Key;
use token_signing::jwt::{self, Claims};

use crate::own_claims::{Claim, NAME_ID, own_claims};
use crate::{Access, Error, ErrorKind, MAX_TOKEN_LENGTH, Secret, UnixTime};

pub(crate) const USER_ID: &str = "asrs.s.uid";
const CLOSE_ON_EXPIRY: &str = "asrs.s.coae";
/// When the connection is closed, in Unix seconds as text.
pub(crate) const CLOSES_AT: &str = "asrs.s.aeo";

#[inline]
pub(crate) fn sign_client(
    key: &Key,
    audience: &str,
    access: &Access<'_>,
    now: UnixTime,
    expires_at: UnixTime,
) -> Result<Secret, Error> {
    let mut claims = Claims::new(audience, expires_at);
    claims.time("nbf", now).time("iat", now);
    // The service reads one name in default mode and the other in older serverless calls.
    if let Some(user) = &access.user {
        claims.text(USER_ID, user).text(NAME_ID, user);
    }
    if access.closes_on_expiry {
        claims
            .text(CLOSE_ON_EXPIRY, "true")
            .text(CLOSES_AT, &expires_at.as_secs().to_string());
    }
    let given = own_claims(access)?;
    add_all(&mut claims, &given);
    let length = jwt::signed_length(key, &claims);
    if length > MAX_TOKEN_LENGTH {
        let mut given = given.into_owned();
        if let Some(user) = &access.user {
            given.extend([user, user].map(|id| ("the user id".into(), id.clone())));
        }
        return Err(too_long(length, &given));
    }
    access.check_user()?;
    Ok(jwt::sign(key, &claims)?)
}

/// The claims that [`sign_client`] writes for `access`, but for the audience and the times.
#[cfg(feature = "http")]
pub(crate) fn listed(
    access: &Access<'_>,
    expires_at: UnixTime,
) -> Result<Vec<(String, String)>, Error> {
    let mut listed = Vec::new();
    let mut add = |name: &str, value: &str| listed.push((name.to_owned(), value.to_owned()));
    if let Some(user) = &access.user {
        add(USER_ID, user);
        add(NAME_ID, user);
    }
    if access.closes_on_expiry {
        add(CLOSE_ON_EXPIRY, "true");
        add(CLOSES_AT, &expires_at.as_secs().to_string());
    }
    for (name, value) in own_claims(access)?.iter() {
        add(name, value);
    }
    Ok(listed)
}

/// Signs a client token with claims that the service has returned, so its own names are allowed.
#[cfg(feature = "http")]
pub(crate) fn sign_returned(
    key: &Key,
    audience: &str,
    returned: &[Claim<'_>],
    now: UnixTime,
    expires_at: UnixTime,
) -> Result<Secret, Error> {
    let mut claims = Claims::new(audience, expires_at);
    claims.time("nbf", now).time("iat", now);
    add_all(&mut claims, returned);
    let length = jwt::signed_length(key, &claims);
    if length > MAX_TOKEN_LENGTH {
        return Err(too_long(length, returned));
    }
    Ok(jwt::sign(key, &claims)?)
}

/// Signs a token for the backend's own use: a REST call or a server connection.
pub(crate) fn sign_server(
    key: &Key,
    audience: &str,
    server_id: Option<&str>,
    now: UnixTime,
    expires_at: UnixTime,
) -> Result<Secret, Error> {
    let mut claims = Claims::new(audience, expires_at);
    claims.time("nbf", now).time("iat", now);
    if let Some(id) = server_id {
        claims.text(NAME_ID, id);
    }
    let length = jwt::signed_length(key, &claims);
    if length > MAX_TOKEN_LENGTH {
        let mut parts = vec![("aud".into(), audience.into())];
        parts.extend(server_id.map(|id| (NAME_ID.into(), id.into())));
        return Err(too_long(length, &parts));
    }
    Ok(jwt::sign(key, &claims)?)
}

/// The values of one name must stand together.
#[inline]
fn add_all(claims: &mut Claims, list: &[Claim<'_>]) {
    for (name, values) in by_name(list) {
        match values {
            [(_, value)] => claims.text(name, value),
            several => claims.list(name, several.iter().map(|(_, value)| value)),
        };
    }
}

fn by_name<'a, 'b>(list: &'a [Claim<'b>]) -> impl Iterator<Item = (&'a str, &'a [Claim<'b>])> {
    let runs = list.chunk_by(|(one, _), (next, _)| one == next);
    runs.filter_map(|run| Some((run.first()?.0.as_ref(), run)))
}

#[cold]
fn too_long(length: usize, claims: &[Claim<'_>]) -> Error {
    let size = |name: &str, values: &[Claim<'_>]| {
        name.len()
            + values
                .iter()
                .map(|(_, value)| value.len() + 3)
                .sum::<usize>()
    };
    let mut sizes: Vec<_> = by_name(claims)
        .map(|(name, values)| (size(name, values), name))
        .collect();
    sizes.sort_by_key(|&(size, _)| std::cmp::Reverse(size));
    let largest: Vec<_> = sizes
        .iter()
        .take(3)
        .map(|(size, name)| format!("{name:.60} ({size} bytes)"))
        .collect();
    let message = format!(
        "the token would have {length} characters, and SignalR's limit is {MAX_TOKEN_LENGTH}; the \
         largest claims are {}. Keep such data on your server and look it up by user id",
        largest.join(", "),
    );
    Error::new(ErrorKind::TokenTooLong, message)
}
