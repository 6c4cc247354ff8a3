use std::borrow::Cow;

/// Escapes what could move a terminal's cursor, forge a log line or reorder text.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_invisible) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if is_invisible(character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped.into()
}

/// A path for a message. One that names no file and looks like a key, a token or a connection
/// string was probably given in a path's place, and is withheld.
pub fn shown_path(path: &std::path::Path) -> String {
    let text = path.to_string_lossy();
    let is_random = |word: &str| {
        word.len() >= 20 && word.contains(char::is_uppercase) && word.contains(char::is_numeric)
    };
    let may_be_secret = text.contains(['=', ';'])
        || text.contains("Q~")
        || text.split(['/', '\\', '.']).any(is_random);
    if may_be_secret && !path.exists() {
        return "the file given (not shown: expected a path, but it looks like a secret)"
            .to_owned();
    }
    printable(&text).into_owned()
}

/// Whether this is a control, zero-width or direction-changing character.
pub fn is_invisible(character: char) -> bool {
    character.is_control()
        || matches!(character,
            '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}

#[cfg(test)]
mod tests {
    #[test]
    fn escapes_controls_and_keeps_letters() {
        assert_eq!(super::printable("Zoë\x1b[2J\n\u{202e}"), "Zoë\\u{1b}[2J\\n\\u{202e}");
    }
}
