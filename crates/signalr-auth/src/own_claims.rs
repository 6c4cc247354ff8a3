//! The names that a caller's own claims get in a token, as in Microsoft's SDK.

use std::borrow::Cow;

use hubauth_service::invalid_input;
use hubauth_text::strip_prefix_any_case;

use crate::{Access, Error};

pub(crate) const NAME_ID: &str = "nameid";

/// The claim types that .NET shortens when it writes a JWT.
const SHORT_NAMES: [(&str, &str); 4] = [
    (
        "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/nameidentifier",
        NAME_ID,
    ),
    (
        "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/name",
        "unique_name",
    ),
    (
        "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/emailaddress",
        "email",
    ),
    (
        "http://schemas.microsoft.com/ws/2008/06/identity/claims/role",
        "role",
    ),
];

/// A name and one of its values.
pub(crate) type Claim<'a> = (Cow<'a, str>, Cow<'a, str>);

/// Puts the values of each name together, in the order that they had.
pub(crate) fn sort(list: &mut [Claim<'_>]) {
    list.sort_by(|(one, _), (other, _)| one.cmp(other));
}

/// A claim's name as a JWT has it.
#[inline(always)]
pub(crate) fn short_name(name: &str) -> &str {
    let short = SHORT_NAMES
        .iter()
        .find(|(long, _)| long.eq_ignore_ascii_case(name));
    short.map_or(name, |(_, short)| short)
}

/// Whether the service takes this claim for the user, in a token that has no other.
pub(crate) fn names_the_user(name: &str) -> bool {
    matches!(kind_of(short_name(name)), Kind::NameId | Kind::Subject)
}

/// The caller's claims under the names that they get in the token, with each name's values together.
#[inline]
pub(crate) fn own_claims<'a>(access: &'a Access<'_>) -> Result<Cow<'a, [Claim<'a>]>, Error> {
    if access.are_claims_ready {
        return Ok(Cow::Borrowed(&access.claims));
    }
    let mut claims = renamed(access)?;
    sort(&mut claims);
    Ok(Cow::Owned(claims))
}

/// Whether a claim of this name can be written as it stands after `earlier`, as is usual. Inlining
/// lets the compiler do most of this for a constant name.
#[inline(always)]
pub(crate) fn can_follow(name: &str, earlier: &[Claim<'_>]) -> bool {
    // The name is compared with all before it, which is quick only for a few.
    const FEW: usize = 32;
    let has_name = |(other, _): &Claim<'_>| other == name;
    // It is then as fit as the one before it.
    if earlier.last().is_some_and(has_name) {
        return true;
    }
    is_ordinary(name) && earlier.len() < FEW && !earlier.iter().any(has_name)
}

/// Whether [`renamed`] would leave the name alone, whatever else there is.
#[inline(always)]
fn is_ordinary(name: &str) -> bool {
    matches!(kind_of(name), Kind::Ordinary) && short_name(name).len() == name.len()
}

fn renamed<'a>(access: &'a Access<'_>) -> Result<Vec<Claim<'a>>, Error> {
    let mut renamed = Vec::with_capacity(access.claims.len());
    // The names that may have only one value, and have it.
    let mut filled = Vec::new();
    for (name, value) in &access.claims {
        let name = short_name(name);
        let is_taken = match kind_of(name) {
            Kind::Reserved => {
                return Err(invalid_input(
                    "a claim's name is empty or starts with asrs.s., which the service reserves",
                ));
            }
            Kind::Ordinary => false,
            Kind::Registered => true,
            Kind::NameId if access.user.is_some() => true,
            Kind::NameId | Kind::Subject if filled.contains(&name) => true,
            Kind::NameId | Kind::Subject => {
                filled.push(name);
                false
            }
        };
        let name = if is_taken {
            format!("asrs.u.{name}").into()
        } else {
            name.into()
        };
        renamed.push((name, value.as_ref().into()));
    }
    Ok(renamed)
}

enum Kind {
    Ordinary,
    /// The service's own, or empty.
    Reserved,
    /// It has a meaning in every JWT.
    Registered,
    NameId,
    Subject,
}

/// .NET looks claims up without regard to case.
#[inline(always)]
fn kind_of(name: &str) -> Kind {
    if name.is_empty() || strip_prefix_any_case(name, "asrs.s.").is_some() {
        return Kind::Reserved;
    }
    // Room for the longest of the names below.
    let mut buffer = [0; 6];
    let Some(lower) = buffer.get_mut(..name.len()) else {
        return Kind::Ordinary;
    };
    lower.copy_from_slice(name.as_bytes());
    lower.make_ascii_lowercase();
    match &*lower {
        b"aud" | b"exp" | b"iat" | b"nbf" | b"iss" | b"jti" => Kind::Registered,
        b"actort" | b"acr" | b"azp" | b"c_hash" | b"nonce" => Kind::Registered,
        b"nameid" => Kind::NameId,
        b"sub" => Kind::Subject,
        _ => Kind::Ordinary,
    }
}
