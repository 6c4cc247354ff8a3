//! JavaScript's `encodeURIComponent`.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~')
    .remove(b'!')
    .remove(b'*')
    .remove(b'\'')
    .remove(b'(')
    .remove(b')');

#[inline]
pub(crate) fn append_encoded(out: &mut String, text: &[u8]) {
    out.extend(percent_encode(text, ESCAPED));
}

pub(crate) fn encoded(text: &str) -> String {
    percent_encode(text.as_bytes(), ESCAPED).to_string()
}
