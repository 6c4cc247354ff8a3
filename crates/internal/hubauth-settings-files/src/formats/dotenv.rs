//! `.env` files. Nothing is expanded, so an unquoted connection string keeps its `;`, `=` and `$`.
//! The usual libraries expand `$`, and quote the line, secret and all, in their errors.

use crate::entry::Entry;
use crate::error::{Error, invalid};
use crate::file::File;
use crate::layers::{Layers, Values};

struct Assignment<'a> {
    name: &'a str,
    value: String,
    /// The text from the next line on.
    after: &'a str,
}

pub(super) fn read(file: File<'_>, text: &str) -> Result<Layers, Error> {
    let mut values = Values::default();
    if (file.subject.is_whole_file)(text) {
        let entry = Entry::new(String::new(), text.into(), file.name.to_owned());
        file.subject.add_keyless(&mut values, &entry);
        return Ok(Layers::of(values));
    }
    let mut rest = text;
    let mut number = 1;
    while !rest.is_empty() {
        let start = rest.trim_start_matches(is_blank);
        if start.is_empty() || start.starts_with(['#', '\n']) {
            (_, rest) = split_line(start);
            number += 1;
            continue;
        }
        let Assignment { name, value, after } = assignment(start)
            .map_err(|complaint| invalid(format!("line {number}: {complaint}")))?;
        let source = format!("{}, line {number}", file.name);
        // A quoted value may run over several lines.
        number += 1 + value.matches('\n').count();
        file.subject
            .add(&mut values, Entry::variable(name, value.into(), source));
        rest = after;
    }
    Ok(Layers::of(values))
}

/// Files that were joined may have a byte-order mark on any line.
fn is_blank(character: char) -> bool {
    (character.is_whitespace() && character != '\n') || character == '\u{feff}'
}

fn split_line(text: &str) -> (&str, &str) {
    text.split_once('\n').unwrap_or((text, ""))
}

/// The `NAME=value` that starts `text`.
fn assignment(text: &str) -> Result<Assignment<'_>, &'static str> {
    let (line, after) = split_line(text);
    let (mut name, mut value) = line
        .split_once('=')
        .ok_or("expected NAME=value; was a long value wrapped?")?;
    for shell_word in ["export ", "set ", "$env:"] {
        name = name.strip_prefix(shell_word).unwrap_or(name);
    }
    let name = name.trim();
    if name.is_empty() || name.contains(|c: char| c.is_whitespace() || ";\"'{}".contains(c)) {
        return Err("expected a variable's name before the `=`");
    }

    let trimmed = value.trim_start();
    if let Some(quote @ ('"' | '\'')) = trimmed.chars().next() {
        let after_quote = line.len() - trimmed.len() + 1;
        let (value, tail) = quoted(text.get(after_quote..).unwrap_or_default(), quote)?;
        let (tail, after) = split_line(tail);
        if !matches!(tail.trim().chars().next(), None | Some('#' | ';')) {
            return Err("there is text after a closing quote");
        }
        return Ok(Assignment { name, value, after });
    }
    for comment in [" #", "\t#"] {
        value = value.split(comment).next().unwrap_or(value);
    }
    let value = value.trim().to_owned();
    Ok(Assignment { name, value, after })
}

/// Only `\"`, `\\` and `\$` are escapes, so that a Windows path stays as it is.
fn quoted(text: &str, quote: char) -> Result<(String, &str), &'static str> {
    let (mut value, mut characters) = (String::new(), text.chars());
    while let Some(character) = characters.next() {
        match character {
            _ if character == quote => return Ok((value, characters.as_str())),
            '\\' if quote == '"' && characters.as_str().starts_with(['"', '\\', '$']) => {
                value.extend(characters.next())
            }
            _ => value.push(character),
        }
    }
    Err("a quote is not closed")
}
