//! From a file's bytes to the reader of its format, which the content shows.

use std::borrow::Cow;
use std::collections::LinkedList;

use crate::{Error, Link, Record, list, not_exports};

/// The largest file that is read, in bytes.
pub const MAX_LENGTH: usize = 256 * hubauth_text::MIB;

const MAX_WARNINGS: usize = 20;

/// The caller's rules for scopes and conditions. They are asked while a record is read, so that an
/// error can say where it is.
#[derive(Debug, Clone, Copy)]
pub struct Grammar {
    /// Checks a scope, and gives it as records are to have it.
    pub scope: fn(&str) -> Result<String, Error>,
    /// Whether a checked scope is a management group.
    pub is_management_group: fn(&str) -> bool,
    /// Checks a condition. An error of the kind `Condition` is only a warning.
    pub condition: fn(&str) -> Result<(), Error>,
}

/// Everything that one file says.
#[derive(Debug, Default)]
pub struct Contents {
    /// In the order of the file. A list frees each record as it is applied, which lowers the peak.
    pub records: LinkedList<Record>,
    /// Its part of the management group tree.
    pub tree: Vec<Link>,
    /// How many entries of the file were read. Messages call an entry "record" and its number.
    pub count: usize,
    /// How many role assignments its manifests count, less those that it holds.
    pub assignments_due: i64,
    /// The same for deny assignments.
    pub denies_due: i64,
    /// What makes answers less sure.
    pub warnings: Warnings,
    /// The warnings that say that a part was not read.
    pub unread: Warnings,
}

/// A file's first few warnings, safe to print.
#[derive(Debug, Default)]
pub struct Warnings(pub Vec<String>);

impl Warnings {
    /// Adds one, unless there are too many.
    pub fn add(&mut self, file_name: &str, message: &str) {
        let message = match self.0.len() {
            ..MAX_WARNINGS => message,
            MAX_WARNINGS => "further warnings are left out",
            _ => return,
        };
        let warning = format!("{file_name}: {message}");
        self.0.push(hubauth_text::printable(&warning).into_owned());
    }
}

/// Reads an export, a plan or a what-if result. A list of members does not name its group, so
/// there `file_name` must hold the group's id. The resources in `ignored` are left out.
///
/// # Errors
///
/// If the file is empty, past a limit or in a format that is not read, or if a record cannot be
/// read. The error names the file and the record.
pub fn read(
    file_name: &str,
    bytes: &[u8],
    grammar: Grammar,
    ignored: &[String],
) -> Result<Contents, Error> {
    let mut reader = Reader {
        file_name,
        grammar,
        ignored,
        contents: Contents::default(),
    };
    reader
        .file(bytes)
        .map_err(|error| error.within(file_name))?;
    if reader.contents.warnings.0.is_empty() {
        reader.pass_over_if_empty(0, "it holds no records");
    }
    Ok(reader.contents)
}

/// One file as it is read. Each format's module adds its methods.
pub(crate) struct Reader<'a> {
    pub(crate) file_name: &'a str,
    pub(crate) grammar: Grammar,
    ignored: &'a [String],
    pub(crate) contents: Contents,
}

impl Reader<'_> {
    fn file(&mut self, bytes: &[u8]) -> Result<(), Error> {
        if bytes.len() > MAX_LENGTH {
            return Err(Error::over_limit("it is larger than the limit of 256 MiB"));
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
        self.warn_unread(
            "its WARNING lines are passed over; read them, as the export may be partial",
        );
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
    pub(crate) fn pass_over_if_empty(&mut self, before: usize, why: &str) {
        if self.contents.count == before {
            self.warn(why);
        }
    }

    pub(crate) fn warn(&mut self, message: &str) {
        self.contents.warnings.add(self.file_name, message);
    }

    pub(crate) fn warn_unread(&mut self, message: &str) {
        self.warn(message);
        self.contents.unread.add(self.file_name, message);
    }

    /// Whether the caller asked to ignore a deployment's resource. If so, a warning says it.
    pub(crate) fn leaves_out(&mut self, address: &str) -> bool {
        let is_ignored = self.ignored.iter().any(|ignored| ignored == address);
        if is_ignored {
            self.warn(&format!(
                "{address} is ignored, so the answers leave it out"
            ));
        }
        is_ignored
    }

    pub(crate) fn add(&mut self, record: Record) {
        self.contents.records.push_back(record);
    }

    pub(crate) fn scope(&self, text: &str) -> Result<String, Error> {
        (self.grammar.scope)(text)
    }
}
