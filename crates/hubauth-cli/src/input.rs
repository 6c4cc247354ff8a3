//! Reading files and standard input.

use std::io;
use std::path::Path;

use hubauth_core::{Error, ErrorKind, Secret};
use hubauth_text::{Contents, KIB, ReadError, shown_path};

/// Reads a file, or standard input for `-`.
pub(crate) fn read(path: &Path, limit: usize) -> Result<Contents, ReadError> {
    if path == Path::new("-") {
        return hubauth_text::read_limited(io::stdin().lock(), limit);
    }
    hubauth_text::read_file(path, limit)
}

pub(crate) fn unreadable(path: &Path, why: impl std::fmt::Display) -> Error {
    let name = if path == Path::new("-") {
        "standard input".to_owned()
    } else {
        shown_path(path)
    };
    Error::new(
        ErrorKind::InvalidInput,
        format!("cannot read {name}: {why}"),
    )
}

/// Reads a connection string, a key or a token. The parsers hold the text to its limit of 64 KiB;
/// its file may be four times that, as UTF-32.
pub(crate) fn read_secret(path: &Path) -> Result<Secret, Error> {
    let bytes = read(path, 4 * 64 * KIB + 16).map_err(|why| match why {
        ReadError::TooLarge(_) => Error::new(
            ErrorKind::TokenTooLong,
            unreadable(path, ReadError::TooLarge(64 * KIB)).to_string(),
        ),
        why => unreadable(path, why),
    })?;
    let text = hubauth_text::decode(&bytes).map_err(|why| unreadable(path, why))?;
    Ok(Secret::from(text.into_owned()))
}
