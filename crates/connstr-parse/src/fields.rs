//! Pairs sorted by known key. Reading takes them out, so that what is left was not used.

use std::collections::HashMap;

use hubauth_secret::Secret;

use crate::grammar::{self, Pair};
use crate::key::{self, Key};
use crate::{Error, ErrorKind, Position, Warning, WarningKind};

#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub(crate) key: Key,
    pub(crate) value: &'a str,
    pub(crate) position: Position,
}

pub(crate) struct Fields<'a> {
    known: Vec<Field<'a>>,
    /// An unknown name may be the tail of a secret that held a `;`, so it is a secret too.
    pub(crate) unknown: Vec<(Secret, Secret)>,
    pub(crate) warnings: Vec<Warning>,
    suggested: Vec<(Key, Position)>,
}

impl<'a> Fields<'a> {
    pub(crate) fn parse(text: &'a str) -> Result<Self, Error> {
        let mut warnings = Vec::new();
        let pairs = grammar::pairs(text, &mut warnings)?;
        let mut fields = Self {
            known: Vec::new(),
            unknown: Vec::new(),
            warnings,
            suggested: Vec::new(),
        };
        let has_endpoint = pairs
            .iter()
            .any(|pair| pair.name.eq_ignore_ascii_case("Endpoint"));
        let mut unknown_seen = HashMap::new();
        for Pair {
            name,
            value,
            position,
        } in pairs
        {
            if let Some(key) = Key::from_name(name) {
                fields.add(Field {
                    key,
                    value,
                    position,
                })?;
                continue;
            }
            // Beside an Endpoint, a name such as DeviceId is only an unknown key.
            let decisive = |error: &Error| !has_endpoint || error.kind() == ErrorKind::RetiredAcs;
            if let Some(error) = key::foreign(name).filter(decisive) {
                return Err(error.at(position));
            }
            if let Some(first) = unknown_seen.insert(name.to_ascii_lowercase(), position) {
                return Err(duplicate("an unknown key", first, position));
            }
            fields.add_unknown(name, value, position);
        }
        Ok(fields)
    }

    fn add(&mut self, field: Field<'a>) -> Result<(), Error> {
        let Field {
            key,
            value,
            position,
        } = field;
        if let Some(first) = self.peek(key) {
            return Err(duplicate(key.name(), first.position, position));
        }
        if let Some(error) = crate::reference::as_value(value) {
            return Err(error.at(position));
        }
        if let Some(error) = grammar::stand_in(value) {
            return Err(error.at(position));
        }
        if !key.is_secret() && value.contains('<') && value.contains('>') {
            return Err(grammar::placeholder().at(position));
        }
        if value.contains(hubauth_text::is_invisible) {
            return Err(field.invalid("holds an invisible character; copy it again as plain text"));
        }
        // Values that are not secret get shown, so one that swallowed a pair must not be kept.
        if let Some(other) = Key::inside(value) {
            let message =
                format!("the value of {key} runs on into {other}; put a `;` between them");
            if !key.is_secret() {
                return Err(Error::new(ErrorKind::Syntax, message).at(position));
            }
            self.warn(WarningKind::SuspiciousValue, message, field);
        } else if grammar::unquoted(value).is_some() {
            let message =
                format!("the quotes around {key} count as part of its value; remove them");
            self.warn(WarningKind::SuspiciousValue, message, field);
        }
        self.known.push(field);
        Ok(())
    }

    fn add_unknown(&mut self, name: &str, value: &str, position: Position) {
        let mut message = "an unknown key is kept but has no effect".to_owned();
        // Beyond a few, it is not a slip of the finger, and the search is the slow part of a parse.
        if self.unknown.len() < 16
            && let Some(key) = Key::nearest(name)
        {
            message = format!("{message}; did you mean {key}?");
            self.suggested.push((key, position));
        }
        self.warnings
            .push(Warning::new(WarningKind::UnknownKey, message, position));
        self.unknown.push((name.into(), value.into()));
    }

    pub(crate) fn peek(&self, key: Key) -> Option<Field<'a>> {
        self.known.iter().copied().find(|field| field.key == key)
    }

    pub(crate) fn has_value(&self, key: Key) -> bool {
        self.peek(key).is_some_and(|field| !field.value.is_empty())
    }

    /// Takes the field, even if it is empty.
    pub(crate) fn take(&mut self, key: Key) -> Option<Field<'a>> {
        let index = self.known.iter().position(|field| field.key == key)?;
        Some(self.known.remove(index))
    }

    pub(crate) fn optional(&mut self, key: Key) -> Option<Field<'a>> {
        let field = self.take(key)?;
        if field.value.is_empty() {
            let message = format!("{key} is empty and counts as absent; is a variable not set?");
            self.warn(WarningKind::EmptyValue, message, field);
            return None;
        }
        Some(field)
    }

    /// Takes a field that must have a value; `advice` says why, or what to do.
    pub(crate) fn required(&mut self, key: Key, advice: &str) -> Result<Field<'a>, Error> {
        match self.take(key) {
            Some(field) if field.value.is_empty() => {
                let message = format!("{key} is empty; is a variable not set?");
                Err(Error::new(ErrorKind::EmptyValue, message).at(field.position))
            }
            Some(field) => Ok(field),
            None => Err(match self.suggested.iter().find(|(near, _)| *near == key) {
                Some(&(_, position)) => {
                    let message = format!("{key} is missing, but an unknown key resembles it");
                    Error::new(ErrorKind::MissingKey, message).at(position)
                }
                None => Error::new(ErrorKind::MissingKey, format!("{key} is missing; {advice}")),
            }),
        }
    }

    pub(crate) fn is_used_up(&self) -> bool {
        self.known.is_empty() && self.unknown.is_empty()
    }

    pub(crate) fn warn(&mut self, kind: WarningKind, message: impl Into<String>, field: Field<'_>) {
        self.warnings
            .push(Warning::new(kind, message, field.position));
    }

    /// Takes out `keys`, with a warning that gives `reason` for each that was there.
    pub(crate) fn ignore(&mut self, keys: &[Key], reason: &str) {
        for &key in keys {
            if let Some(field) = self.take(key) {
                self.warn(
                    WarningKind::IgnoredKey,
                    format!("{key} is ignored: {reason}"),
                    field,
                );
            }
        }
    }
}

impl Field<'_> {
    pub(crate) fn invalid(&self, complaint: &str) -> Error {
        Error::new(ErrorKind::InvalidValue, format!("{} {complaint}", self.key)).at(self.position)
    }
}

fn duplicate(name: &str, first: Position, second: Position) -> Error {
    let message = format!("duplicate key: {name} was already given at {first}; keep only one");
    Error::new(ErrorKind::DuplicateKey, message).at(second)
}
