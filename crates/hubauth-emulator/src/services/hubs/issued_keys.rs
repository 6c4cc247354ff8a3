//! The keys that a hub service makes for itself.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use hubauth_core::{Error, Secret, UnixTime};

use crate::ids::{new_guid, or_new_key};

const TEMPORARY_KEY_LIFE: Duration = Duration::from_secs(90 * 60);
const MAX_TEMPORARY_KEYS: usize = 10_000;

#[derive(Default)]
pub(crate) struct IssuedKeys {
    /// Newest first.
    pub(super) temporary: VecDeque<TemporaryKey>,
    /// One key for each caller of `:generateToken`, so that a token shows who asked for it.
    pub(super) minting: HashMap<String, IssuedKey>,
}

#[derive(Clone)]
pub(crate) struct IssuedKey {
    pub(crate) id: String,
    pub(crate) secret: Secret,
}

pub(super) struct TemporaryKey {
    pub(super) key: IssuedKey,
    pub(super) expires_at: UnixTime,
}

impl IssuedKeys {
    /// The key that signs on behalf of `principal`.
    pub(crate) fn minting_key(&mut self, principal: String) -> Result<IssuedKey, Error> {
        let new = IssuedKey {
            id: format!("s-{}", new_guid()),
            secret: or_new_key(None)?,
        };
        Ok(self.minting.entry(principal).or_insert(new).clone())
    }

    pub(crate) fn new_temporary(&mut self, now: UnixTime) -> Result<IssuedKey, Error> {
        let key = IssuedKey {
            id: new_guid(),
            secret: or_new_key(None)?,
        };
        self.temporary.truncate(MAX_TEMPORARY_KEYS - 1);
        self.temporary.push_front(TemporaryKey {
            key: key.clone(),
            expires_at: now.saturating_add(TEMPORARY_KEY_LIFE),
        });
        Ok(key)
    }
}
