//! JSON as .NET reads it: comments and trailing commas, flattened to keys with `:`.

use hubauth_text::{MAX_DEPTH, TooDeep};
use jsonc_parser::ast::Value;
use jsonc_parser::common::Ranged;
use jsonc_parser::errors::ParseErrorKind;
use jsonc_parser::{CollectOptions, ParseOptions};

use super::file::{MAX_KEY_LENGTH, MAX_SETTINGS};
use super::tree::Node;
use super::{app_service, kubernetes, launch_settings};
use crate::names::shown_key;
use crate::setting::{Role, Values};
use crate::{Error, Setting, Settings, misconfigured};

pub(super) fn read(name: &str, text: &str) -> Result<Settings, Error> {
    let root = match parse(text)? {
        Some(root @ Value::Object(_)) => root,
        Some(Value::Array(list)) if !list.elements.is_empty() => {
            return app_service::read(name, tree(text, &Value::Array(list), 0)?.items());
        }
        _ => {
            return Err(misconfigured(
                "expected a JSON object, found nothing or another kind of value",
            ));
        }
    };
    let mut values = flatten(name, "", text, &root)?;
    read_function_values(&mut values)?;
    read_key_list(&mut values);

    let root = tree(text, &root, 0)?;
    let profiles = if kubernetes::is_one(&root) {
        mark_duplicates(&mut values, "");
        kubernetes::read(name, &[root])?
    } else if launch_settings::is_one(&root) {
        mark_duplicates(&mut values, "profiles:");
        launch_settings::read(name, &root)?
    } else {
        Settings::default()
    };
    Ok(Settings::of(values).overridden_by(profiles))
}

/// The values in `text`, with their keys below `parent` unless that is empty.
pub(crate) fn flattened(name: &str, parent: &str, text: &str) -> Result<Values, Error> {
    parse(text)?.map_or_else(
        || Ok(Values::default()),
        |root| flatten(name, parent, text, &root),
    )
}

fn parse(text: &str) -> Result<Option<Value<'_>>, Error> {
    let options = ParseOptions {
        allow_loose_object_property_names: false,
        allow_missing_commas: false,
        ..ParseOptions::default()
    };
    let parsed = jsonc_parser::parse_to_ast(text, &CollectOptions::default(), &options);
    parsed
        .map(|parsed| parsed.value)
        .map_err(|error| match error.kind() {
            ParseErrorKind::NestingDepthExceeded => too_deep(),
            kind => misconfigured(format!(
                "it is not valid JSON at line {}, column {}: {kind}",
                error.line_display(),
                error.column_display()
            )),
        })
}

fn flatten(name: &str, parent: &str, text: &str, root: &Value<'_>) -> Result<Values, Error> {
    let mut file = Flattener {
        name,
        text,
        values: Values::default(),
    };
    file.add(parent.to_owned(), root, 0)?;
    Ok(file.values)
}

struct Flattener<'a> {
    name: &'a str,
    text: &'a str,
    values: Values,
}

impl Flattener<'_> {
    fn add(&mut self, key: String, value: &Value<'_>, depth: usize) -> Result<(), Error> {
        let line = || hubauth_text::line_and_column(self.text, value.start()).0;
        if key.len() > MAX_KEY_LENGTH || self.values.0.len() >= MAX_SETTINGS {
            return Err(misconfigured(format!(
                "line {} is past the limit of {MAX_SETTINGS} settings, or of {MAX_KEY_LENGTH} bytes for a key",
                line()
            )));
        }
        let is_root = depth == 0 && key.is_empty();
        let child = |part: &str| {
            if is_root {
                part.to_owned()
            } else {
                format!("{key}:{part}")
            }
        };
        match value {
            Value::Object(_) | Value::Array(_) if depth == MAX_DEPTH => Err(too_deep()),
            Value::Object(object) => object.properties.iter().try_for_each(|property| {
                self.add(child(property.name.as_str()), &property.value, depth + 1)
            }),
            Value::Array(array) => array
                .elements
                .iter()
                .enumerate()
                .try_for_each(|(index, item)| self.add(child(&index.to_string()), item, depth + 1)),
            _ => {
                let source = format!("{} in {}", shown_key(&key), self.name);
                let setting = Setting::new(key, scalar(self.text, value).into(), source);
                match self.values.insert(setting) {
                    Some(_) => Err(misconfigured(format!(
                        "the key on line {} is given twice; keep one",
                        line()
                    ))),
                    None => Ok(()),
                }
            }
        }
    }
}

fn scalar<'a>(text: &'a str, value: &'a Value<'_>) -> &'a str {
    match value {
        Value::StringLit(string) => &string.value,
        Value::NullKeyword(_) => "",
        other => text.get(other.start()..other.end()).unwrap_or_default(),
    }
}

fn tree(text: &str, value: &Value<'_>, depth: usize) -> Result<Node, Error> {
    Ok(match value {
        Value::Object(_) | Value::Array(_) if depth == MAX_DEPTH => return Err(too_deep()),
        Value::Object(object) => {
            let entries = object.properties.iter().map(|property| {
                Ok((
                    property.name.as_str().into(),
                    tree(text, &property.value, depth + 1)?,
                ))
            });
            Node::Map(entries.collect::<Result<_, Error>>()?)
        }
        Value::Array(array) => {
            let items = array
                .elements
                .iter()
                .map(|item| tree(text, item, depth + 1));
            Node::List(items.collect::<Result<_, _>>()?)
        }
        Value::NullKeyword(_) => Node::Null,
        other => Node::from_text(scalar(text, other)),
    })
}

/// The `Values` of Azure Functions' local.settings.json are environment variables.
fn read_function_values(values: &mut Values) -> Result<(), Error> {
    if values
        .get("IsEncrypted")
        .is_some_and(|flag| flag.raw().eq_ignore_ascii_case("true"))
    {
        return Err(misconfigured(
            "its values are encrypted; run `func settings decrypt`",
        ));
    }
    let variables: Vec<_> = (values.below("Values"))
        .filter(|(_, setting)| setting.has_value())
        .map(|(name, setting)| {
            Setting::variable(name, setting.value.clone(), setting.source.clone())
        })
        .collect();
    mark_duplicates(values, "values:");
    for variable in variables {
        values.insert(variable);
    }
    Ok(())
}

/// The output of `az signalr key list` and of its Web PubSub and Service Bus twins.
fn read_key_list(values: &mut Values) {
    if let Some(primary) = values.get("primaryConnectionString").cloned() {
        let other_key = values
            .get("secondaryKey")
            .map(|setting| setting.value.clone());
        values.insert_connection_string(&Setting {
            other_key,
            ..primary
        });
    }
}

fn mark_duplicates(values: &mut Values, lower_case_prefix: &str) {
    for (_, setting) in values
        .0
        .iter_mut()
        .filter(|(key, _)| key.starts_with(lower_case_prefix))
    {
        setting.role = Role::Duplicate;
    }
}

fn too_deep() -> Error {
    misconfigured(TooDeep.to_string())
}
