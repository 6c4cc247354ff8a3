//! A JSON file, by the shape that it holds.

use hubauth_text::strip_prefix_any_case;
use jsonc_parser::ast::Value;

use super::flatten::{flatten, parse, tree};
use super::{kubernetes, leftovers};
use crate::entry::{CONNECTION_STRINGS, Entry, Role};
use crate::error::{Error, invalid};
use crate::file::{File, Subject, owner};
use crate::layers::{Contents, Layers, Values};
use crate::tree::Node;

pub(super) fn read(file: File<'_>, text: &str) -> Result<Contents, Error> {
    let File { name, subject, .. } = file;
    let root = match parse(text)? {
        Some(root @ Value::Object(_)) => root,
        Some(Value::Array(list)) if !list.elements.is_empty() => {
            let list = tree(text, &Value::Array(list), 0)?;
            let mut layers = read_app_service(file, list.items())?;
            layers.leftovers = leftovers::of(name, subject, &[list]);
            return Ok(Contents {
                layers,
                is_json_object: false,
            });
        }
        _ => {
            return Err(invalid(
                "expected a JSON object, found nothing or another kind of value",
            ));
        }
    };
    let mut values = flatten(name, "", text, &root)?;
    read_function_values(&mut values, subject)?;

    let root = tree(text, &root, 0)?;
    let mut layers = Layers::default();
    if kubernetes::is_one(&root) {
        mark_duplicates(&mut values, "");
        let documents = [root];
        layers = kubernetes::read(file, &documents)?;
        layers.leftovers = leftovers::of(name, subject, &documents);
    } else if is_launch_settings(&root) {
        mark_duplicates(&mut values, "profiles:");
        layers = read_launch_settings(file, &root)?;
        layers.leftovers = leftovers::of(name, subject, root.get("profiles").cloned().as_slice());
    }
    layers.shared = values;
    Ok(Contents {
        layers,
        is_json_object: true,
    })
}

/// The `Values` of Azure Functions' local.settings.json are environment variables.
fn read_function_values(values: &mut Values, subject: &Subject) -> Result<(), Error> {
    let is_encrypted = values.get("IsEncrypted");
    if is_encrypted.is_some_and(|flag| flag.raw().eq_ignore_ascii_case("true")) {
        return Err(invalid(
            "its values are encrypted; run `func settings decrypt`",
        ));
    }
    let mut variables = Vec::new();
    for entry in values.below("Values").filter(|entry| entry.has_value()) {
        let (_, name) = entry.key.split_once(':').unwrap_or_default();
        variables.push(Entry::variable(
            name,
            entry.value.clone(),
            entry.source.clone(),
        ));
    }
    mark_duplicates(values, "Values:");
    for variable in variables {
        subject.add(values, variable);
    }
    Ok(())
}

fn mark_duplicates(values: &mut Values, prefix: &str) {
    for entry in values.iter_mut() {
        if strip_prefix_any_case(&entry.key, prefix).is_some() {
            entry.role = Role::Duplicate;
        }
    }
}

/// App Service's lists of settings and of connection strings, as the portal and `az` export them.
fn read_app_service(mut file: File<'_>, items: &[Node]) -> Result<Layers, Error> {
    let mut values = Values::default();
    for (index, item) in items.iter().enumerate() {
        let Some(name) = item.text_at("name") else {
            return Err(invalid(format!(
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
        let value = holder
            .take_at("value")
            .or_else(|| holder.take_at("connectionString"));
        let entry = match value {
            Some(value) => file.variable(&name, value, ""),
            None => {
                // Container Apps name a secret, and `az … set` prints null for every value.
                let secret = item
                    .text_at("secretRef")
                    .map(|secret| owner("the secret", secret));
                let place = secret.unwrap_or_else(|| "the app; export it with `list`".to_owned());
                file.variable(&name, "<not exported>", "")
                    .standing_in(Some(place))
            }
        };
        if values.filled(&entry.key).is_some() {
            return Err(invalid(format!(
                "the name of item {} is given twice; keep one",
                index + 1
            )));
        }
        file.put(&mut values, entry)?;
    }
    Ok(Layers::of(values))
}

fn is_launch_settings(root: &Node) -> bool {
    root.entries_at("profiles")
        .any(|(_, profile)| profile.has_any(&["commandName", "environmentVariables"]))
}

/// .NET's launchSettings.json, whose profiles each have their own variables.
fn read_launch_settings(mut file: File<'_>, root: &Node) -> Result<Layers, Error> {
    for (name, profile) in root.entries_at("profiles") {
        let owner = owner("profile", name);
        let mut values = Values::default();
        for (variable, value) in profile.entries_at("environmentVariables") {
            let entry = file.variable(variable, value.take().unwrap_or_default(), &owner);
            file.put(&mut values, entry)?;
        }
        file.add_profile(name, values)?;
    }
    Ok(file.layers)
}
