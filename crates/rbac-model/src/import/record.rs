//! A JSON object or a CSV row, read field by field without regard to case or blanks in names.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::Error;

#[derive(Clone, Copy)]
pub(super) enum Field<'a> {
    Json(&'a RawValue),
    Cell(&'a str),
}

pub(super) struct Record<'a>(Vec<(Cow<'a, str>, Field<'a>)>);

/// `Role Definition Id` and `role_definition_id` are both `roledefinitionid`.
pub(super) fn normal_name(name: &str) -> String {
    name.chars()
        .filter(|c| !c.is_whitespace() && *c != '_')
        .map(|c| c.to_ascii_lowercase())
        .collect()
}

impl<'a> Record<'a> {
    /// ARM nests most fields in `properties`. Those come first, and so hide outer ones of the same name.
    pub(super) fn parse(json: &'a RawValue) -> Result<Self, Error> {
        let mut fields = Self::flat(json)?;
        if let Some(properties) = fields.json("properties") {
            fields.0.splice(..0, Self::flat(properties)?.0);
        }
        Ok(fields)
    }

    /// Takes names that are [normal](normal_name) already.
    pub(super) fn of_cells(cells: Vec<(Cow<'a, str>, Field<'a>)>) -> Self {
        Self(cells)
    }

    pub(super) fn flat(json: &'a RawValue) -> Result<Self, Error> {
        let entries = entries(json)?.into_iter();
        let mut fields: Vec<_> = entries
            .map(|(name, value)| (normal_name(&name).into(), Field::Json(value)))
            .collect();
        fields.sort_unstable_by(|(a, _): &(Cow<'_, str>, _), (b, _)| a.cmp(b));
        if fields
            .windows(2)
            .any(|pair| matches!(pair, [(a, _), (b, _)] if a == b))
        {
            return Err(Error::export("one field is given twice"));
        }
        Ok(Self(fields))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| &**name)
    }

    /// The `type` beside `properties`, which one inside them would hide.
    pub(super) fn outer_type(&self) -> Option<Cow<'a, str>> {
        match self.0.iter().rfind(|(name, _)| name == "type")?.1 {
            Field::Json(json) => string(json).ok(),
            Field::Cell(text) => Some(text.into()),
        }
    }

    /// Whether the field is there, even as null.
    pub(super) fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    fn get(&self, name: &str) -> Option<Field<'a>> {
        self.0
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
            .map(|&(_, field)| field)
    }

    pub(super) fn json(&self, name: &str) -> Option<&'a RawValue> {
        match self.get(name)? {
            Field::Json(json) if json.get() != "null" => Some(json),
            _ => None,
        }
    }

    /// A name for people, which may have been damaged by a code page.
    pub(super) fn label(&self, name: &str) -> Result<Option<Cow<'a, str>>, Error> {
        let text = match (self.get(name), self.json(name)) {
            (Some(Field::Cell(text)), _) => text.trim().into(),
            (_, Some(json)) => string(json).map_err(|error| error.within(name))?,
            _ => return Ok(None),
        };
        Ok(Some(text).filter(|text| !text.trim().is_empty()))
    }

    /// Text that decisions depend on. Absent, null and empty are alike.
    pub(super) fn text(&self, name: &str) -> Result<Option<Cow<'a, str>>, Error> {
        self.label(name)?
            .map(|text| intact(text).map_err(|error| error.within(name)))
            .transpose()
    }

    /// The first of `names` that has a value.
    pub(super) fn first(&self, names: &[&str]) -> Result<Option<Cow<'a, str>>, Error> {
        names
            .iter()
            .find_map(|name| self.text(name).transpose())
            .transpose()
    }

    pub(super) fn required(&self, names: &[&str]) -> Result<Cow<'a, str>, Error> {
        self.first(names)?
            .ok_or_else(|| Error::export(format!("it has no {}", names.join(" or "))))
    }

    pub(super) fn flag(&self, name: &str) -> Result<Option<bool>, Error> {
        let parse = |json: &RawValue| json.get().trim_matches('"').to_ascii_lowercase().parse();
        self.json(name)
            .map(parse)
            .transpose()
            .map_err(|_| Error::export(format!("{name} must be true or false")))
    }

    /// Reads each item of a list. PowerShell writes a list of one as the item alone.
    pub(super) fn list<T>(
        &self,
        name: &str,
        mut read: impl FnMut(&'a RawValue) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let mut items = Vec::new();
        if let Some(json) = self.json(name).filter(|json| json.get() != "\"\"") {
            for_each(json, |item| read(item).map(|item| items.push(item)))
                .map_err(|error| error.within(name))?;
        }
        Ok(items)
    }
}

pub(super) fn intact(text: Cow<'_, str>) -> Result<Cow<'_, str>, Error> {
    if text.contains(char::REPLACEMENT_CHARACTER) {
        return Err(Error::export(
            "it has a character from a legacy code page; save the file as UTF-8",
        ));
    }
    Ok(text)
}

pub(super) fn string(json: &RawValue) -> Result<Cow<'_, str>, Error> {
    let borrowed = serde_json::from_str(json.get()).map(Cow::Borrowed);
    let text = borrowed.or_else(|_| serde_json::from_str(json.get()).map(Cow::Owned));
    text.map_err(|_| Error::export("expected a string"))
}

pub(super) fn entries(json: &RawValue) -> Result<Vec<(String, &RawValue)>, Error> {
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

/// Calls `each` for every item of an array, one at a time, or for a value that is not an array.
pub(super) fn for_each<'a>(
    json: &'a RawValue,
    mut each: impl FnMut(&'a RawValue) -> Result<(), Error>,
) -> Result<(), Error> {
    struct Items<'f, F>(F, &'f mut Option<Error>);
    impl<'de, F: FnMut(&'de RawValue) -> Result<(), Error>> Visitor<'de> for Items<'_, F> {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an array")
        }

        fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
            while let Some(item) = items.next_element()? {
                if let Err(error) = (self.0)(item) {
                    *self.1 = Some(error);
                    return Err(serde::de::Error::custom(""));
                }
            }
            Ok(())
        }
    }
    if !json.get().starts_with('[') {
        return each(json);
    }
    let mut failure = None;
    let outcome =
        serde_json::Deserializer::from_str(json.get()).deserialize_seq(Items(each, &mut failure));
    outcome.map_err(|why| failure.unwrap_or_else(|| Error::export(why.to_string())))
}
