//! Text that stands in for a value which something else supplies. Nothing here is expanded: the
//! value depends on where the file is deployed, so even a default is not taken for it.

use hubauth_text::{shown, strip_prefix_any_case};

pub(crate) const KEY_VAULT: &str = "@Microsoft.KeyVault(";
pub(crate) const APP_CONFIGURATION: &str = "@Microsoft.AppConfiguration(";

pub(crate) fn is_reference(text: &str) -> bool {
    [KEY_VAULT, APP_CONFIGURATION]
        .iter()
        .any(|start| strip_prefix_any_case(text, start).is_some())
}

/// The first `${NAME}` or `$(NAME)` in `text`, without its default.
pub(crate) fn anywhere(text: &str) -> Option<String> {
    text.split('$').skip(1).find_map(bracketed)
}

/// Like [`anywhere`], for a format that expands nothing, where `${` may be part of a password. The
/// variable must start the text, a host or the value of a pair.
pub(crate) fn as_a_whole_value(text: &str) -> Option<String> {
    text.match_indices('$').find_map(|(at, _)| {
        let (before, after) = text.split_at_checked(at)?;
        let starts_value = before.is_empty() || before.ends_with('=') || before.ends_with("://");
        starts_value.then(|| bracketed(after.get(1..)?)).flatten()
    })
}

/// Like [`anywhere`], for Compose, which also expands `$NAME`, and writes a dollar sign as `$$`.
#[cfg(feature = "yaml")]
pub(crate) fn in_compose(text: &str) -> Option<String> {
    let is_start = |c: char| c.is_ascii_alphabetic() || c == '_';
    // What follows a bare `$` may be the rest of a password, so only a name in capitals is shown.
    let bare = |after: &str| {
        let name = after
            .split(|c: char| !is_start(c) && !c.is_ascii_digit())
            .next()?;
        let is_shown = !name.contains(|c: char| c.is_ascii_lowercase());
        name.starts_with(is_start)
            .then(|| format!("${}", if is_shown { name } else { "***" }))
    };
    let mut after_dollars = text.split("$$").flat_map(|part| part.split('$').skip(1));
    after_dollars.find_map(|after| bracketed(after).or_else(|| bare(after)))
}

fn bracketed(after_dollar: &str) -> Option<String> {
    let (open, close) = if after_dollar.starts_with('(') {
        ('(', ')')
    } else {
        ('{', '}')
    };
    let inside = after_dollar.strip_prefix(open)?;
    let end = inside.find(|c: char| !c.is_ascii_alphanumeric() && !"_.-".contains(c))?;
    let (name, rest) = inside.split_at_checked(end)?;
    let name = if rest.starts_with(close) {
        name
    } else {
        name.split('-').next()?
    };
    let is_variable = !name.is_empty() && rest.starts_with([close, ':', '?', '=', '+']);
    is_variable.then(|| format!("${open}{}{close}", shown(name)))
}
