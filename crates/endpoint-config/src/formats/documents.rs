//! A file of several documents, as Spring has them in YAML and in `.properties`.

use super::file::{MAX_PROFILES, shown_name, too_many_profiles};
use crate::setting::Values;
use crate::{Error, Settings};

/// The keys that say for which profile a document is, since Spring Boot 2.4 and before it.
const PROFILE_KEYS: [&str; 4] = [
    "spring:config:activate:on-profile",
    "spring:config:activate:on-profile:0",
    "spring:profiles",
    "spring:profiles:0",
];

/// In Spring a later document wins, unless it is for a profile. Other documents have no such order, so
/// each is a profile.
pub(super) fn join(mut documents: Vec<Values>) -> Result<Settings, Error> {
    documents.retain(|values| !values.0.is_empty());
    if documents.len() > MAX_PROFILES {
        return Err(too_many_profiles());
    }
    let is_spring = documents
        .iter()
        .any(|values| values.below("spring").next().is_some());
    let has_order = is_spring || documents.len() == 1;
    let mut settings = Settings::default();
    for (index, values) in documents.into_iter().enumerate() {
        let profile = match PROFILE_KEYS.iter().find_map(|key| values.get(key)) {
            Some(name) => shown_name(name.raw()),
            None if has_order => {
                settings = settings.overridden_by(Settings::of(values));
                continue;
            }
            None => format!("document-{}", index + 1),
        };
        settings
            .profiles
            .entry(profile)
            .or_default()
            .0
            .extend(values.0);
    }
    if is_spring && !settings.profiles.is_empty() {
        // The program may also run with no profile.
        settings.profiles.entry("default".to_owned()).or_default();
    }
    Ok(settings)
}
