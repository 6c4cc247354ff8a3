//! The names that a caller's own claims get in a token, as in Microsoft's SDK.

use std::borrow::Cow;

use hubauth_service::invalid_input;
use hubauth_text::strip_prefix_any_case;

use crate::{Access, Error};

pub(crate) const NAME_ID: &str = "nameid";

const REGISTERED: [&str; 11] =
    ["aud", "exp", "iat", "nbf", "iss", "actort", "acr", "azp", "c_hash", "jti", "nonce"];

/// These have one value at most.
const SINGLE: [&str; 2] = [NAME_ID, "sub"];

/// The claim types that .NET shortens when it writes a JWT.
const SHORT_NAMES: [(&str, &str); 4] = [
    ("http://schemas.xmlsoap.org/ws/2005/05/identity/claims/nameidentifier", NAME_ID),
    ("http://schemas.xmlsoap.org/ws/2005/05/identity/claims/name", "unique_name"),
    ("http://schemas.xmlsoap.org/ws/2005/05/identity/claims/emailaddress", "email"),
    ("http://schemas.microsoft.com/ws/2008/06/identity/claims/role", "role"),
];

/// A name and one of its values.
pub(crate) type Claim<'a> = (Cow<'a, str>, Cow<'a, str>);

/// Puts the values of each name together, in the order that they had.
pub(crate) fn sort(list: &mut [Claim<'_>]) {
    list.sort_by(|(one, _), (other, _)| one.cmp(other));
}

/// A claim's name as a JWT has it.
#[inline]
pub(crate) fn short_name(name: &str) -> &str {
    let short = SHORT_NAMES.iter().find(|(long, _)| long.eq_ignore_ascii_case(name));
    short.map_or(name, |(_, short)| short)
}

/// The caller's claims under the names that they get in the token, with each name's values together.
#[inline]
pub(crate) fn own_claims<'a>(access: &'a Access<'_>) -> Result<Cow<'a, [Claim<'a>]>, Error> {
    if are_ready(&access.claims) {
        return Ok(Cow::Borrowed(&access.claims));
    }
    let mut own = renamed(access)?;
    sort(&mut own);
    Ok(Cow::Owned(own))
}

/// Whether they can be written as they stand, as is usual.
#[inline]
fn are_ready(claims: &[Claim<'_>]) -> bool {
    // Each name is compared with all before it, which is quick only for a few.
    const FEW: usize = 32;
    if claims.len() > FEW {
        return false;
    }
    let mut unchecked = claims;
    while let [earlier @ .., (name, _)] = unchecked {
        let has_name = |(other, _): &Claim<'_>| other == name;
        let is_first_of_run = !earlier.last().is_some_and(has_name);
        if is_first_of_run && (!is_ordinary(name) || earlier.iter().any(has_name)) {
            return false;
        }
        unchecked = earlier;
    }
    true
}

/// Whether [`renamed`] would leave the name alone, whatever else there is.
#[inline]
fn is_ordinary(name: &str) -> bool {
    let is_shortened = short_name(name).len() != name.len();
    !(is_shortened || is_reserved(name) || is_among(name, &REGISTERED) || is_among(name, &SINGLE))
}

#[inline]
fn is_reserved(name: &str) -> bool {
    name.is_empty() || strip_prefix_any_case(name, "asrs.s.").is_some()
}

/// .NET looks claims up without regard to case.
#[inline]
fn is_among(name: &str, known: &[&str]) -> bool {
    known.iter().any(|known| name.eq_ignore_ascii_case(known))
}

fn renamed<'a>(access: &'a Access<'_>) -> Result<Vec<Claim<'a>>, Error> {
    let mut renamed = Vec::new();
    // The names that may have only one value, and have it.
    let mut filled = Vec::new();
    for (name, value) in &access.claims {
        let name = short_name(name);
        if is_reserved(name) {
            let message =
                "a claim's name is empty or starts with asrs.s., which the service reserves";
            return Err(invalid_input(message));
        }
        let is_taken = is_among(name, &REGISTERED)
            || (is_among(name, &[NAME_ID]) && access.user.is_some())
            || filled.contains(&name);
        if !is_taken && is_among(name, &SINGLE) {
            filled.push(name);
        }
        let name = if is_taken { format!("asrs.u.{name}").into() } else { name.into() };
        renamed.push((name, value.as_ref().into()));
    }
    Ok(renamed)
}
