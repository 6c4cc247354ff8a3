mod parse;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::action::Pattern;
use crate::truth::Truth;
use crate::{Action, Error};

/// The condition of an assignment, a deny assignment or a role's permission block.
///
/// `ActionMatches` guards are decided. Comparisons depend on attributes that exist only at request
/// time, so they count as unknown.
#[derive(Clone, PartialEq, Eq)]
pub struct Condition(Arc<Parsed>);

#[derive(PartialEq, Eq)]
struct Parsed {
    text: Box<str>,
    expression: Expression,
}

#[derive(PartialEq, Eq)]
enum Expression {
    ActionMatches(Pattern),
    Unknown,
    Not(Box<Expression>),
    All(Vec<Expression>),
    Any(Vec<Expression>),
}

impl Condition {
    /// Whether it holds for `action`, or `None` if that depends on attributes.
    pub fn holds_for(&self, action: &Action) -> Option<bool> {
        self.0.expression.evaluate(action).known()
    }

    /// The text as it was written.
    pub fn as_str(&self) -> &str {
        &self.0.text
    }

    /// Nothing is known about a condition that does not parse.
    pub(crate) fn or_unknown(text: &str) -> Self {
        Self::new(text, parse::expression(text).unwrap_or(Expression::Unknown))
    }

    fn new(text: &str, expression: Expression) -> Self {
        Self(Arc::new(Parsed {
            text: text.into(),
            expression,
        }))
    }

    pub(crate) fn truth(condition: Option<&Self>, action: &Action) -> Truth {
        condition.map_or(Truth::Yes, |condition| {
            condition.0.expression.evaluate(action)
        })
    }
}

impl Expression {
    fn evaluate(&self, action: &Action) -> Truth {
        match self {
            Self::ActionMatches(pattern) => pattern.matches(action).into(),
            Self::Unknown => Truth::Unknown,
            Self::Not(inner) => !inner.evaluate(action),
            Self::All(terms) => !Truth::any(terms.iter().map(|term| !term.evaluate(action))),
            Self::Any(terms) => Truth::any(terms.iter().map(|term| term.evaluate(action))),
        }
    }
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(Self::new(text, parse::expression(text)?))
    }
}

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Condition").field(&self.as_str()).finish()
    }
}
