use hubauth_service::invalid_input;
use token_signing::{Key, sas};

use super::Rights;
use crate::{Error, Secret};

/// One of a rule's two keys. Either signs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum KeySlot {
    /// The primary key.
    Primary,
    /// The secondary key.
    Secondary,
}

/// A named set of rights with two keys.
#[derive(Debug, Clone)]
pub struct Rule {
    name: String,
    rights: Rights,
    primary: Secret,
    secondary: Secret,
}

impl Rule {
    /// The name of the rule that every namespace starts with.
    pub const ROOT: &str = "RootManageSharedAccessKey";

    /// A rule with the given keys.
    ///
    /// # Errors
    ///
    /// A name must have 1 to 50 letters, digits or any of `._-`, with a letter or digit at both ends.
    pub fn new(
        name: impl Into<String>,
        rights: Rights,
        primary: impl Into<Secret>,
        secondary: impl Into<Secret>,
    ) -> Result<Self, Error> {
        let name = name.into();
        if !is_name(&name, 50, "._-") {
            return Err(invalid_input(
                "a rule's name has 1 to 50 letters, digits, dots, hyphens or underscores, with a \
                 letter or digit at both ends",
            ));
        }
        Ok(Self {
            name,
            rights,
            primary: primary.into(),
            secondary: secondary.into(),
        })
    }

    /// A rule with two new random keys.
    ///
    /// Needs the feature `new-keys`.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new), or the system gives no random bytes.
    #[cfg(feature = "new-keys")]
    pub fn generate(name: impl Into<String>, rights: Rights) -> Result<Self, Error> {
        Self::new(
            name,
            rights,
            token_signing::generate_key()?,
            token_signing::generate_key()?,
        )
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its rights.
    pub fn rights(&self) -> Rights {
        self.rights
    }

    /// One of its keys.
    pub fn key(&self, slot: KeySlot) -> &Secret {
        match slot {
            KeySlot::Primary => &self.primary,
            KeySlot::Secondary => &self.secondary,
        }
    }

    /// Replaces a key. Tokens of the old one fail at once.
    pub fn set_key(&mut self, slot: KeySlot, key: impl Into<Secret>) {
        match slot {
            KeySlot::Primary => self.primary = key.into(),
            KeySlot::Secondary => self.secondary = key.into(),
        }
    }

    /// Replaces a key with a new random one.
    ///
    /// Needs the feature `new-keys`.
    ///
    /// # Errors
    ///
    /// The system gives no random bytes.
    #[cfg(feature = "new-keys")]
    pub fn regenerate(&mut self, slot: KeySlot) -> Result<(), Error> {
        self.set_key(slot, token_signing::generate_key()?);
        Ok(())
    }

    /// Makes the primary key the secondary, and a new random key the primary. Clients keep working;
    /// once they have moved, regenerate the secondary.
    ///
    /// Needs the feature `new-keys`.
    ///
    /// # Errors
    ///
    /// The system gives no random bytes.
    #[cfg(feature = "new-keys")]
    pub fn rotate(&mut self) -> Result<(), Error> {
        self.secondary = std::mem::replace(&mut self.primary, token_signing::generate_key()?);
        Ok(())
    }

    pub(super) fn is_named(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub(super) fn slot_that_signed(&self, token: &sas::Token) -> Option<KeySlot> {
        let signed =
            |&slot: &KeySlot| token.is_signed_by(&Key::new(self.key(slot).expose_secret()));
        [KeySlot::Primary, KeySlot::Secondary]
            .into_iter()
            .find(signed)
    }
}

pub(super) fn is_name(name: &str, max_length: usize, punctuation: &str) -> bool {
    let is_alphanumeric = |c: char| c.is_ascii_alphanumeric();
    name.len() <= max_length
        && name.starts_with(is_alphanumeric)
        && name.ends_with(is_alphanumeric)
        && name
            .chars()
            .all(|c| is_alphanumeric(c) || punctuation.contains(c))
}
