//! A JSON object or a CSV row, read field by field without regard to case or blanks in names.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::Error;

/// A value in a [`tree`] takes many times the bytes of its text.
const MOST_VALUES: usize = 1_000_000;

#[derive(Clone, Copy)]
pub(crate) enum Field<'a> {
    Json(&'a RawValue),
    Cell(&'a str),
}

pub(crate) struct Fields<'a>(Vec<(Cow<'a, str>, Field<'a>)>);

/// `Role Definition Id` and `role_definition_id` are both `roledefinitionid`.
pub(crate) fn normal_name(name: &str) -> String {
    name.chars()
        .filter(|c| !c.is_whitespace() && *c != '_')
        .map(|c| c.to_ascii_lowercase())
        .collect()
}

impl<'a> Fields<'a> {
    /// ARM nests most fields in `properties`. Those come first, and so hide outer ones of the same name.
    pub(crate) fn parse(json: &'a RawValue) -> Result<Self, Error> {
        let mut fields = Self::flat(json)?;
        if let Some(properties) = fields.json("properties") {
            fields.0.splice(..0, Self::flat(properties)?.0);
        }
        Ok(fields)
    }

    /// Takes names that are [normal](normal_name) already.
    pub(crate) fn of_cells(cells: Vec<(Cow<'a, str>, Field<'a>)>) -> Self {
        Self(cells)
    }

    pub(crate) fn flat(json: &'a RawValue) -> Result<Self, Error> {
        let mut fields = Vec::new();
        for (name, value) in entries(json)? {
            fields.push((Cow::from(normal_name(&name)), Field::Json(value)));
        }
        fields.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
        if !fields.is_sorted_by(|(a, _), (b, _)| a < b) {
            return Err(Error::export("one field is given twice"));
        }
        Ok(Self(fields))
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| &**name)
    }

    /// The `type` beside `properties`, which one inside them would hide.
    pub(crate) fn outer_type(&self) -> Option<String> {
        match self.0.iter().rfind(|(name, _)| name == "type")?.1 {
            Field::Json(json) => string(json).ok(),
            Field::Cell(text) => Some(text.into()),
        }
    }

    pub(crate) fn has_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.has(name))
    }

    /// Whether the field is there, even as null.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    fn get(&self, name: &str) -> Option<Field<'a>> {
        self.0
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|&(_, field)| field)
    }

    pub(crate) fn json(&self, name: &str) -> Option<&'a RawValue> {
        match self.get(name)? {
            Field::Json(json) if json.get() != "null" => Some(json),
            _ => None,
        }
    }

    /// A name for people, which may have been damaged by a code page.
    pub(crate) fn label(&self, name: &str) -> Result<Option<String>, Error> {
        let text: String = match (self.get(name), self.json(name)) {
            (Some(Field::Cell(text)), _) => text.trim().into(),
            (_, Some(json)) => string(json).map_err(|error| error.within(name))?,
            _ => return Ok(None),
        };
        Ok(Some(text).filter(|text| !text.trim().is_empty()))
    }

    /// Text that decisions depend on. Absent, null and empty are alike.
    pub(crate) fn text(&self, name: &str) -> Result<Option<String>, Error> {
        self.label(name)?
            .map(|text| intact(text).map_err(|error| error.within(name)))
            .transpose()
    }

    /// A word out of a fixed set, trimmed and in lower case.
    pub(crate) fn keyword(&self, name: &str) -> Result<Option<String>, Error> {
        Ok(self
            .text(name)?
            .map(|text| text.trim().to_ascii_lowercase()))
    }

    /// The first of `names` that has a value.
    pub(crate) fn first(&self, names: &[&str]) -> Result<Option<String>, Error> {
        names
            .iter()
            .find_map(|name| self.text(name).transpose())
            .transpose()
    }

    pub(crate) fn required(&self, names: &[&str]) -> Result<String, Error> {
        self.first(names)?
            .ok_or_else(|| Error::export(format!("it has no {}", names.join(" or "))))
    }

    pub(crate) fn number<T: FromStr>(&self, name: &str) -> Option<T> {
        self.json(name)?.get().parse().ok()
    }

    pub(crate) fn flag(&self, name: &str) -> Result<Option<bool>, Error> {
        let parse = |json: &RawValue| json.get().trim_matches('"').to_ascii_lowercase().parse();
        self.json(name)
            .map(parse)
            .transpose()
            .map_err(|_| Error::export(format!("{name} must be true or false")))
    }

    /// The items of a list, which may be absent.
    pub(crate) fn items(&self, name: &str) -> impl Iterator<Item = &'a RawValue> + use<'a> {
        let list = self.json(name).filter(|json| json.get() != "\"\"");
        list.into_iter().flat_map(items)
    }

    /// Reads each item of a list.
    pub(crate) fn list<T>(
        &self,
        name: &str,
        read: impl FnMut(&'a RawValue) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let list: Result<_, _> = self.items(name).map(read).collect();
        list.map_err(|error| error.within(name))
    }
}

/// The items of an array, one at a time, so that a bad one ends the reading before the rest takes
/// memory. PowerShell writes a list of one as the item alone.
pub(crate) fn items(json: &RawValue) -> impl Iterator<Item = &RawValue> {
    let mut rest = json.get().strip_prefix('[').unwrap_or(json.get());
    std::iter::from_fn(move || {
        let mut values = serde_json::Deserializer::from_str(rest).into_iter();
        // A `RawValue` is valid JSON, so only the end of the array is not a value.
        let item = values.next()?.ok()?;
        let after = rest.get(values.byte_offset()..)?;
        rest = after.trim_start().strip_prefix(',').unwrap_or_default();
        Some(item)
    })
}

/// A body of any form. It is null where there is none.
pub(crate) fn tree(body: Option<&RawValue>) -> Result<serde_json::Value, Error> {
    let json = body.map_or("null", RawValue::get);
    if json.matches([',', '[', '{']).nth(MOST_VALUES).is_some() {
        return Err(Error::over_limit(
            "it is past the limit of a million values",
        ));
    }
    serde_json::from_str(json).map_err(|why| Error::export(why.to_string()))
}

pub(crate) fn intact(text: String) -> Result<String, Error> {
    if text.contains(char::REPLACEMENT_CHARACTER) {
        return Err(Error::export(
            "it has a character from a legacy code page; save the file as UTF-8",
        ));
    }
    Ok(text)
}

pub(crate) fn string(json: &RawValue) -> Result<String, Error> {
    serde_json::from_str(json.get()).map_err(|_| Error::export("expected a string"))
}

/// In their order, and with any that is given twice.
pub(crate) fn entries(json: &RawValue) -> Result<Vec<(String, &RawValue)>, Error> {
    struct Entries;
    impl<'de> Visitor<'de> for Entries {
        type Value = Vec<(String, &'de RawValue)>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            std::iter::from_fn(|| map.next_entry().transpose()).collect()
        }
    }
    let entries = serde_json::Deserializer::from_str(json.get()).deserialize_map(Entries);
    entries.map_err(|_| Error::export("expected an object; with ConvertTo-Json, pass -Depth 10"))
}
