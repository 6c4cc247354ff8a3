#![doc = include_str!("../README.md")]
#![expect(
    missing_debug_implementations,
    reason = "a line that was not understood may have put a secret in a key"
)]

mod entry;
mod error;
mod file;
mod formats;
mod layers;
mod stand_in;
mod tree;

pub use entry::{CONNECTION_STRINGS, Entry, Role, STAGE_VARIABLES, key_of_variable, shown_key};
pub use error::Error;
pub use file::{Budget, MAX_FILE_LENGTH, Subject, is_in_doubt, is_variant_of};
pub use formats::flatten::flatten_json;
pub use formats::read;
pub use layers::{Contents, Layers, Values};
