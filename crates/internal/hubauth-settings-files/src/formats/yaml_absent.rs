//! What takes the place of `yaml/` without the feature `yaml`.

use crate::error::{Error, invalid};
use crate::file::File;
use crate::layers::Layers;

pub(super) fn read(_: File<'_>, _: &str) -> Result<Layers, Error> {
    Err(invalid("it is YAML, which needs the feature `yaml`"))
}
