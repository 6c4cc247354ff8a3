//! JSON as .NET reads it: comments and trailing commas, flattened to keys with `:`, or as a tree.

use hubauth_text::{MAX_DEPTH, TooDeep};
use jsonc_parser::ast::Value;
use jsonc_parser::common::Ranged;
use jsonc_parser::errors::ParseErrorKind;
use jsonc_parser::{CollectOptions, ParseOptions};

use crate::entry::{Entry, shown_key};
use crate::error::{Error, invalid};
use crate::file::{MAX_KEY_LENGTH, MAX_SETTINGS};
use crate::layers::Values;
use crate::tree::Node;

/// The values in the JSON `text`, with their keys below `parent` unless that is empty. `name` is for
/// their sources.
///
/// # Errors
///
/// If it is not JSON, has a key twice, or is past a limit.
pub fn flatten_json(name: &str, parent: &str, text: &str) -> Result<Values, Error> {
    match parse(text)? {
        Some(root) => flatten(name, parent, text, &root),
        None => Ok(Values::default()),
    }
}

pub(super) fn parse(text: &str) -> Result<Option<Value<'_>>, Error> {
    let options = ParseOptions {
        allow_loose_object_property_names: false,
        allow_missing_commas: false,
        ..ParseOptions::default()
    };
    let parsed = jsonc_parser::parse_to_ast(text, &CollectOptions::default(), &options);
    parsed
        .map(|parsed| parsed.value)
        .map_err(|error| match error.kind() {
            ParseErrorKind::NestingDepthExceeded => invalid(TooDeep),
            kind => invalid(format!(
                "it is not valid JSON at line {}, column {}: {kind}",
                error.line_display(),
                error.column_display()
            )),
        })
}

pub(super) fn flatten(
    name: &str,
    parent: &str,
    text: &str,
    root: &Value<'_>,
) -> Result<Values, Error> {
    let mut flattener = Flattener {
        name,
        text,
        values: Values::default(),
    };
    flattener.add(parent.to_owned(), root, 0)?;
    Ok(flattener.values)
}

struct Flattener<'a> {
    name: &'a str,
    text: &'a str,
    values: Values,
}

impl Flattener<'_> {
    fn add(&mut self, key: String, value: &Value<'_>, depth: usize) -> Result<(), Error> {
        let line = || hubauth_text::line_and_column(self.text, value.start()).0;
        if key.len() > MAX_KEY_LENGTH || self.values.keys().len() >= MAX_SETTINGS {
            return Err(invalid(format!(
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
            Value::Object(_) | Value::Array(_) if depth == MAX_DEPTH => Err(invalid(TooDeep)),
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
                let entry = Entry::new(key, scalar(self.text, value).into(), source);
                match self.values.add(entry) {
                    Some(_) => Err(invalid(format!(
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

pub(super) fn tree(text: &str, value: &Value<'_>, depth: usize) -> Result<Node, Error> {
    Ok(match value {
        Value::Object(_) | Value::Array(_) if depth == MAX_DEPTH => return Err(invalid(TooDeep)),
        Value::Object(object) => {
            let mut entries = Vec::new();
            for property in &object.properties {
                let child = tree(text, &property.value, depth + 1)?;
                entries.push((property.name.as_str().into(), child));
            }
            Node::Map(entries.into())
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
