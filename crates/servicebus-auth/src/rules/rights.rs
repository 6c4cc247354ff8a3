use std::fmt;
use std::ops::BitOr;
use std::str::FromStr;

use hubauth_service::invalid_input;

use crate::Error;

/// A set of the rights Listen, Send and Manage. Combine them with `|`. It is never empty.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Rights(u8);

impl Rights {
    /// Receive and settle messages.
    pub const LISTEN: Self = Self(0b001);
    /// Send messages.
    pub const SEND: Self = Self(0b010);
    /// Administer entities and rules. It includes the other two.
    pub const MANAGE: Self = Self(0b111);

    const NAMED: [(&str, Self); 3] = [
        ("Manage", Self::MANAGE),
        ("Send", Self::SEND),
        ("Listen", Self::LISTEN),
    ];

    /// Whether it has all of `other`.
    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

impl BitOr for Rights {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// Reads names joined by commas, such as `Send, Listen`, in any case.
impl FromStr for Rights {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut all = Self(0);
        for name in text.split(',').map(str::trim) {
            let named = Self::NAMED
                .iter()
                .find(|(known, _)| known.eq_ignore_ascii_case(name));
            let Some(&(_, right)) = named else {
                return Err(invalid_input("a right is Listen, Send or Manage"));
            };
            all = all | right;
        }
        Ok(all)
    }
}

impl fmt::Display for Rights {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = Self::NAMED.iter().find(|(_, right)| right == self);
        // Only one set has no name.
        f.write_str(named.map_or("Send, Listen", |(name, _)| name))
    }
}

impl fmt::Debug for Rights {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rights({self})")
    }
}
