//! Role decisions and imports, in a seeded tenant.

mod decisions;
mod estate;
mod exports;
mod references;

pub use decisions::{beside_denied_group, load};
pub use estate::{Estate, FEW_QUESTIONS, MANY_QUESTIONS};
pub use references::plan_with_references;
