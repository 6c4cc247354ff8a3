//! Java's `.properties`, with Spring's `#---` between documents.

use super::documents::join;
use crate::entry::Entry;
use crate::error::{Error, invalid};
use crate::file::File;
use crate::layers::{Layers, Values};
use crate::stand_in;

pub(super) fn read(mut file: File<'_>, text: &str) -> Result<Layers, Error> {
    let mut documents = Vec::new();
    let mut values = Values::default();
    let mut lines = text.split('\n').zip(1_usize..);
    while let Some((line, number)) = lines.next() {
        if matches!(line.trim_end(), "#---" | "!---") {
            documents.push(std::mem::take(&mut values));
        }
        let line = line.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        if line.is_empty() || line.starts_with(['#', '!']) {
            continue;
        }
        let mut joined = String::new();
        let mut part = line;
        while let Some(start) = continued(part) {
            joined.push_str(start);
            part = lines.next().map_or("", |(next, _)| next.trim_start());
        }
        joined.push_str(part);

        let at_line = |complaint| invalid(format!("line {number}: {complaint}"));
        let (key, value) = split(&joined);
        let key = unescaped(key).map_err(at_line)?.replace('.', ":");
        let value = unescaped(value).map_err(at_line)?;
        let stand_in = stand_in::anywhere(&value);
        let source = format!("{}, line {number}", file.name);
        let entry = Entry::variable(&key, value.into(), source);
        file.put(&mut values, entry.standing_in(stand_in))?;
    }
    documents.push(values);
    join(file, documents)
}

/// The line without its last backslash, if that joins it to the next.
fn continued(line: &str) -> Option<&str> {
    let backslashes = line.len() - line.trim_end_matches('\\').len();
    line.strip_suffix('\\').filter(|_| backslashes % 2 == 1)
}

/// A key ends at `=`, `:` or a blank. Where a key of .NET's has an `=` after it, its colons are kept.
fn split(entry: &str) -> (&str, &str) {
    let end_at = |separators: &[char]| {
        let mut is_escaped = false;
        let end = entry.find(|c: char| {
            let is_end = !is_escaped && (c.is_whitespace() || separators.contains(&c));
            is_escaped = !is_escaped && c == '\\';
            is_end
        });
        entry
            .split_at_checked(end.unwrap_or(entry.len()))
            .unwrap_or((entry, ""))
    };
    let (mut key, mut rest) = end_at(&['=', ':']);
    let (dotnet_key, dotnet_rest) = end_at(&['=']);
    if !key.contains('.') && dotnet_rest.starts_with('=') {
        (key, rest) = (dotnet_key, dotnet_rest);
    }
    let rest = rest.trim_start();
    let value = rest.strip_prefix(['=', ':']).unwrap_or(rest);
    (key, value.trim_start())
}

fn unescaped(text: &str) -> Result<String, &'static str> {
    // A character beyond U+FFFF is written as two escapes.
    let mut units = Vec::with_capacity(text.len());
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        let escaped = if character == '\\' {
            characters.next()
        } else {
            None
        };
        let character = match escaped {
            None => character,
            Some('t') => '\t',
            Some('n') => '\n',
            Some('r') => '\r',
            Some('f') => '\x0c',
            Some('u') => {
                let digits = String::from_iter(characters.by_ref().take(4));
                match u16::from_str_radix(&digits, 16) {
                    Ok(unit) if digits.len() == 4 => units.push(unit),
                    _ => {
                        return Err(
                            "`\\u` needs four hexadecimal digits; write a backslash as two",
                        );
                    }
                }
                continue;
            }
            Some(other) => other,
        };
        units.extend_from_slice(character.encode_utf16(&mut [0; 2]));
    }
    Ok(String::from_utf16_lossy(&units))
}
