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
        assert_eq!(
            super::printable("Zoë\x1b[2J\n\u{202e}"),
            "Zoë\\u{1b}[2J\\n\\u{202e}"
        );
    }
}
