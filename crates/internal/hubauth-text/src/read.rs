use std::fs::File;
use std::io::{self, Read};
use std::ops::Deref;
use std::path::Path;

/// 1,024 bytes.
pub const KIB: usize = 1024;
/// 1,048,576 bytes.
pub const MIB: usize = KIB * KIB;

/// Bytes that were read. They may hold secrets, so they are wiped on drop.
pub struct Contents(Vec<u8>);

impl Deref for Contents {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl std::fmt::Debug for Contents {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Contents({} bytes)", self.len())
    }
}

impl Drop for Contents {
    fn drop(&mut self) {
        zeroize::zeroize_bytes(&mut self.0);
    }
}

/// Input could not be read whole.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// There is more than the limit, which is given in bytes.
    #[error("it is larger than the limit of {}", size(*.0))]
    TooLarge(usize),
    /// The operating system refused.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Reads a file of at most `limit` bytes. A larger one is refused unread.
///
/// # Errors
///
/// If it is larger than `limit`, or the operating system refuses.
pub fn read_file(path: &Path, limit: usize) -> Result<Contents, ReadError> {
    let file = File::open(path)?;
    match usize::try_from(file.metadata()?.len()) {
        Ok(length) if length <= limit => read(file, length, limit),
        _ => Err(ReadError::TooLarge(limit)),
    }
}

/// Reads to the end, or stops one byte past `limit`.
///
/// # Errors
///
/// If there is more than `limit`, or `reader` fails.
pub fn read_limited(reader: impl Read, limit: usize) -> Result<Contents, ReadError> {
    read(reader, limit.min(64 * KIB), limit)
}

fn read(reader: impl Read, expected: usize, limit: usize) -> Result<Contents, ReadError> {
    // Sized up front, because a buffer that grows leaves unwiped copies of a secret behind.
    let mut contents = Contents(Vec::with_capacity(expected + 1));
    reader.take(limit as u64 + 1).read_to_end(&mut contents.0)?;
    if contents.len() > limit {
        return Err(ReadError::TooLarge(limit));
    }
    Ok(contents)
}

fn size(bytes: usize) -> String {
    if bytes >= MIB {
        format!("{} MiB", bytes / MIB)
    } else {
        format!("{} KiB", bytes / KIB)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn endless_input_stops_at_the_limit() {
        let mut source = io::repeat(b'x').take(u64::MAX);
        let error = read_limited(&mut source, 64 * KIB).unwrap_err();
        assert_eq!(error.to_string(), "it is larger than the limit of 64 KiB");
        assert_eq!(u64::MAX - source.limit(), 64 * 1024 + 1);
    }

    #[test]
    fn input_of_exactly_the_limit_is_read() {
        assert_eq!(read_limited(&[7; KIB][..], KIB).unwrap().len(), KIB);
    }
}
