#![doc = include_str!("../README.md")]

mod api;
mod arm;
mod export;
mod exporter;
mod graph;

pub use entra_credential as entra;
pub use export::Export;
pub use exporter::Exporter;
pub use hubauth_core::{Error, ErrorKind};
pub use rbac_model as rbac;
