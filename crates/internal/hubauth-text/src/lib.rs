#![doc = include_str!("../README.md")]

mod decode;
mod depth;
mod guid;
mod lines;
mod prefix;
mod printable;
mod read;
mod redact;

pub use decode::{DecodeError, decode, decode_lossy};
pub use depth::{MAX_DEPTH, TooDeep, check_json_depth, count_json_items};
pub use guid::is_guid;
pub use lines::{line_and_column, lines, with_line_feeds};
pub use prefix::strip_prefix_any_case;
pub use printable::{is_invisible, printable};
pub use read::{Contents, KIB, MIB, ReadError, read_file, read_limited};
pub use redact::{may_be_secret, shown, shown_id, shown_path, shown_word};
