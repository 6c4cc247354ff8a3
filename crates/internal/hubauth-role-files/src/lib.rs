#![doc = include_str!("../README.md")]

mod changes;
mod csv;
mod dates;
mod error;
mod expressions;
mod fields;
mod json;
mod list;
mod manifest;
mod not_exports;
mod reader;
mod records;
mod schedules;
mod shapes;
mod standing;
mod terraform;
mod unread;
mod what_if;

pub use error::{Error, ErrorKind};
use fields::Fields;
use reader::Reader;
pub use reader::{Contents, Grammar, MAX_LENGTH, Warnings, read};
pub use records::{
    Assignment, Block, Covered, Deny, Kind, Layer, Link, Principal, Record, Removal, Role,
};
pub use standing::{Part, Standing};
pub use unread::not_read;
