//! Settings files. A syntax (JSON, YAML, lines) is told by content, and then the shape that it holds.

mod app_service;
#[cfg(feature = "yaml")]
mod compose;
mod documents;
mod dotenv;
mod file;
pub(crate) mod json;
mod kubernetes;
mod launch_settings;
mod plain;
mod properties;
mod tree;
#[cfg_attr(not(feature = "yaml"), path = "yaml_absent.rs")]
mod yaml;

use crate::{Error, MAX_FILE_LENGTH, Secret, Settings, misconfigured};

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

pub(crate) fn read(name: &str, bytes: &[u8]) -> Result<Settings, Error> {
    if bytes.len() > MAX_FILE_LENGTH {
        return Err(misconfigured("it is larger than the limit of 4 MiB"));
    }
    // A legacy code page usually touches only comments; a value that is used refuses U+FFFD.
    let text = hubauth_text::decode_lossy(bytes).map_err(|why| misconfigured(why.to_string()))?;
    let text = Secret::from(text.into_owned());
    let text = Secret::from(hubauth_text::with_line_feeds(text.expose_secret()));
    let text = text.expose_secret();
    let extension = name
        .rsplit_once('.')
        .map_or("", |(_, end)| end)
        .to_ascii_lowercase();
    let first_line = first_line(text);
    if is_base64(text) {
        return Err(misconfigured(
            "this is base64; decode it first, as with `base64 --decode`",
        ));
    }

    let is_json = ["{", "[", "//", "/*"]
        .iter()
        .any(|start| text.trim_start().starts_with(start));
    let outcome = if is_json || extension == "json" {
        json::read(name, text)
    } else if extension == "properties" || is_properties(first_line) {
        properties::read(name, text)
    } else if is_yaml(first_line) {
        yaml::read(name, text)
    } else {
        dotenv::read(name, text).or_else(|error| match extension.as_str() {
            "yaml" | "yml" => yaml::read(name, text),
            _ => Err(error),
        })
    };
    outcome.map_err(|error| match other_format(&extension, first_line) {
        Some(format) => misconfigured(format!(
            "{format} is not read; copy the settings to JSON, YAML, .env or .properties"
        )),
        None => error,
    })
}

/// The first that is neither empty nor a comment.
fn first_line(text: &str) -> &str {
    let mut lines = text.lines().map(str::trim);
    lines
        .find(|line| !line.is_empty() && !line.starts_with('#'))
        .unwrap_or_default()
}

fn is_properties(line: &str) -> bool {
    line.starts_with('!') || (line.starts_with("spring.") && line.contains('='))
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
    let known = OTHER_FORMATS
        .iter()
        .find(|(extensions, _)| extensions.contains(&extension));
    let heading = first_line
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'));
    let is_heading =
        heading.is_some_and(|name| name.starts_with(|c: char| c.is_ascii_alphabetic()));
    known
        .map(|&(_, format)| format)
        .or(is_heading.then_some("TOML or INI"))
}
