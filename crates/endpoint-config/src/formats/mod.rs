//! Settings files, told apart by their content.

mod dotenv;
mod json;

use crate::{Error, MAX_FILE_LENGTH, Secret, Settings, misconfigured};

pub(crate) fn read(name: &str, bytes: &[u8]) -> Result<Settings, Error> {
    if bytes.len() > MAX_FILE_LENGTH {
        return Err(misconfigured("it is larger than the limit of 4 MiB"));
    }
    // A legacy code page usually touches only comments; a value that is used refuses U+FFFD.
    let text = Secret::from(
        hubauth_text::decode_lossy(bytes)
            .map_err(|why| misconfigured(why.to_string()))?
            .into_owned(),
    );
    let text = Secret::from(hubauth_text::with_line_feeds(text.expose_secret()));
    let text = text.expose_secret();
    let is_json = ["{", "[", "//", "/*"].iter().any(|start| text.trim_start().starts_with(start));
    if is_json || name.to_ascii_lowercase().ends_with(".json") {
        json::read(name, text)
    } else {
        dotenv::read(name, text)
    }
}
