//! A line that is cut short may still parse. These are the signs of that.

use connstr_parse::{AppProof, Auth, Identity};
use hubauth_core::{Error, NamedEndpoint, Service};
use hubauth_text::strip_prefix_any_case;

use super::reading::Reading;
use crate::aspire;
use crate::error::misconfigured;
use crate::setting::{Origin, Setting};

pub(super) fn check(old: &Reading, new: &Reading) -> Result<(), Error> {
    for endpoint in &new.endpoints {
        let name = endpoint.name();
        let Some(before) = old.endpoint(name) else {
            continue;
        };
        if before.connection() == endpoint.connection() {
            continue;
        }
        let settings = Vec::from_iter(new.parts_of(name).map(|part| &part.setting));
        let last = settings.iter().find(|setting| setting.entry.ends_the_file);
        // A file shows where a value ends. What was written to a store has no such mark.
        let is_in_a_file =
            |setting: &&Setting| setting.origin == Origin::File && !setting.is_reference();
        let is_known_whole = last.is_none() && settings.iter().all(is_in_a_file);

        let in_line = last.and_then(|last| {
            let mut earlier = old.parts_of(name).map(|part| &part.setting);
            let earlier = earlier.find(|setting| setting.key().eq_ignore_ascii_case(last.key()));
            sign_in_line(before, endpoint, earlier, last)
        });
        let (was, is) = (before.connection().auth(), endpoint.connection().auth());
        if let Some(sign) = sign_in_credential(was, is, is_known_whole).or(in_line) {
            let remedy = if last.is_some() {
                "; if it is whole, end its line"
            } else {
                ""
            };
            return Err(misconfigured(format!(
                "{endpoint} seems cut off: {sign}{remedy}"
            )));
        }
    }
    Ok(())
}

/// The file ends in `last`, which has taken the place of `earlier`.
fn sign_in_line(
    before: &NamedEndpoint,
    now: &NamedEndpoint,
    earlier: Option<&Setting>,
    last: &Setting,
) -> Option<&'static str> {
    let text = last.raw();
    let is_azures = |endpoint: &NamedEndpoint| {
        Service::of_host(endpoint.connection().endpoint().host()).is_some()
    };
    // Aspire's form means the default chain, and so would a string that is cut after its host.
    let is_bare = strip_prefix_any_case(text, "Endpoint=").is_some()
        && aspire::Form::parse(last.key(), text).is_some();
    let ends_in_host = text
        .to_ascii_lowercase()
        .ends_with(now.connection().endpoint().host());
    if is_bare && before.connection().auth() != now.connection().auth() {
        Some(LOST_CREDENTIAL)
    } else if earlier
        .is_some_and(|earlier| earlier.raw() != text && earlier.raw().starts_with(text))
    {
        Some("its value is the start of the old one")
    } else if ends_in_host && is_azures(before) && !is_azures(now) {
        Some("its host is no longer one of Azure's")
    } else {
        None
    }
}

const LOST_CREDENTIAL: &str =
    "it has lost its credential; to sign in by the default chain, add AuthType=azure";

fn sign_in_credential(was: &Auth, is: &Auth, is_known_whole: bool) -> Option<&'static str> {
    match (secret(was), secret(is)) {
        _ if *is == Auth::None && was != is => Some(LOST_CREDENTIAL),
        _ if is_known_whole => None,
        (Some(old), Some(new)) if old != new && old.starts_with(new) => {
            Some("its secret is the start of the old one")
        }
        (Some(old), Some(new))
            if was.kind() == is.kind() && is_whole(was, old) && !is_whole(is, new) =>
        {
            Some("its secret is shorter than Azure makes them")
        }
        _ if has_guid(was) == Some(true) && has_guid(is) == Some(false) => {
            Some("its client id is not a GUID")
        }
        _ => None,
    }
}

fn has_guid(auth: &Auth) -> Option<bool> {
    auth.identity()?.client_id().map(hubauth_text::is_guid)
}

fn secret(auth: &Auth) -> Option<&str> {
    match auth {
        Auth::SharedAccessSignature(secret)
        | Auth::Entra(Identity::App {
            proof: AppProof::Secret(secret),
            ..
        }) => Some(secret.expose_secret()),
        _ => auth.key().map(|key| key.expose_secret()),
    }
}

/// Azure's keys are 32 bytes in padded base64, or 84 characters. Entra ID's secrets have 40.
fn is_whole(auth: &Auth, secret: &str) -> bool {
    match auth.key() {
        Some(_) => (secret.len() >= 44 && secret.ends_with('=')) || secret.len() >= 84,
        None => secret.len() >= 40 || !secret.contains("Q~"),
    }
}
