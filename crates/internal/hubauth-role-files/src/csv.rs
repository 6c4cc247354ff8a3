//! Role assignments as the portal, PowerShell and spreadsheets write them.

use csv::{ReaderBuilder, StringRecord};

use crate::fields::{Field, Fields, normal_name};
use crate::{Error, Reader, not_exports};

/// How many lines may stand above the header: a title, `#TYPE` or `sep=;`.
const MAX_PREAMBLE: usize = 50;
const MAX_ROW_LENGTH: usize = hubauth_text::MIB;

impl Reader<'_> {
    pub(crate) fn csv(&mut self, text: &str) -> Result<(), Error> {
        check_rows(text)?;
        let Some((delimiter, start)) = find_header(text) else {
            not_exports::check_text(text)?;
            return Err(Error::export(
                "expected JSON, or CSV with the columns Scope, ObjectId and RoleDefinitionId; with \
                 az, pass --output json",
            ));
        };
        check_preamble(text.get(..start).unwrap_or_default(), delimiter)?;
        let table = text.get(start..).unwrap_or_default();
        let mut reader = reader(table, delimiter);
        let (mut row, mut header) = (StringRecord::new(), Vec::new());
        while reader
            .read_record(&mut row)
            .map_err(|why| Error::export(why.to_string()))?
        {
            let outcome = if header.is_empty() || is_header(&row) {
                read_header(&row).map(|names| header = names)
            } else {
                self.row(&header, &row)
            };
            outcome.map_err(|error| {
                let offset = row
                    .position()
                    .map_or(0, |position| position.byte() as usize);
                // A row's position is before the blank lines that were passed over.
                let from_row = table.get(offset..).unwrap_or_default();
                let from_row = from_row.trim_start_matches(['\r', '\n']);
                let (line, _) = hubauth_text::line_and_column(text, text.len() - from_row.len());
                error.within(format_args!(
                    "record {} (line {line})",
                    self.contents.count.max(1)
                ))
            })?;
        }
        Ok(())
    }

    fn row(&mut self, header: &[String], row: &StringRecord) -> Result<(), Error> {
        if row.iter().all(|cell| cell.trim().is_empty()) {
            return Ok(());
        }
        self.contents.count += 1;
        // A short row may have lost its condition, and a long one has shifted columns.
        let mut surplus = row.iter().skip(header.len());
        if row.len() < header.len() || surplus.any(|cell| !cell.trim().is_empty()) {
            return Err(Error::export(format!(
                "it has {} fields, but the header has {}",
                row.len(),
                header.len()
            )));
        }
        // An unclosed quote makes one field of the rows after it.
        let holds_rows = |cell: &str| {
            cell.lines().skip(1).any(|line| {
                line.matches([',', ';', '\t', '|']).count() + 1 >= header.len()
                    && line.contains("/subscriptions/")
            })
        };
        if row.iter().any(holds_rows) {
            return Err(Error::export(
                "a quote is not closed, so a field runs on into the next rows",
            ));
        }
        let cells = header
            .iter()
            .zip(row)
            .map(|(name, cell)| (name.as_str().into(), Field::Cell(cell)));
        self.assignment(&Fields::of_cells(cells.collect()))
    }
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

/// A row of a million empty cells would cost far more memory than its size.
fn check_rows(text: &str) -> Result<(), Error> {
    if text
        .split(['\r', '\n'])
        .any(|line| line.len() > MAX_ROW_LENGTH)
    {
        return Err(Error::over_limit(
            "it is not JSON, and a line is past the limit of 1 MiB for CSV",
        ));
    }
    Ok(())
}

/// Sorting a spreadsheet can move its header down among the rows.
fn check_preamble(preamble: &str, delimiter: u8) -> Result<(), Error> {
    let is_record = |row: StringRecord| {
        let filled = row.iter().filter(|cell| !cell.trim().is_empty()).count();
        filled >= 3 && row.iter().any(|cell| cell.trim().starts_with('/'))
    };
    for (number, line) in (1..).zip(hubauth_text::lines(preamble)) {
        if reader(line, delimiter).records().flatten().any(is_record) {
            let message = format!("line {number} is a record above the header; move the header up");
            return Err(Error::export(message));
        }
    }
    Ok(())
}

/// The delimiter, and the offset of the header's line.
fn find_header(text: &str) -> Option<(u8, usize)> {
    let mut offset = 0;
    for line in text.split_inclusive(['\r', '\n']).take(2 * MAX_PREAMBLE) {
        let is_delimiter = |&delimiter: &u8| {
            reader(line, delimiter)
                .records()
                .flatten()
                .any(|row| is_header(&row))
        };
        if let Some(delimiter) = b",;\t|".iter().copied().find(is_delimiter) {
            return Some((delimiter, offset));
        }
        offset += line.len();
    }
    None
}

fn is_header(row: &StringRecord) -> bool {
    let has = |names: &[&str]| {
        row.iter()
            .any(|cell| cell.len() < 32 && names.contains(&column_name(cell).as_str()))
    };
    has(&["scope"]) && has(&["objectid", "principalid"])
}

fn column_name(cell: &str) -> String {
    normal_name(cell).trim_matches(['"', '\u{feff}']).to_owned()
}

fn read_header(row: &StringRecord) -> Result<Vec<String>, Error> {
    let mut names: Vec<_> = row.iter().map(column_name).collect();
    while names.pop_if(|name| name.is_empty()).is_some() {}
    for used in [
        "scope",
        "objectid",
        "principalid",
        "roledefinitionid",
        "roledefinitionname",
        "condition",
    ] {
        if names.iter().filter(|name| *name == used).count() > 1 {
            return Err(Error::export(format!(
                "the header has the column {used} twice"
            )));
        }
    }
    Ok(names)
}
