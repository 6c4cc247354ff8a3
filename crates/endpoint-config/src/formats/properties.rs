//! Java's `.properties`, with Spring's `#---` between documents.

use super::documents;
use super::file::File;
use crate::setting::Values;
use crate::{Error, Setting, Settings, misconfigured, stand_in};

pub(super) fn read(name: &str, text: &str) -> Result<Settings, Error> {
    let mut file = File::new(name);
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
        let mut entry = String::new();
        let mut part = line;
        while let Some(start) = continued(part) {
            entry.push_str(start);
            part = lines.next().map_or("", |(next, _)| next.trim_start());
        }
        entry.push_str(part);

        let at_line = |complaint| misconfigured(format!("line {number}: {complaint}"));
        let (key, value) = split(&entry);
        let key = unescaped(key).map_err(at_line)?.replace('.', ":");
        let value = unescaped(value).map_err(at_line)?;
        let stand_in = stand_in::anywhere(&value);
        let setting = Setting::variable(&key, value.into(), format!("{name}, line {number}"));
        file.put(&mut values, setting.standing_in(stand_in))?;
    }
    documents.push(values);
    documents::join(documents)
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
    let (key, rest) = match (end_at(&['=', ':']), end_at(&['='])) {
        ((java, _), (whole, rest)) if !java.contains('.') && rest.starts_with('=') => (whole, rest),
        (java, _) => java,
    };
    let rest = rest.trim_start();
    (
        key,
        rest.strip_prefix(['=', ':']).unwrap_or(rest).trim_start(),
    )
}

fn unescaped(text: &str) -> Result<String, &'static str> {
    // A character beyond U+FFFF is written as two escapes.
    let mut units = Vec::with_capacity(text.len());
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        let character = match (character == '\\').then(|| characters.next()).flatten() {
            None => character,
            Some('t') => '\t',
            Some('n') => '\n',
            Some('r') => '\r',
            Some('f') => '\x0c',
            Some('u') => {
                let digits = String::from_iter(characters.by_ref().take(4));
                let unit = u16::from_str_radix(&digits, 16)
                    .ok()
                    .filter(|_| digits.len() == 4);
                units.push(
                    unit.ok_or("`\\u` needs four hexadecimal digits; write a backslash as two")?,
                );
                continue;
            }
            Some(other) => other,
        };
        units.extend_from_slice(character.encode_utf16(&mut [0; 2]));
    }
    Ok(String::from_utf16_lossy(&units))
}
