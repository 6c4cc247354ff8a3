//! .NET's launchSettings.json, whose profiles each have their own variables.

use super::file::{File, owner};
use super::tree::Node;
use crate::setting::Values;
use crate::{Error, Setting, Settings};

pub(super) fn is_one(root: &Node) -> bool {
    root.entries_at("profiles").any(|(_, profile)| {
        profile
            .get("commandName")
            .or(profile.get("environmentVariables"))
            .is_some()
    })
}

pub(super) fn read(name: &str, root: &Node) -> Result<Settings, Error> {
    let mut file = File::new(name);
    for (name, profile) in root.entries_at("profiles") {
        let owner = owner("profile", name);
        let mut values = Values::default();
        for (variable, value) in profile.entries_at("environmentVariables") {
            let value = value.text().unwrap_or_default().into();
            let setting = Setting::variable(variable, value, file.source(variable, &owner));
            file.put(&mut values, setting)?;
        }
        file.add_profile(name, values)?;
    }
    Ok(file.settings)
}
