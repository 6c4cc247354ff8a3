//! New ids and keys.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use hubauth_core::{Error, Secret};

/// A random GUID, for ids that need not be secret.
pub(crate) fn new_guid() -> String {
    guid(fastrand::Rng::new())
}

/// A GUID that is the same each time for the same `name`.
pub(crate) fn guid_of(name: impl Hash) -> String {
    guid(fastrand::Rng::with_seed(
        BuildHasherDefault::<DefaultHasher>::new().hash_one(name),
    ))
}

fn guid(mut random: fastrand::Rng) -> String {
    let mut part = |bits: u32| random.u64(..1 << bits);
    format!(
        "{:08x}-{:04x}-4{:03x}-8{:03x}-{:012x}",
        part(32),
        part(16),
        part(12),
        part(12),
        part(48)
    )
}

pub(crate) fn or_new_key(configured: Option<Secret>) -> Result<Secret, Error> {
    configured.map_or_else(|| Ok(token_signing::generate_key()?), Ok)
}
