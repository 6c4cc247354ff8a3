//! App Service's lists of settings and of connection strings, as the portal and `az` export them.

use super::file::{File, owner};
use super::tree::Node;
use crate::names::CONNECTION_STRINGS;
use crate::setting::Values;
use crate::{Error, Setting, Settings, misconfigured};

pub(super) fn read(name: &str, items: &[Node]) -> Result<Settings, Error> {
    let mut file = File::new(name);
    let mut values = Values::default();
    for (index, item) in items.iter().enumerate() {
        let Some(name) = item.text_at("name") else {
            return Err(misconfigured(format!(
                "expected a JSON object, or App Service's list of names and values; item {} has no name",
                index + 1
            )));
        };
        // Older versions of `az` nest a connection string's type and value.
        let holder = item
            .get("value")
            .filter(|value| value.get("type").is_some())
            .unwrap_or(item);
        let name = match holder.get("type") {
            Some(_) => format!("{CONNECTION_STRINGS}{name}"),
            None => name.to_owned(),
        };
        let source = file.source(&name, "");
        let setting = match holder
            .text_at("value")
            .or(holder.text_at("connectionString"))
        {
            Some(value) => Setting::variable(&name, value.into(), source),
            None => {
                // Container Apps name a secret, and `az … set` prints null for every value.
                let secret = item
                    .text_at("secretRef")
                    .map(|secret| owner("the secret", secret));
                let place = secret.unwrap_or_else(|| "the app; export it with `list`".to_owned());
                Setting::variable(&name, "<not exported>".into(), source).standing_in(Some(place))
            }
        };
        if values.get(&setting.key).is_some() {
            return Err(misconfigured(format!(
                "the name of item {} is given twice; keep one",
                index + 1
            )));
        }
        file.put(&mut values, setting)?;
    }
    Ok(Settings::of(values))
}
