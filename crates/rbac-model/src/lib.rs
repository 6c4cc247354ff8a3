#![doc = include_str!("../README.md")]

mod action;
mod assignment;
mod condition;
mod decision;
mod error;
mod import;
mod role;
mod scope;
mod suggest;
mod tables;
mod tenant;
mod truth;
mod who_can;

pub use action::{Action, Plane};
pub use assignment::{Assignment, DenyAssignment, Principal, PrincipalKind};
pub use condition::Condition;
pub use decision::{Decision, Query, Reason, ReasonKind, Verdict};
pub use error::{Error, ErrorKind};
pub use import::{Imported, MAX_EXPORT_LENGTH};
pub use role::{Permissions, Role};
pub use scope::Scope;
pub use suggest::Suggestion;
pub use tables::{Operation, Product, roles};
pub use tenant::Tenant;
pub use who_can::{Holder, WhoCan};
