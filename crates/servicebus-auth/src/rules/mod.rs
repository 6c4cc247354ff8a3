//! Authorization rules as Service Bus keeps them, and what a token signed by one may do.
//!
//! ```
//! use servicebus_auth::rules::{Level, Operation, Rights, Rule, Rules};
//! use servicebus_auth::{Access, Clock, ProblemKind, Signer};
//!
//! let mut rules = Rules::new("demo.servicebus.windows.net");
//! rules.add(Level::Entity("orders"), Rule::new("send", Rights::SEND, "first key", "second key")?)?;
//!
//! let signer = Signer::new("Endpoint=sb://demo.servicebus.windows.net/;SharedAccessKeyName=send;SharedAccessKey=first key")?;
//! let token = signer.token(&Access::entity("orders"))?;
//! let may = |operation| rules.authorize(token.token().expose_secret(), operation, "orders", Clock::system().now());
//! assert!(may(Operation::Send).is_ok());
//! assert_eq!(may(Operation::Receive).unwrap_err().kind(), ProblemKind::MissingRight);
//! # Ok::<(), servicebus_auth::Error>(())
//! ```

mod namespace;
mod operation;
mod rights;
mod rule;

pub use namespace::{Grant, Level, Rules};
pub use operation::Operation;
pub use rights::Rights;
pub use rule::{KeySlot, Rule};
