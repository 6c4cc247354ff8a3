//! What a command prints, for a person and for a script.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

use anstyle::{AnsiColor, Style};
use hubauth_core::{Error, ErrorKind};
use hubauth_text::printable;
use serde_json::{Value, json};

const NO: u8 = 1;
pub(crate) const BAD_INPUT: u8 = 2;
const SERVICE_FAILED: u8 = 3;

pub(crate) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(crate) const DOUBT: Style = AnsiColor::Yellow.on_default().bold();
const LABEL: Style = Style::new().bold();
const HINT: Style = AnsiColor::Cyan.on_default();

#[must_use]
pub(crate) struct Report {
    json: Value,
    lines: Vec<Line>,
    exit: u8,
}

enum Line {
    /// Labels are aligned within each run of rows.
    Row(Style, String, String),
    Text(String),
}

impl Report {
    pub(crate) fn new(json: Value) -> Self {
        Self {
            json,
            lines: Vec::new(),
            exit: 0,
        }
    }

    /// For a command that has printed what it had to say.
    pub(crate) fn nothing() -> Self {
        Self::new(Value::Null)
    }

    /// `{"ok", list_name: items}` for items of the form `{"name","ok","detail"}`.
    pub(crate) fn checklist(list_name: &str, items: Vec<Value>) -> Self {
        let is_ok = |item: &Value| item.get("ok") == Some(&Value::Bool(true));
        let all_ok = items.iter().all(is_ok);
        let mut report = Self::new(json!({ "ok": all_ok, list_name: items }));
        for item in &items {
            let text = |name| item.get(name).and_then(Value::as_str).unwrap_or_default();
            let (style, mark) = if is_ok(item) {
                (GOOD, "ok  ")
            } else {
                (BAD, "FAIL")
            };
            report = report.styled(style, format!("{mark} {}", text("name")), text("detail"));
        }
        report.answer_is_no(!all_ok)
    }

    pub(crate) fn row(self, label: impl Display, value: impl Display) -> Self {
        self.styled(LABEL, label, value)
    }

    pub(crate) fn optional(self, label: &str, value: Option<impl Display>) -> Self {
        match value {
            Some(value) => self.row(label, value),
            None => self,
        }
    }

    pub(crate) fn styled(mut self, style: Style, label: impl Display, value: impl Display) -> Self {
        let [label, value] =
            [label.to_string(), value.to_string()].map(|text| printable(&text).into_owned());
        self.lines.push(Line::Row(style, label, value));
        self
    }

    pub(crate) fn text(mut self, text: &str) -> Self {
        self.lines.extend(
            text.split('\n')
                .map(|line| Line::Text(printable(line).into_owned())),
        );
        self
    }

    /// Text that a program will read, so nothing in it is escaped.
    pub(crate) fn verbatim(mut self, text: &str) -> Self {
        self.lines.push(Line::Text(text.to_owned()));
        self
    }

    pub(crate) fn next_step(self, step: impl Display) -> Self {
        self.text("").styled(HINT, "Next:", step)
    }

    pub(crate) fn answer_is_no(self, is_no: bool) -> Self {
        Self {
            exit: if is_no { NO } else { self.exit },
            ..self
        }
    }

    pub(crate) fn print(&self, as_json: bool) -> ExitCode {
        let mut out = anstream::stdout().lock();
        let written = if as_json && !self.json.is_null() {
            writeln!(out, "{}", self.json)
        } else {
            self.write_text(&mut out)
        };
        match written.and_then(|()| out.flush()) {
            // A reader such as `head` has seen enough.
            Err(why) if why.kind() != io::ErrorKind::BrokenPipe => print_error(
                &Error::new(
                    ErrorKind::Configuration,
                    format!("cannot write the output: {why}"),
                ),
                false,
            ),
            _ => ExitCode::from(self.exit),
        }
    }

    fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        for run in self
            .lines
            .chunk_by(|a, b| matches!((a, b), (Line::Row(..), Line::Row(..))))
        {
            let label_width = |line: &Line| match line {
                Line::Row(_, label, _) => label.chars().count(),
                Line::Text(_) => 0,
            };
            let width = run.iter().map(label_width).max().unwrap_or(0).min(48);
            for line in run {
                match line {
                    Line::Row(style, label, value) => {
                        writeln!(out, "{style}{label:width$}{style:#}  {value}")?
                    }
                    Line::Text(text) => writeln!(out, "{text}")?,
                }
            }
        }
        Ok(())
    }
}

fn exit_code(error: &Error) -> u8 {
    use ErrorKind::{
        BadReply, CredentialRejected, Firewall, Forbidden, Rejected, ServiceFailure, Timeout,
        Unauthorized, Unreachable,
    };
    match error.kind() {
        CredentialRejected | Unauthorized | Forbidden | Firewall | Rejected => NO,
        Unreachable | Timeout | ServiceFailure | BadReply => SERVICE_FAILED,
        _ => BAD_INPUT,
    }
}

pub(crate) fn print_error(error: &Error, as_json: bool) -> ExitCode {
    if as_json {
        print_json_error(error.kind().code(), &error.to_string());
    } else {
        say(BAD, "error", error);
    }
    ExitCode::from(exit_code(error))
}

pub(crate) fn print_json_error(code: &str, message: &str) {
    let _ = writeln!(
        io::stdout(),
        "{}",
        json!({ "error": { "code": code, "message": message } })
    );
}

pub(crate) fn warn(warning: impl Display) {
    say(DOUBT, "warning", warning);
}

/// For what the settings, a connection and its client may each have to say.
pub(crate) fn warn_once(warning: impl Display) {
    static SAID: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let mut said = SAID.lock().unwrap_or_else(PoisonError::into_inner);
    if said.insert(warning.to_string()) {
        warn(warning);
    }
}

pub(crate) fn refused(request: String) {
    say(BAD, "refused", request);
}

/// Unlike `eprintln!`, this does not panic when standard error is closed.
fn say(style: Style, label: &str, message: impl Display) {
    let _ = writeln!(
        anstream::stderr(),
        "{style}{label}:{style:#} {}",
        printable(&message.to_string())
    );
}
