use std::ops::Not;

/// Three-valued logic, from the least true to the most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Truth {
    No,
    Unknown,
    Yes,
}

impl Truth {
    /// `No` if either is, and `Yes` only if both are.
    #[inline]
    pub(crate) fn and(self, other: Self) -> Self {
        self.min(other)
    }

    /// `Yes` if either is, and `No` only if both are.
    #[inline]
    pub(crate) fn or(self, other: Self) -> Self {
        self.max(other)
    }

    /// The `or` of all values. It stops at the first `Yes`.
    pub(crate) fn any(values: impl IntoIterator<Item = Self>) -> Self {
        let mut so_far = Self::No;
        for value in values {
            if value == Self::Yes {
                return value;
            }
            so_far = so_far.or(value);
        }
        so_far
    }

    pub(crate) fn is_possible(self) -> bool {
        self != Self::No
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
        match self {
            Self::No => Self::Yes,
            Self::Unknown => Self::Unknown,
            Self::Yes => Self::No,
        }
    }
}
