//! JSON as .NET reads it: comments and trailing commas, flattened to keys with `:`.

use hubauth_text::{MAX_DEPTH, TooDeep};
use jsonc_parser::ast::Value;
use jsonc_parser::common::Ranged;
use jsonc_parser::errors::ParseErrorKind;
use jsonc_parser::{CollectOptions, ParseOptions};

use crate::{Error, Secret, Settings, misconfigured};

/// Each value repeats the keys above it, so these two keep memory in step with the file.
const MAX_KEY_LENGTH: usize = 1024;
const MAX_SETTINGS: usize = 100_000;

pub(super) fn read(name: &str, text: &str) -> Result<Settings, Error> {
    let options = ParseOptions {
        allow_loose_object_property_names: false,
        allow_missing_commas: false,
        ..ParseOptions::default()
    };
    let parsed = jsonc_parser::parse_to_ast(text, &CollectOptions::default(), &options).map_err(
        |error| match error.kind() {
            ParseErrorKind::NestingDepthExceeded => too_deep(),
            kind => misconfigured(format!(
                "it is not valid JSON at line {}, column {}: {kind}",
                error.line_display(),
                error.column_display()
            )),
        },
    )?;
    let Some(root @ Value::Object(_)) = parsed.value else {
        return Err(misconfigured(
            "expected a JSON object, found nothing or another kind of value",
        ));
    };
    let mut file = Flattener { name, text, settings: Settings::default() };
    file.add(String::new(), &root, 0)?;
    let mut settings = file.settings;
    read_function_values(&mut settings)?;
    read_key_list(&mut settings);
    Ok(settings)
}

struct Flattener<'a> {
    name: &'a str,
    text: &'a str,
    settings: Settings,
}

impl Flattener<'_> {
    fn add(&mut self, key: String, value: &Value<'_>, depth: usize) -> Result<(), Error> {
        let line = || hubauth_text::line_and_column(self.text, value.start()).0;
        if key.len() > MAX_KEY_LENGTH || self.settings.0.len() >= MAX_SETTINGS {
            return Err(misconfigured(format!(
                "line {} is past the limit of {MAX_SETTINGS} settings, or of {MAX_KEY_LENGTH} bytes for a key",
                line()
            )));
        }
        let child = |part: &str| if depth == 0 { part.to_owned() } else { format!("{key}:{part}") };
        let text = match value {
            Value::Object(_) | Value::Array(_) if depth == MAX_DEPTH => return Err(too_deep()),
            Value::Object(object) => {
                return object.properties.iter().try_for_each(|property| {
                    self.add(child(property.name.as_str()), &property.value, depth + 1)
                });
            }
            Value::Array(array) => {
                return array.elements.iter().enumerate().try_for_each(|(index, item)| {
                    self.add(child(&index.to_string()), item, depth + 1)
                });
            }
            Value::StringLit(string) => string.value.as_ref(),
            Value::NullKeyword(_) => "",
            other => self.text.get(other.start()..other.end()).unwrap_or_default(),
        };
        // A key that has run into a value holds that value's secret.
        let shown = if key.contains('=') { "a key with `=`" } else { &key };
        let source = format!("{shown} in {}", self.name);
        match self.settings.set(key, text.into(), source) {
            Some(_) => {
                Err(misconfigured(format!("the key on line {} is given twice; keep one", line())))
            }
            None => Ok(()),
        }
    }
}

/// The `Values` of Azure Functions' local.settings.json are environment variables.
fn read_function_values(settings: &mut Settings) -> Result<(), Error> {
    if settings
        .get("IsEncrypted")
        .is_some_and(|flag| flag.value.expose_secret().eq_ignore_ascii_case("true"))
    {
        return Err(misconfigured("its values are encrypted; run `func settings decrypt`"));
    }
    let variables: Vec<_> = settings
        .below("Values")
        .map(|(name, setting)| (name.to_owned(), setting.clone()))
        .collect();
    for (name, setting) in variables {
        settings.set_variable(&name, setting.value, setting.source);
    }
    Ok(())
}

/// The output of `az signalr key list` and of its Web PubSub and Service Bus twins.
fn read_key_list(settings: &mut Settings) {
    if let Some(primary) = settings.get("primaryConnectionString").cloned() {
        let other_key: Option<Secret> =
            settings.get("secondaryKey").map(|setting| setting.value.clone());
        settings.set_connection_string(primary.value, other_key, &primary.source);
    }
}

fn too_deep() -> Error {
    misconfigured(TooDeep.to_string())
}
