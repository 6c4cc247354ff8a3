use fe2o3_amqp_types::definitions::{Error, ErrorCondition, Fields};

pub(crate) const LIMIT_EXCEEDED: &str = "amqp:resource-limit-exceeded";
pub(crate) const NOT_IMPLEMENTED: &str = "amqp:not-implemented";
pub(crate) const NOT_ALLOWED: &str = "amqp:not-allowed";

/// An AMQP error, as the client is told it.
#[derive(Debug, Clone)]
pub(crate) struct Fault {
    pub(crate) condition: &'static str,
    pub(crate) description: String,
}

impl Fault {
    pub(crate) fn new(condition: &'static str, description: impl Into<String>) -> Self {
        Self {
            condition,
            description: description.into(),
        }
    }

    pub(crate) fn not_emulated(what: &str) -> Self {
        Self::new(NOT_IMPLEMENTED, format!("not emulated: {what}"))
    }

    pub(crate) fn over_limit(limit: usize, what: &str) -> Self {
        Self::new(LIMIT_EXCEEDED, format!("the limit is {limit} {what}"))
    }

    pub(crate) fn malformed(why: impl Into<String>) -> Self {
        Self::new("amqp:decode-error", why)
    }

    pub(super) fn out_of_order(why: &str) -> Self {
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
