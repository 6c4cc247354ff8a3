//! Checks of the names and lifetimes that callers pass in.

use std::time::Duration;

use hubauth_core::{Error, ErrorKind, UnixTime};

/// An error of the kind [`ErrorKind::InvalidInput`].
pub fn invalid_input(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::InvalidInput, message)
}

/// An error of the kind [`ErrorKind::Configuration`].
pub fn misconfigured(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::Configuration, message)
}

/// SignalR and Web PubSub have the same rule for hub names.
#[inline]
pub fn check_hub_name(hub: &str) -> Result<(), Error> {
    let allowed =
        |b: u8| b.is_ascii_alphanumeric() || matches!(b, b'_' | b'`' | b',' | b'.' | b'[' | b']');
    let complaint = match hub.bytes().position(|b| !allowed(b)) {
        _ if hub.is_empty() => "is empty".to_owned(),
        Some(at) if hub.as_bytes().get(at) == Some(&b'-') => "has a hyphen".to_owned(),
        Some(at) => format!("has another character at position {}", at + 1),
        None if !hub.starts_with(|c: char| c.is_ascii_alphabetic()) => {
            "starts otherwise".to_owned()
        }
        None if hub.len() > 128 => format!("has {} characters", hub.len()),
        None => return Ok(()),
    };
    Err(invalid_input(format!(
        "a hub name is a letter, then up to 127 letters, digits or any of _`,.[] but this one {complaint}"
    )))
}

/// SignalR and Web PubSub have the same rule for group names.
pub fn check_group_name(group: &str) -> Result<(), Error> {
    // The services count as .NET does.
    let length = group.encode_utf16().count();
    if group.trim().is_empty() || length > 1024 {
        return Err(invalid_input(format!(
            "a group name has 1 to 1,024 characters and is not all blank; found {length} characters"
        )));
    }
    Ok(())
}

/// A group that a client is put in. Calls must be able to name it later, to send to it or to close it.
pub fn check_group_to_join(group: &str) -> Result<(), Error> {
    check_group_name(group)?;
    check_fits_a_path("group name", group)
}

/// A user id must reach the backend as it is, in a header, and must name that user in a call's path.
/// Otherwise one user would pass for another, or could never be closed.
#[inline]
pub fn check_user_id(user: &str) -> Result<(), Error> {
    if user.starts_with(char::is_whitespace) || user.ends_with(char::is_whitespace) {
        return Err(invalid_input(
            "the user id starts or ends with a blank, which may be trimmed on its way upstream, so that it names another user",
        ));
    }
    if user
        .bytes()
        .any(|byte| byte.is_ascii_control() && byte != b'\t')
    {
        return Err(invalid_input(
            "the user id has a control character, which an upstream call's header cannot carry",
        ));
    }
    check_fits_a_path("user id", user)
}

/// No escape keeps these from being read as a step up or as no segment at all.
#[inline]
pub(crate) fn check_fits_a_path(what: &str, name: &str) -> Result<(), Error> {
    if matches!(name, "" | "." | "..") {
        return Err(invalid_input(format!(
            "the {what} is empty, `.` or `..`, which a URL cannot carry"
        )));
    }
    Ok(())
}

/// The end of a lifetime that starts `now`.
#[inline]
pub fn expiry(now: UnixTime, ttl: Duration) -> Result<UnixTime, Error> {
    if ttl.as_secs() == 0 {
        return Err(invalid_input("a token must live for at least one second"));
    }
    Ok(now.saturating_add(ttl))
}
