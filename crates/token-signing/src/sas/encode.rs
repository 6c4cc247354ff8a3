//! JavaScript's `encodeURIComponent`, by table. The percent-encoding crate's encoder branches on
//! each byte, which on a random signature costs as much as the HMAC.

use std::sync::LazyLock;

/// For each byte, its encoding and then that encoding's length.
static ENCODINGS: LazyLock<[[u8; 4]; 256]> = LazyLock::new(|| {
    std::array::from_fn(|byte| {
        match (
            byte as u8,
            percent_encoding::percent_encode_byte(byte as u8).as_bytes(),
        ) {
            (byte, &[percent, high, low])
                if !byte.is_ascii_alphanumeric() && !b"-_.~!*'()".contains(&byte) =>
            {
                [percent, high, low, 3]
            }
            (byte, _) => [byte, 0, 0, 1],
        }
    })
});

#[inline]
pub(crate) fn append_encoded(out: &mut Vec<u8>, text: &[u8]) {
    let (encodings, mut end) = (&*ENCODINGS, out.len());
    out.resize(end + 3 * text.len() + 1, 0);
    let room = out.as_mut_slice();
    for encoding in text
        .iter()
        .filter_map(|&byte| encodings.get(usize::from(byte)))
    {
        if let Some(place) = room.get_mut(end..end + 4) {
            place.copy_from_slice(encoding);
        }
        end += usize::from(encoding[3]);
    }
    out.truncate(end);
}

pub(crate) fn encoded(text: &str) -> String {
    let mut encoded = Vec::new();
    append_encoded(&mut encoded, text.as_bytes());
    String::from_utf8(encoded).unwrap_or_default()
}
