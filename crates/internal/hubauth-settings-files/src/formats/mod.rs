//! Settings files. A syntax (JSON, YAML, lines) is told by content, and then the shape that it holds.

mod documents;
mod dotenv;
pub(crate) mod flatten;
mod json;
mod kubernetes;
mod leftovers;
mod plain;
mod properties;
#[cfg_attr(not(feature = "yaml"), path = "yaml_absent.rs")]
mod yaml;

use hubauth_secret::Secret;

use crate::error::{Error, invalid};
use crate::file::{File, MAX_FILE_LENGTH, Subject};
use crate::layers::{Contents, Layers};

/// Formats that are not read, by the extension of a file that could not be read as anything else.
const OTHER_FORMATS: [(&[&str], &str); 5] = [
    (&["toml"], "TOML"),
    (&["ini", "cfg"], "INI"),
    (&["bicep", "bicepparam"], "Bicep"),
    (&["tf", "tfvars", "hcl"], "Terraform's language"),
    (
        &["ps1", "sh", "cmd", "bat", "py", "js", "ts", "cs"],
        "a script or a program",
    ),
];

/// Reads a file in UTF-8 or UTF-16. `name` is for the entries' sources, and helps to tell the format.
///
/// # Errors
///
/// If the file is damaged, past a limit, or in a format that is not read.
pub fn read(name: &str, bytes: &[u8], subject: &Subject) -> Result<Contents, Error> {
    if bytes.len() > MAX_FILE_LENGTH {
        return Err(invalid("it is larger than the limit of 4 MiB"));
    }
    // A legacy code page usually touches only comments; a value that is used refuses U+FFFD.
    let text = hubauth_text::decode_lossy(bytes).map_err(invalid)?;
    let text = Secret::from(text.into_owned());
    let text = Secret::from(hubauth_text::with_line_feeds(text.expose_secret()));
    let text = text.expose_secret();
    let extension = name
        .rsplit_once('.')
        .map_or("", |(_, end)| end)
        .to_ascii_lowercase();
    let first_line = first_line(text);
    if is_base64(text) {
        return Err(invalid(
            "this is base64; decode it first, as with `base64 --decode`",
        ));
    }

    let is_json = ["{", "[", "//", "/*"]
        .iter()
        .any(|start| text.trim_start().starts_with(start));
    let file = || File::new(name, subject);
    let outcome = if is_json || extension == "json" {
        json::read(file(), text)
    } else {
        let layers = if extension == "properties" || is_properties(first_line) {
            properties::read(file(), text)
        } else if is_yaml(first_line) {
            yaml::read(file(), text)
        } else if matches!(extension.as_str(), "yaml" | "yml") {
            dotenv::read(file(), text).or_else(|_| yaml::read(file(), text))
        } else {
            dotenv::read(file(), text)
        };
        layers.map(|layers| Contents {
            layers: with_the_last_marked(layers, text),
            is_json_object: false,
        })
    };
    outcome.map_err(|error| match other_format(&extension, first_line) {
        Some(format) => invalid(format!(
            "{format} is not read; copy the settings to JSON, YAML, .env or .properties"
        )),
        None => error,
    })
}

/// A file of lines that is cut short may still be read.
fn with_the_last_marked(mut layers: Layers, text: &str) -> Layers {
    if text.ends_with('\n') {
        return layers;
    }
    // A value may be written with escapes, or over several lines.
    let plain = |text: &str| {
        let mut text = text.to_owned();
        text.retain(|c| c != '\\' && !c.is_whitespace());
        Secret::from(text)
    };
    let text = plain(text);
    for entry in layers.values_mut() {
        let value = plain(entry.raw());
        entry.ends_the_file = text.expose_secret().ends_with(value.expose_secret());
    }
    layers
}

/// The first that is neither empty nor a comment.
fn first_line(text: &str) -> &str {
    let mut lines = text.lines().map(str::trim);
    lines
        .find(|line| !line.is_empty() && !line.starts_with('#'))
        .unwrap_or_default()
}

fn is_properties(line: &str) -> bool {
    line.starts_with('!') || (line.starts_with("spring.") && line.contains('=') && !is_yaml(line))
}

fn is_yaml(line: &str) -> bool {
    let before_value = line.split('=').next().unwrap_or(line);
    ["---", "%YAML", "- "]
        .iter()
        .any(|start| line.starts_with(start))
        || before_value.contains(": ")
        || (before_value == line && line.ends_with(':'))
}

/// As a `.env` file, it would be one variable without a value.
fn is_base64(text: &str) -> bool {
    let body = text.trim().trim_end_matches('=');
    let is_digit = |c: char| c.is_ascii_alphanumeric() || "+/\n".contains(c);
    body.len() >= 40 && body.chars().all(is_digit) && hubauth_text::may_be_secret(body)
}

fn other_format(extension: &str, first_line: &str) -> Option<&'static str> {
    if first_line.starts_with('<') {
        return Some("XML");
    }
    for (extensions, format) in OTHER_FORMATS {
        if extensions.contains(&extension) {
            return Some(format);
        }
    }
    let heading = first_line.strip_prefix('[')?.strip_suffix(']')?;
    let is_heading = heading.starts_with(|c: char| c.is_ascii_alphabetic());
    is_heading.then_some("TOML or INI")
}
