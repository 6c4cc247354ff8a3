//! What the client is told when something fails.

use fe2o3_amqp_types::definitions::{Error, ErrorCondition, Fields};

/// The condition of [`Fault::over_limit`].
pub const LIMIT_EXCEEDED: &str = "amqp:resource-limit-exceeded";
/// The condition of [`Fault::not_emulated`].
pub const NOT_IMPLEMENTED: &str = "amqp:not-implemented";
/// The condition for what a node never does.
pub const NOT_ALLOWED: &str = "amqp:not-allowed";

/// An AMQP error, as the client is told it.
#[derive(Debug, Clone)]
pub struct Fault {
    /// The symbol that clients match on.
    pub condition: &'static str,
    /// The words for a person.
    pub description: String,
}

impl Fault {
    /// A fault with any condition.
    pub fn new(condition: &'static str, description: impl Into<String>) -> Self {
        Self {
            condition,
            description: description.into(),
        }
    }

    /// For a feature that the server lacks.
    pub fn not_emulated(what: &str) -> Self {
        Self::new(NOT_IMPLEMENTED, format!("not emulated: {what}"))
    }

    /// For more than `limit` of `what`.
    pub fn over_limit(limit: usize, what: &str) -> Self {
        Self::new(LIMIT_EXCEEDED, format!("the limit is {limit} {what}"))
    }

    /// For bytes that cannot be decoded.
    pub fn malformed(why: impl Into<String>) -> Self {
        Self::new("amqp:decode-error", why)
    }

    pub(crate) fn out_of_order(why: &str) -> Self {
        Self::new("amqp:illegal-state", why)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        // Python's client hangs on an error that has no `info` map.
        Self::new(
            ErrorCondition::Custom(fault.condition.into()),
            fault.description,
            Fields::new(),
        )
    }
}
