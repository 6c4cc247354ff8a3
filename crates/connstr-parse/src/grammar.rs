//! Text to `Name=value` pairs with positions. It knows nothing of what the names mean.

use nom::bytes::complete::{take_till, take_while};
use nom::character::complete::char;
use nom::combinator::opt;
use nom::multi::separated_list0;
use nom::sequence::preceded;
use nom::{IResult, Offset, Parser};

use crate::{Error, ErrorKind, MAX_LENGTH, Position, Warning, WarningKind, reference};

pub(crate) struct Pair<'a> {
    pub(crate) name: &'a str,
    pub(crate) value: &'a str,
    pub(crate) position: Position,
}

pub(crate) fn pairs<'a>(
    text: &'a str,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Pair<'a>>, Error> {
    if text.len() > MAX_LENGTH {
        let message = "the connection string is longer than the limit of 64 KiB";
        return Err(Error::new(ErrorKind::TooLong, message));
    }
    let mut position = Position::START;
    let mut body = text.trim_matches(is_blank);
    if let Some(error) = reference::as_whole_string(body) {
        return Err(error);
    }
    if let Some(inner) = unquoted(body) {
        position = position.advanced_to(text, text.offset(body));
        let message =
            "quotes around the whole string were removed; Microsoft's SDKs would keep them";
        warnings.push(Warning::new(WarningKind::QuotesRemoved, message, position));
        body = inner.trim_matches(is_blank);
    }
    if let Some(error) = other_format(body).or_else(|| stand_in(body)) {
        return Err(error);
    }

    let mut pairs = Vec::with_capacity(8);
    let segments = separated_list0(char(';'), segment)
        .parse(body)
        .map(|(_, all)| all);
    for (name, value) in segments.unwrap_or_default() {
        if name.is_empty() && value.is_none() {
            continue;
        }
        position = position.advanced_to(text, text.offset(name));
        let name = name.trim_end_matches(is_blank);
        let Some(value) = value.filter(|_| !name.is_empty()) else {
            let message = "expected Name=value, found a segment without a name or without `=`; a \
                           connection string looks like Endpoint=https://...;AccessKey=...";
            return Err(Error::new(ErrorKind::Syntax, message).at(position));
        };
        let value = value.trim_matches(is_blank);
        for part in [name, value] {
            if let Some(at) = part.find(['\r', '\n']) {
                let message = "there is a line break inside a pair; join the lines, or add the \
                               `;` that ends the pair";
                let position = position.advanced_to(text, text.offset(part) + at);
                return Err(Error::new(ErrorKind::LineBreak, message).at(position));
            }
        }
        pairs.push(Pair {
            name,
            value,
            position,
        });
    }
    if pairs.is_empty() {
        let message = "the connection string is empty; copy one from the resource's Keys page or \
                       shared access policies";
        return Err(Error::new(ErrorKind::Empty, message));
    }
    Ok(pairs)
}

/// A name, and its value if there is an `=`. The first `=` splits, as keys end in `=`.
fn segment(input: &str) -> IResult<&str, (&str, Option<&str>)> {
    let name = preceded(take_while(is_blank), take_till(|c| c == '=' || c == ';'));
    let value = preceded(char('='), take_till(|c| c == ';'));
    (name, opt(value)).parse(input)
}

/// White space, and the invisible marks that copying from a web page leaves around text.
pub(crate) fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}')
}

pub(crate) fn unquoted(text: &str) -> Option<&str> {
    [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')]
        .into_iter()
        .find_map(|(open, close)| text.strip_prefix(open)?.strip_suffix(close))
}

/// The error for text that holds a connection string in a form which is not read.
fn other_format(text: &str) -> Option<Error> {
    // `Endpoint=` and `endpoint=`.
    if ["RW5kcG9pbnQ9", "ZW5kcG9pbnQ9"]
        .iter()
        .any(|start| text.starts_with(start))
    {
        let message = "this is base64; decode it first, as with `base64 --decode`";
        return Some(Error::new(ErrorKind::Base64, message));
    }
    let message = "XML is not read; copy the connection string out of it";
    text.starts_with("<?xml")
        .then(|| Error::new(ErrorKind::Syntax, message))
}

/// The error for text that stands in for a value which something else should have supplied.
pub(crate) fn stand_in(text: &str) -> Option<Error> {
    let wrapped = [("<", ">"), ("${", "}"), ("$(", ")"), ("{{", "}}")]
        .iter()
        .any(|(open, close)| text.starts_with(open) && text.ends_with(close));
    (wrapped || text == crate::write::REDACTED).then(placeholder)
}

pub(crate) fn placeholder() -> Error {
    let message = "found a placeholder that was never filled in; put the real value in its place";
    Error::new(ErrorKind::Placeholder, message)
}
