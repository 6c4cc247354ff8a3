//! Azure's exports, recognised by content.

mod csv;
mod json;
mod record;
mod shapes;

use crate::{Error, ErrorKind, Tenant};

/// The largest export that is read, in bytes.
pub const MAX_EXPORT_LENGTH: usize = 256 * hubauth_text::MIB;

const MAX_WARNINGS: usize = 20;

/// What an import found.
#[derive(Debug, Clone, Default)]
pub struct Imported {
    records: usize,
    warnings: Vec<String>,
}

impl Imported {
    /// How many roles, assignments, deny assignments, trees and groups or members were read.
    pub fn records(&self) -> usize {
        self.records
    }

    /// What makes answers less sure, such as an export that is only its first page.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

struct Importer<'a> {
    tenant: &'a mut Tenant,
    file_name: &'a str,
    found: Imported,
}

impl Tenant {
    /// Adds one export: from the Azure CLI, ARM, PowerShell or the portal, as JSON or CSV, in UTF-8
    /// or UTF-16. Files may come in any order.
    ///
    /// `file_name` is for messages. The output of `az ad group member list` does not name its group,
    /// so there the file's name must hold the group's id.
    ///
    /// A record that cannot be read is an error that names it. The records before it have been added
    /// by then, so do not rely on the tenant after an error.
    pub fn import(&mut self, file_name: &str, bytes: &[u8]) -> Result<Imported, Error> {
        let mut importer = Importer { tenant: self, file_name, found: Imported::default() };
        importer.file(bytes).map_err(|error| error.within(file_name))?;
        if importer.found.records == 0 {
            importer.warn("it holds no records");
        }
        Ok(importer.found)
    }
}

impl Importer<'_> {
    fn file(&mut self, bytes: &[u8]) -> Result<(), Error> {
        if bytes.len() > MAX_EXPORT_LENGTH {
            return Err(Error::new(ErrorKind::OverLimit, "it is larger than the limit of 256 MiB"));
        }
        // A spreadsheet's code page usually touches only display names; other fields refuse U+FFFD.
        let text =
            hubauth_text::decode_lossy(bytes).map_err(|why| Error::export(why.to_string()))?;
        match text.trim_start().chars().next() {
            None => Err(Error::export("it is empty; did the command that wrote it fail?")),
            Some('[' | '{') => self.json(&text),
            Some(_) => self.csv(&text),
        }
    }

    fn warn(&mut self, message: &str) {
        let message = match self.found.warnings.len() {
            ..MAX_WARNINGS => message,
            MAX_WARNINGS => "further warnings are left out",
            _ => return,
        };
        self.found
            .warnings
            .push(hubauth_text::printable(&format!("{}: {message}", self.file_name)).into_owned());
    }
}
