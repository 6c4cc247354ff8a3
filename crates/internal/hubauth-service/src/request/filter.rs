use std::fmt;
use std::ops::Not;

use hubauth_core::Error;

use crate::invalid_input;

/// Which of a hub's connections Web PubSub picks, as an OData expression that it displays as.
///
/// A name is always quoted, so it cannot add a term. Join filters with [`and`](Self::and) and
/// [`or`](Self::or), and negate one with `!`.
///
/// ```
/// # use hubauth_service::Filter;
/// let others = Filter::in_group("stage").and(!Filter::user("o'neil"));
/// assert_eq!(others.to_string(), "('stage' in groups) and (not (userId eq 'o''neil'))");
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Filter {
    text: String,
    /// The operator at its top level, if it is a chain of `and` or of `or`.
    chain: Option<&'static str>,
    has_empty_prefix: bool,
}

impl Filter {
    /// The connections of this user.
    pub fn user(id: &str) -> Self {
        Self::term(format!("userId eq {}", quoted(id)))
    }

    /// The connections of the users whose id starts with `prefix`. An empty prefix would pick every
    /// user, so a call with one is refused.
    pub fn user_starts_with(prefix: &str) -> Self {
        if prefix.is_empty() {
            // Not valid OData, so that the service refuses it too if it is written into a request by hand.
            return Self {
                has_empty_prefix: true,
                ..Self::expression("startswith(userId,)")
            };
        }
        Self::term(format!("startswith(userId,{})", quoted(prefix)))
    }

    /// This connection.
    pub fn connection(id: &str) -> Self {
        Self::term(format!("connectionId eq {}", quoted(id)))
    }

    /// The connections that are in this group.
    pub fn in_group(name: &str) -> Self {
        Self::term(format!("{} in groups", quoted(name)))
    }

    /// Any other expression, such as `userId ne null`. It must be a literal, so that no name from
    /// outside can be formatted into it.
    pub fn expression(odata: &'static str) -> Self {
        Self::term(odata.to_owned())
    }

    /// The connections that both pick.
    pub fn and(self, other: Self) -> Self {
        self.join("and", other)
    }

    /// The connections that either picks.
    pub fn or(self, other: Self) -> Self {
        self.join("or", other)
    }

    fn term(text: String) -> Self {
        Self {
            text,
            chain: None,
            has_empty_prefix: false,
        }
    }

    /// A chain of one operator stays flat, since the service limits how deep a filter nests.
    fn join(self, operator: &'static str, other: Self) -> Self {
        let operand = |filter: &Self| match filter.chain {
            Some(chain) if chain == operator => filter.text.clone(),
            _ => format!("({filter})"),
        };
        Self {
            text: format!("{} {operator} {}", operand(&self), operand(&other)),
            chain: Some(operator),
            has_empty_prefix: self.has_empty_prefix || other.has_empty_prefix,
        }
    }
}

/// Refuses a filter that would pick more than was meant.
pub fn check_filter(filter: &Filter) -> Result<(), Error> {
    if filter.has_empty_prefix {
        return Err(invalid_input(
            "the filter's prefix of a user id is empty, so it would pick every user",
        ));
    }
    Ok(())
}

impl Not for Filter {
    type Output = Self;

    fn not(self) -> Self {
        Self {
            text: format!("not ({self})"),
            chain: None,
            ..self
        }
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// OData's only escape is a doubled quote.
fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}
