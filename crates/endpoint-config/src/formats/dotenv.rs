//! `.env` files. Nothing is expanded, so an unquoted connection string keeps its `;`, `=` and `$`.
//! The usual libraries expand `$`, and quote the line, secret and all, in their errors.

use crate::setting::Values;
use crate::{Error, Setting, Settings, misconfigured};

pub(super) fn read(file: &str, text: &str) -> Result<Settings, Error> {
    let (mut values, mut rest, mut number) = (Values::default(), text, 1);
    if is_one_connection_string(text) {
        let setting = Setting::new(String::new(), text.into(), file.to_owned());
        values.insert_connection_string(&setting);
        return Ok(Settings::of(values));
    }
    while !rest.is_empty() {
        let (entry, after) = entry(rest)
            .map_err(|complaint| misconfigured(format!("line {number}: {complaint}")))?;
        if let Some((name, value)) = entry {
            values.insert(Setting::variable(
                name,
                value.into(),
                format!("{file}, line {number}"),
            ));
        }
        number += rest
            .get(..rest.len() - after.len())
            .unwrap_or_default()
            .matches('\n')
            .count();
        rest = after;
    }
    Ok(Settings::of(values))
}

/// It would pass for a variable called `Endpoint`.
fn is_one_connection_string(text: &str) -> bool {
    let text = text.trim();
    text.starts_with("Endpoint=") && text.contains(';') && !text.contains('\n')
}

type Entry<'a> = Option<(&'a str, String)>;

/// The entry that starts `text`, if that line has one, and the text after it.
fn entry(text: &str) -> Result<(Entry<'_>, &str), &'static str> {
    let (line, after) = text.split_once('\n').unwrap_or((text, ""));
    let start = line.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    if start.is_empty() || start.starts_with('#') {
        return Ok((None, after));
    }
    let (name, value) = start
        .split_once('=')
        .ok_or("expected NAME=value; was a long value wrapped?")?;
    let name = ["export ", "set ", "$env:"]
        .iter()
        .fold(name, |name, word| name.strip_prefix(word).unwrap_or(name))
        .trim();
    if name.is_empty() || name.contains(|c: char| c.is_whitespace() || ";\"'{}".contains(c)) {
        return Err("expected a variable's name before the `=`");
    }
    let Some(quote) = value
        .trim_start()
        .chars()
        .next()
        .filter(|c| matches!(c, '"' | '\''))
    else {
        let value = [" #", "\t#"].iter().fold(value, |value, comment| {
            value.split(comment).next().unwrap_or(value)
        });
        return Ok((Some((name, value.trim().to_owned())), after));
    };
    // A quoted value may run over several lines.
    let (value, tail) = quoted(
        text.get(line.len() - value.trim_start().len() + 1..)
            .unwrap_or_default(),
        quote,
    )?;
    let (tail, after) = tail.split_once('\n').unwrap_or((tail, ""));
    if !matches!(tail.trim().chars().next(), None | Some('#' | ';')) {
        return Err("there is text after a closing quote");
    }
    Ok((Some((name, value)), after))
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
