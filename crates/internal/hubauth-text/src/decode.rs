use std::borrow::Cow;

use crate::line_and_column;

/// The bytes are not text in an encoding that can be recognised.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// A byte sequence is invalid in the encoding that the rest of the text has.
    #[error("line {line} is not valid {encoding}; save the file as UTF-8")]
    Invalid {
        /// Counted from 1.
        line: usize,
        /// The encoding that was detected.
        encoding: &'static str,
    },
    /// An archive, such as an Excel workbook.
    #[error("this is a ZIP, gzip or Excel file, not text; unpack it or save it as UTF-8 text")]
    Archive,
}

/// Decodes `bytes`, without their byte-order mark. A legacy code page is an error, as its letters
/// could only be guessed.
///
/// # Errors
///
/// If the bytes are an archive, or are not valid in the encoding that they seem to have.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, DecodeError> {
    let encoding = detect(bytes)?;
    let (text, first_invalid) = encoding.decode(bytes);
    match first_invalid {
        None => Ok(without_marks(text)),
        Some(offset) => Err(DecodeError::Invalid {
            line: line_and_column(&text, offset).0,
            encoding: encoding.name(),
        }),
    }
}

/// Like [`decode`], but what is invalid becomes U+FFFD. It suits files where a legacy code page
/// usually touches only comments or display names. The caller must refuse U+FFFD in values it uses.
///
/// # Errors
///
/// [`DecodeError::Archive`] for a ZIP, gzip or Excel file.
pub fn decode_lossy(bytes: &[u8]) -> Result<Cow<'_, str>, DecodeError> {
    let encoding = detect(bytes)?;
    Ok(without_marks(encoding.decode(bytes).0))
}

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
    Utf32(fn([u8; 4]) -> u32),
}

fn detect(bytes: &[u8]) -> Result<Encoding, DecodeError> {
    use Encoding::{Utf8, Utf16, Utf32};
    // Every format read here starts with an ASCII character, so its zero bytes give the width.
    let encoding = match bytes {
        [b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err(DecodeError::Archive);
        }
        [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, ..] => Utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, ..] => Utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Utf16(u16::from_be_bytes),
        _ => Utf8,
    };
    Ok(encoding)
}

impl Encoding {
    fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Utf16(_) => "UTF-16",
            Self::Utf32(_) => "UTF-32",
        }
    }

    /// The text, and the offset in it of the first replacement.
    fn decode(self, bytes: &[u8]) -> (Cow<'_, str>, Option<usize>) {
        match self {
            Self::Utf8 => match std::str::from_utf8(bytes) {
                Ok(text) => (text.into(), None),
                Err(error) => (String::from_utf8_lossy(bytes), Some(error.valid_up_to())),
            },
            Self::Utf16(unit) => {
                let (units, rest) = bytes.as_chunks();
                let characters = char::decode_utf16(units.iter().copied().map(unit));
                collect(characters.map(Result::ok), units.len(), rest)
            }
            Self::Utf32(unit) => {
                let (units, rest) = bytes.as_chunks();
                collect(
                    units.iter().copied().map(unit).map(char::from_u32),
                    units.len(),
                    rest,
                )
            }
        }
    }
}

fn collect(
    characters: impl Iterator<Item = Option<char>>,
    units: usize,
    cut_off: &[u8],
) -> (Cow<'static, str>, Option<usize>) {
    let mut text = String::with_capacity(units + 8);
    let mut first_invalid = None;
    for character in characters.chain((!cut_off.is_empty()).then_some(None)) {
        if character.is_none() {
            first_invalid.get_or_insert(text.len());
        }
        text.push(character.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    (text.into(), first_invalid)
}

/// Drops byte-order marks, which tools stack up, and the Ctrl-Z that `copy` appends on Windows.
fn without_marks(text: Cow<'_, str>) -> Cow<'_, str> {
    match text {
        Cow::Borrowed(text) => text
            .trim_start_matches('\u{feff}')
            .trim_end_matches('\x1a')
            .into(),
        Cow::Owned(mut text) => {
            text.truncate(text.trim_end_matches('\x1a').len());
            text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
            text.into()
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn every_encoding_gives_the_same_text(text in "[ -~][^\\x00\\x1a]{0,40}", mark: bool) {
            let saved = if mark { format!("\u{feff}{text}") } else { text.clone() };
            let forms: [Vec<u8>; 5] = [
                saved.clone().into_bytes(),
                saved.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                saved.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                saved.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                saved.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            ];
            for bytes in forms {
                prop_assert_eq!(decode(&bytes).unwrap(), text.as_str());
            }
        }
    }

    #[test]
    fn a_legacy_code_page_is_named_by_line_or_replaced() {
        let bytes = b"first\r\ncaf\xe9";
        assert_eq!(
            decode(bytes),
            Err(DecodeError::Invalid {
                line: 2,
                encoding: "UTF-8"
            })
        );
        assert_eq!(decode_lossy(bytes).unwrap(), "first\r\ncaf\u{fffd}");
    }

    #[test]
    fn cut_off_utf16_and_archives_are_refused() {
        assert!(matches!(
            decode(b"\xff\xfea\0b"),
            Err(DecodeError::Invalid { .. })
        ));
        assert_eq!(decode_lossy(b"PK\x03\x04"), Err(DecodeError::Archive));
    }
}
