//! Azure's exports, recognised by content.

mod changes;
mod csv;
mod json;
mod list;
mod manifest;
mod not_exports;
mod record;
mod schedules;
mod shapes;
mod terraform;
mod terraform_groups;
mod what_if;

use std::borrow::Cow;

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
    /// The output of `terraform show -json` or of ARM's what-if is laid over the exports: what it
    /// creates grants, and what it deletes is taken away. Nothing else of such a file is kept.
    ///
    /// `file_name` is for messages. The output of `az ad group member list` does not name its group,
    /// so there the file's name must hold the group's id.
    ///
    /// ```
    /// # use rbac_model::{Operation, Query, Tenant, roles};
    /// let csv = format!("Scope,ObjectId,RoleDefinitionId\n/subscriptions/s,api,{}", roles::SIGNALR_APP_SERVER);
    /// let mut tenant = Tenant::new();
    /// assert_eq!(tenant.import("portal.csv", csv.as_bytes())?.records(), 1);
    ///
    /// let query = Query::operation("api", Operation::SignalRNegotiate, &"/subscriptions/s".parse()?);
    /// assert!(tenant.check(&query).is_allowed());
    /// # Ok::<(), rbac_model::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the file is empty, past a limit or in a format that is not read, or if a record cannot be
    /// read. The error names the file and the record. The records before it have been added by then,
    /// so do not rely on the tenant after an error.
    pub fn import(&mut self, file_name: &str, bytes: &[u8]) -> Result<Imported, Error> {
        let mut importer = Importer {
            tenant: self,
            file_name,
            found: Imported::default(),
        };
        importer
            .file(bytes)
            .map_err(|error| error.within(file_name))?;
        if importer.found.records == 0 && importer.found.warnings.is_empty() {
            importer.warn("it holds no records");
        }
        Ok(importer.found)
    }
}

impl Importer<'_> {
    fn file(&mut self, bytes: &[u8]) -> Result<(), Error> {
        if bytes.len() > MAX_EXPORT_LENGTH {
            return Err(Error::new(
                ErrorKind::OverLimit,
                "it is larger than the limit of 256 MiB",
            ));
        }
        not_exports::check_bytes(bytes)?;
        // A spreadsheet's code page usually touches only display names; other fields refuse U+FFFD.
        let text =
            hubauth_text::decode_lossy(bytes).map_err(|why| Error::export(why.to_string()))?;
        let text = self.without_notices(&text)?;
        match text.trim_start().chars().next() {
            None => Err(Error::export(
                "it is empty; did the command that wrote it fail?",
            )),
            Some('[' | '{') => self.json(&text),
            Some(_) if list::is_list(&text) => self.list(&text),
            Some(_) => self.csv(&text),
        }
    }

    /// With `2>&1`, the Azure CLI's notices come before or after its JSON. One may run over several lines.
    fn without_notices<'t>(&mut self, text: &'t str) -> Result<Cow<'t, str>, Error> {
        let has_label =
            |line: &str, label| hubauth_text::strip_prefix_any_case(line, label).is_some();
        let is_notice = |line: &str| has_label(line, "WARNING: ") || has_label(line, "ERROR: ");
        let is_json = |line: &str| line.starts_with(['[', '{']);
        let start = text.trim_start();
        let last_line = start
            .trim_end()
            .rsplit(['\r', '\n'])
            .next()
            .unwrap_or_default();
        if !(is_notice(start) || is_json(start) && is_notice(last_line)) {
            return Ok(text.into());
        }
        if hubauth_text::lines(start).any(|line| has_label(line, "ERROR: ")) {
            return Err(Error::export(
                "it has an ERROR line, so the command that wrote it failed",
            ));
        }
        if !hubauth_text::lines(start).any(is_json) {
            return Ok(text.into());
        }
        self.warn("its WARNING lines are passed over; read them, as the export may be partial");
        let (mut kept, mut is_in_notice) = (String::new(), false);
        for line in hubauth_text::lines(start) {
            is_in_notice = is_notice(line) || (is_in_notice && !is_json(line));
            // An empty line in its place keeps the numbers in errors true.
            kept += if is_in_notice { "" } else { line };
            kept.push('\n');
        }
        Ok(kept.into())
    }

    /// Says why a document gave nothing, if it added no record to the `before` that there were.
    fn pass_over_if_empty(&mut self, before: usize, why: &str) {
        if self.found.records == before {
            self.warn(why);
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
