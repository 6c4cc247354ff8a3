//! What is measured. Each workload is a closure that does one operation through the public API, and
//! is checked for the right result before it is handed out.

pub mod rbac;
pub mod threads;
pub mod tokens;
pub mod turns;
