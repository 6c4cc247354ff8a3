use std::ops::Not;

/// Three-valued logic. The order makes `min` AND and `max` OR.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Truth {
    No,
    Unknown,
    Yes,
}

impl Truth {
    pub(crate) fn any(values: impl IntoIterator<Item = Self>) -> Self {
        let mut best = Self::No;
        for value in values {
            if value == Self::Yes {
                return value;
            }
            best = best.max(value);
        }
        best
    }

    pub(crate) fn known(self) -> Option<bool> {
        (self != Self::Unknown).then_some(self == Self::Yes)
    }
}

impl From<bool> for Truth {
    fn from(value: bool) -> Self {
        if value { Self::Yes } else { Self::No }
    }
}

impl Not for Truth {
    type Output = Self;

    fn not(self) -> Self {
        self.known().map_or(self, |value| Self::from(!value))
    }
}
