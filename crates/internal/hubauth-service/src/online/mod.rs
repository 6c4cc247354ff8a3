//! The steps that use the network, for all three services: send, and judge the reply.

mod doctor;
mod judge;
mod outcome;
mod reply;
mod send;

pub use doctor::{Check, Examined, Finding, Probe, Refusal, doctor};
pub use hubauth_http::{Response, bad_reply};
pub use judge::service_bus::{lacks_a_right, stated_cause};
pub use outcome::{SendOutcome, map_error};
pub use reply::{says_absent, says_no, says_yes, text_fields};
