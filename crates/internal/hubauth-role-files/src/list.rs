//! Role assignments as PowerShell prints them: `Name : value` lines, and a blank line after each.

use std::borrow::Cow;

use crate::fields::{Field, Fields, normal_name};
use crate::{Error, Reader};

/// Fields with words in them, which wrap after a blank. Others wrap anywhere.
const PROSE: [&str; 4] = [
    "condition",
    "description",
    "displayname",
    "roledefinitionname",
];
const MOST_FIELDS: usize = 256;

pub(crate) fn is_list(text: &str) -> bool {
    let text = without_colours(text);
    let mut names = hubauth_text::lines(&text)
        .take(100)
        .filter_map(|line| Some(field(line)?.0));
    names.any(|name| name == "scope")
}

impl Reader<'_> {
    pub(crate) fn list(&mut self, text: &str) -> Result<(), Error> {
        let text = without_colours(text);
        let mut fields: Vec<(String, String)> = Vec::new();
        let mut follows_blank = false;
        for (number, line) in (1..).zip(hubauth_text::lines(&text)) {
            if line.trim().is_empty() {
                follows_blank = true;
                continue;
            }
            if let Some((name, value)) = field(line) {
                let is_repeat = fields.iter().any(|(known, _)| *known == name);
                if follows_blank || is_repeat || fields.len() == MOST_FIELDS {
                    self.listed(&std::mem::take(&mut fields))?;
                }
                fields.push((name, value.to_owned()));
            } else if let Some((name, value)) = fields.last_mut() {
                if !line.starts_with(char::is_whitespace) {
                    return Err(Error::export(format!(
                        "line {number}: expected `Name : value`"
                    )));
                }
                if !PROSE.contains(&name.as_str()) {
                    value.truncate(value.trim_end().len());
                }
                value.push_str(line.trim_start());
            }
            follows_blank = false;
        }
        self.listed(&fields)
    }

    fn listed(&mut self, fields: &[(String, String)]) -> Result<(), Error> {
        if fields.is_empty() {
            return Ok(());
        }
        self.contents.count += 1;
        let is_cut = |(name, value): &(String, String)| {
            let value = value.trim_end();
            !PROSE.contains(&name.as_str()) && (value.ends_with("...") || value.ends_with('…'))
        };
        let cells = fields
            .iter()
            .map(|(name, value)| (name.as_str().into(), Field::Cell(value)));
        let outcome = if fields.iter().any(is_cut) {
            Err(Error::export(
                "a value is cut short; pipe the command to ConvertTo-Json",
            ))
        } else {
            self.assignment(&Fields::of_cells(cells.collect()))
        };
        outcome.map_err(|error| error.within(format_args!("record {}", self.contents.count)))
    }
}

/// The normal name and the value of a line that starts a field.
fn field(line: &str) -> Option<(String, &str)> {
    let (name, value) = line
        .split_once(':')
        .filter(|(name, _)| name.ends_with(char::is_whitespace))?;
    let name = name.trim_end();
    let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric());
    is_name.then(|| (normal_name(name), value.trim_start()))
}

/// PowerShell 7 colours the names, and may do so in a file too.
fn without_colours(text: &str) -> Cow<'_, str> {
    let Some((plain, coloured)) = text.split_once("\u{1b}[") else {
        return text.into();
    };
    let pieces = coloured.split("\u{1b}[").map(|piece| {
        let code_end = piece.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        code_end.strip_prefix('m').unwrap_or(piece)
    });
    std::iter::once(plain)
        .chain(pieces)
        .collect::<String>()
        .into()
}
