//! What takes the place of `pinned.rs` without the feature `rustls`.

use hubauth_core::{Error, ErrorKind};

use crate::HttpClient;

/// Fails, as a certificate can be pinned only with the feature `rustls`.
pub fn pinned_client(
    pin: &'static str,
    _: impl Fn(&[u8]) -> bool + Send + Sync + 'static,
) -> Result<HttpClient, Error> {
    Err(Error::new(
        ErrorKind::Configuration,
        format!("checking {pin} needs the feature `rustls`"),
    ))
}
