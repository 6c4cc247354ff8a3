//! What Azure defines for the messaging services. `cargo xtask check-tables` compares it with exports.

mod control_actions;
mod operations;
pub(crate) mod planes;
mod products;
pub mod roles;
mod routes;

pub use operations::Operation;
pub use products::Product;

/// Expands each `{a,b}` group, which keeps the tables short.
fn expand(entry: &str) -> Vec<String> {
    match entry
        .split_once('{')
        .and_then(|(start, rest)| Some((start, rest.split_once('}')?)))
    {
        Some((start, (choices, end))) => choices
            .split(',')
            .flat_map(|choice| expand(&format!("{start}{choice}{end}")))
            .collect(),
        None => vec![entry.to_owned()],
    }
}
