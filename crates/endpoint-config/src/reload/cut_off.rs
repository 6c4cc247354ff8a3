//! A line that is cut short may still parse. These are the signs of that.

use connstr_parse::{AppProof, Auth, Identity};
use hubauth_core::{Error, NamedEndpoint};

use crate::aspire;
use crate::error::misconfigured;
use crate::names::Selector;
use crate::settings::Settings;

pub(super) fn check(
    old: &[NamedEndpoint],
    new: &[NamedEndpoint],
    settings: &Settings,
    selector: Selector<'_>,
) -> Result<(), Error> {
    // Aspire's bare address means the default chain, and so would a string that is cut after its host.
    let mut bare_sources = Vec::new();
    for view in settings.views() {
        for found in view.find(selector).unwrap_or_default() {
            let setting = found.setting;
            if found.section.is_none()
                && aspire::Form::parse(setting.key(), setting.raw()).is_some()
            {
                bare_sources.push(setting.source());
            }
        }
    }
    for endpoint in new {
        let Some(before) = old.iter().find(|before| before.name() == endpoint.name()) else {
            continue;
        };
        let (was, is) = (before.connection().auth(), endpoint.connection().auth());
        let is_bare = *is == Auth::None
            || endpoint
                .source()
                .is_some_and(|source| bare_sources.contains(&source));
        let sign = match (secret(was), secret(is)) {
            _ if is_bare && was != is => {
                "it has lost its credential; to sign in by the default chain, add AuthType=azure"
            }
            (Some(was), Some(is)) if was != is && was.starts_with(is) => {
                "its secret is the start of the old one"
            }
            (Some(old), Some(new))
                if was.kind() == is.kind() && is_whole(was, old) && !is_whole(is, new) =>
            {
                "its secret is shorter than Azure makes them"
            }
            _ if has_guid(was) == Some(true) && has_guid(is) == Some(false) => {
                "its client id is not a GUID"
            }
            _ => continue,
        };
        return Err(misconfigured(format!("{endpoint} seems cut off: {sign}")));
    }
    Ok(())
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
