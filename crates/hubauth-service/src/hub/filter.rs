use std::fmt;
use std::ops::Not;

/// Which of a hub's connections Web PubSub picks, as an OData expression that it displays as.
///
/// A name is always quoted, so it cannot add a term. Join filters with [`and`](Self::and) and
/// [`or`](Self::or), and negate one with `!`.
///
/// ```
/// # use hubauth_service::hub::Filter;
/// let others = Filter::in_group("stage").and(!Filter::user("o'neil"));
/// assert_eq!(others.to_string(), "('stage' in groups) and (not (userId eq 'o''neil'))");
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Filter(String);

impl Filter {
    /// The connections of this user.
    pub fn user(id: &str) -> Self {
        Self(format!("userId eq {}", quoted(id)))
    }

    /// The connections of the users whose id starts with `prefix`.
    pub fn user_starts_with(prefix: &str) -> Self {
        Self(format!("startswith(userId,{})", quoted(prefix)))
    }

    /// This connection.
    pub fn connection(id: &str) -> Self {
        Self(format!("connectionId eq {}", quoted(id)))
    }

    /// The connections that are in this group.
    pub fn in_group(name: &str) -> Self {
        Self(format!("{} in groups", quoted(name)))
    }

    /// Any other expression, such as `userId ne null`. It must be a literal, so that no name from
    /// outside can be formatted into it.
    pub fn expression(odata: &'static str) -> Self {
        Self(odata.to_owned())
    }

    /// The connections that both pick.
    pub fn and(self, other: Self) -> Self {
        Self(format!("({self}) and ({other})"))
    }

    /// The connections that either picks.
    pub fn or(self, other: Self) -> Self {
        Self(format!("({self}) or ({other})"))
    }
}

impl Not for Filter {
    type Output = Self;

    fn not(self) -> Self {
        Self(format!("not ({self})"))
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// OData's only escape is a doubled quote.
fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}
