//! Text that stands in for a value which something else supplies. Nothing here is expanded: the
//! value depends on where the file is deployed, so even a default is not taken for it.

use hubauth_text::{is_guid, shown};

/// What deployment tools and samples put around the name of a value that is yet to be filled in.
const MARKS: [(&str, &str); 8] = [
    ("#{", "}#"),
    ("#{", "}"),
    ("{{", "}}"),
    ("{", "}"),
    ("[", "]"),
    ("__", "__"),
    ("%", "%"),
    ("@", "@"),
];

/// The first `${NAME}` or `$(NAME)` in `text`, without its default.
pub(crate) fn anywhere(text: &str) -> Option<String> {
    text.split('$').skip(1).find_map(bracketed)
}

/// Like [`anywhere`], for a format that expands nothing, where `${` may be part of a password. The
/// variable must start the text, a host or the value of a pair.
pub(crate) fn as_a_whole_value(text: &str) -> Option<String> {
    let variable = text.match_indices('$').find_map(|(at, _)| {
        let (before, after) = text.split_at_checked(at)?;
        let starts_value = before.is_empty() || before.ends_with('=') || before.ends_with("://");
        if starts_value {
            bracketed(after.get(1..)?)
        } else {
            None
        }
    });
    variable.or_else(|| text.split(';').find_map(placeholder_in))
}

/// The placeholder that is all of `pair`, of its value, or of the first label of a host there.
fn placeholder_in(pair: &str) -> Option<String> {
    let value = pair.split_once('=').map_or(pair, |(_, value)| value).trim();
    let host = value.split_once("://").map_or(value, |(_, host)| host);
    let first_label = host
        .split_once('.')
        .filter(|(_, domain)| domain.contains('.'));
    placeholder(value)
        .or_else(|| placeholder(host.trim_end_matches('/')))
        .or_else(|| placeholder(first_label?.0))
}

fn placeholder(text: &str) -> Option<String> {
    if let Some(name) = text.strip_prefix('$') {
        let is_whole = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        return bare(name).filter(|_| is_whole);
    }
    MARKS.iter().find_map(|(open, close)| {
        let name = text.strip_prefix(open)?.strip_suffix(close)?.trim();
        let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '.')
            && name
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "_.-| ".contains(c));
        // A password may well start and end with one such character.
        let shown = if open.len() == 1 {
            shown_if_in_capitals(name)
        } else {
            shown(name)
        };
        (is_name && !is_guid(name)).then(|| format!("{open}{shown}{close}"))
    })
}

fn shown_if_in_capitals(name: &str) -> &str {
    if name.contains(|c: char| c.is_ascii_lowercase()) {
        "***"
    } else {
        name
    }
}

/// Like [`anywhere`], for Compose, which also expands `$NAME`, and writes a dollar sign as `$$`.
#[cfg(feature = "yaml")]
pub(crate) fn in_compose(text: &str) -> Option<String> {
    let mut after_dollars = text.split("$$").flat_map(|part| part.split('$').skip(1));
    after_dollars.find_map(|after| bracketed(after).or_else(|| bare(after)))
}

/// The `$NAME` that `after_dollar` is the rest of.
fn bare(after_dollar: &str) -> Option<String> {
    let is_start = |c: char| c.is_ascii_alphabetic() || c == '_';
    let name = after_dollar
        .split(|c: char| !is_start(c) && !c.is_ascii_digit())
        .next()?;
    if !name.starts_with(is_start) {
        return None;
    }
    // It may be the rest of a password.
    Some(format!("${}", shown_if_in_capitals(name)))
}

/// The `${NAME}` or `$(NAME)` that `after_dollar` is the rest of.
fn bracketed(after_dollar: &str) -> Option<String> {
    let (open, close) = if after_dollar.starts_with('(') {
        ('(', ')')
    } else {
        ('{', '}')
    };
    let inside = after_dollar.strip_prefix(open)?;
    let end = inside.find(|c: char| !c.is_ascii_alphanumeric() && !"_.-".contains(c))?;
    let (name, rest) = inside.split_at_checked(end)?;
    // In `${NAME-default}`, the hyphen ends the name.
    let name = if rest.starts_with(close) {
        name
    } else {
        name.split('-').next()?
    };
    let is_variable = !name.is_empty() && rest.starts_with([close, ':', '?', '=', '+']);
    is_variable.then(|| format!("${open}{}{close}", shown(name)))
}
