//! The tokens that a set of keys has already vouched for.

use std::collections::HashMap;
use std::sync::{PoisonError, RwLock};

use ring::digest::{SHA256, SHA256_OUTPUT_LEN, digest};

const CAPACITY: usize = 1024;

/// Stands for a whole token, signature included, and cannot be presented in its place.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Fingerprint([u8; SHA256_OUTPUT_LEN]);

impl Fingerprint {
    pub(super) fn of(token: &str) -> Self {
        let mut hash = [0; SHA256_OUTPUT_LEN];
        hash.copy_from_slice(digest(&SHA256, token.as_bytes()).as_ref());
        Self(hash)
    }
}

/// Only accepted tokens get in, so nobody who lacks one can fill it. `C` is who a token stands for.
pub(super) struct AcceptedTokens<C>(RwLock<HashMap<Fingerprint, C>>);

impl<C: Clone> AcceptedTokens<C> {
    pub(super) fn new() -> Self {
        Self(RwLock::default())
    }

    pub(super) fn get(&self, token: Fingerprint) -> Option<C> {
        self.0
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(&token)
            .cloned()
    }

    pub(super) fn insert(&self, token: Fingerprint, caller: C) {
        let mut callers = self.0.write().unwrap_or_else(PoisonError::into_inner);
        // Starting over costs each token that is still in use one more validation.
        if callers.len() >= CAPACITY {
            callers.clear();
        }
        callers.insert(token, caller);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_memory_is_bounded_and_has_the_latest_token() {
        let accepted = AcceptedTokens::new();
        let token = |number: usize| Fingerprint::of(&number.to_string());
        for number in 0..3000 {
            accepted.insert(token(number), number);
            assert_eq!(accepted.get(token(number)), Some(number));
        }
        let remembered = (0..3000).filter_map(|number| accepted.get(token(number)));
        assert!(remembered.count() <= 1024);
    }
}
