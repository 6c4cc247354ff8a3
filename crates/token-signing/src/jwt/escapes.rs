//! Finds the few strings that JSON cannot hold as they stand. serde_json escapes those.

/// What goes between the quotes of `text` in JSON.
#[cold]
pub(super) fn with_escapes(text: &str) -> String {
    let mut quoted = serde_json::Value::from(text).to_string();
    quoted.pop();
    quoted.split_off(1)
}

/// Looks at eight bytes at a time, in pieces that may overlap.
#[inline(always)]
pub(super) fn needs_escapes(text: &str) -> bool {
    let bytes = text.as_bytes();
    if let Some(&last) = bytes.last_chunk() {
        let pieces = bytes.as_chunks().0.iter();
        return pieces.fold(has_special(last), |found, &piece| {
            found | has_special(piece)
        });
    }
    if let (Some(&[a, b, c, d]), Some(&[e, f, g, h])) = (bytes.first_chunk(), bytes.last_chunk()) {
        return has_special([a, b, c, d, e, f, g, h]);
    }
    bytes
        .iter()
        .any(|&byte| byte < b' ' || byte == b'"' || byte == b'\\')
}

/// Whether there is a control character, a quote or a backslash.
#[inline(always)]
fn has_special(bytes: [u8; 8]) -> bool {
    let word = u64::from_le_bytes(bytes);
    let each = |byte: u8| u64::from_le_bytes([byte; 8]);
    // Subtracting sets the top bit of an ASCII byte only if that is smaller than what is taken away.
    let control = word.wrapping_sub(each(b' '));
    let quote = (word ^ each(b'"')).wrapping_sub(each(1));
    let backslash = (word ^ each(b'\\')).wrapping_sub(each(1));
    (control | quote | backslash) & !word & each(0x80) != 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_serde_json_on_each_character_in_each_place() {
        for filler in ['a', ' ', '#', ']', 'é'] {
            for character in ('\0'..='\u{ff}').chain(['€', '\u{2028}']) {
                for (before, after) in (0..18).flat_map(|n| [0, 1, 3, 7, 8].map(|m| (n, m))) {
                    let fill = |count| filler.to_string().repeat(count);
                    let text = format!("{}{character}{}", fill(before), fill(after));
                    assert_eq!(
                        needs_escapes(&text),
                        with_escapes(&text) != text,
                        "{text:?}"
                    );
                }
            }
        }
    }
}
