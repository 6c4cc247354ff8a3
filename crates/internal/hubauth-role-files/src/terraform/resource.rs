//! One resource of a plan or a state, and what happens to it.

use serde_json::value::RawValue;

use crate::Error;
use crate::fields::{self, Fields};

pub(super) struct Resource<'a> {
    /// Such as `module.app["a"].azurerm_servicebus_queue.all[0]`.
    pub(super) address: String,
    /// Its type, in lower case.
    pub(super) kind: String,
    pub(super) change: Change<'a>,
}

/// Any of the bodies may be missing.
#[derive(Default)]
pub(super) struct Change<'a> {
    /// It exists, and stays.
    pub(super) kept: Option<&'a RawValue>,
    pub(super) removed: Option<&'a RawValue>,
    /// Whether `removed` is destroyed, rather than updated in place.
    pub(super) is_destroyed: bool,
    pub(super) planned: Option<&'a RawValue>,
    /// Whether `planned` is made anew, rather than updated in place.
    pub(super) is_created: bool,
    /// `true` at the path of each part of `planned` that is not known until apply.
    pub(super) unknown: Option<&'a RawValue>,
}

/// Which of a document's lists the resources are from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Listing {
    Changes,
    PlannedValues,
    State,
}

/// The managed resources of a document, and where they are from.
pub(super) fn list<'a>(document: &Fields<'a>) -> Result<(Vec<Resource<'a>>, Listing), Error> {
    let (lists, listing) = if let Some(changes) = document.json("resourceChanges") {
        (vec![changes], Listing::Changes)
    } else if let Some(values) = document.json("plannedValues") {
        (in_modules(values)?, Listing::PlannedValues)
    } else if let Some(values) = document.json("values") {
        (in_modules(values)?, Listing::State)
    } else {
        (Vec::new(), Listing::State)
    };
    let mut resources = Vec::new();
    for entry in lists.into_iter().flat_map(fields::items) {
        let entry = Fields::flat(entry)?;
        // These only read, and leave nothing in Azure.
        if matches!(
            entry.keyword("mode")?.as_deref(),
            Some("data" | "ephemeral")
        ) {
            continue;
        }
        let kind = entry.required(&["type"])?.trim().to_ascii_lowercase();
        let address = entry.label("address")?.unwrap_or(kind.clone());
        let change = Change::of(&entry, listing)
            .map_err(|error| error.within(format_args!("{address:.300}")))?;
        resources.push(Resource {
            address,
            kind,
            change,
        });
    }
    Ok((resources, listing))
}

/// The lists of resources under a state's `values`, at any depth.
pub(super) fn in_modules(values: &RawValue) -> Result<Vec<&RawValue>, Error> {
    let mut lists = Vec::new();
    let mut siblings = Vec::from_iter(Fields::flat(values)?.json("rootModule"));
    while let Some(modules) = siblings.pop() {
        for module in fields::items(modules) {
            let module = Fields::flat(module)?;
            lists.extend(module.json("resources"));
            siblings.extend(module.json("childModules"));
        }
    }
    Ok(lists)
}

impl<'a> Change<'a> {
    fn of(entry: &Fields<'a>, listing: Listing) -> Result<Self, Error> {
        let mut change = Self::default();
        // A resource that Terraform is to forget has no values.
        match listing {
            Listing::Changes => change.read_actions(&Fields::flat(required(entry, "change")?)?)?,
            Listing::PlannedValues => change.planned = entry.json("values"),
            Listing::State => change.kept = entry.json("values"),
        }
        Ok(change)
    }

    fn read_actions(&mut self, record: &Fields<'a>) -> Result<(), Error> {
        self.unknown = record.json("afterUnknown");
        let actions = record.list("actions", fields::string)?;
        if actions.is_empty() {
            return Err(Error::export("its change has no actions"));
        }
        for action in actions {
            match action.trim().to_ascii_lowercase().as_str() {
                "read" => {}
                // What Terraform forgets stays in Azure.
                "no-op" | "forget" => self.kept = record.json("before").or(record.json("after")),
                "create" => {
                    self.planned = Some(required(record, "after")?);
                    self.is_created = true;
                }
                "update" => {
                    self.removed = Some(required(record, "before")?);
                    self.planned = Some(required(record, "after")?);
                }
                "delete" => {
                    self.removed = Some(required(record, "before")?);
                    self.is_destroyed = true;
                }
                _ => {
                    return Err(Error::export(
                        "expected no-op, create, update, delete, forget or read as its action",
                    ));
                }
            }
        }
        Ok(())
    }

    /// Whether any part of the attribute is not known until apply.
    pub(super) fn is_unknown(&self, attribute: &str) -> bool {
        self.is_unknown_at(&[attribute])
    }

    /// The same for a path of attributes.
    pub(super) fn is_unknown_at(&self, path: &[&str]) -> bool {
        let Some(mut marks) = self.unknown else {
            return false;
        };
        for name in path {
            if marks.get() == "true" {
                return true;
            }
            match member(marks, name) {
                Some(inner) => marks = inner,
                None => return false,
            }
        }
        // It holds only booleans, and the names of attributes.
        marks.get().contains("true")
    }

    /// A text attribute, as it is after apply.
    pub(super) fn after(&self, name: &str) -> Option<String> {
        text(self.planned?, name)
    }
}

fn required<'a>(record: &Fields<'a>, name: &str) -> Result<&'a RawValue, Error> {
    record
        .json(name)
        .ok_or_else(|| Error::export(format!("it has no {name}")))
}

/// An attribute of an object whose other attributes could be anything.
pub(super) fn member<'a>(object: &'a RawValue, name: &str) -> Option<&'a RawValue> {
    let mut entries = fields::entries(object).ok()?.into_iter();
    let (_, value) = entries.find(|(key, _)| key.eq_ignore_ascii_case(name))?;
    Some(value)
}

/// The same, if it is text and not empty.
pub(super) fn text(object: &RawValue, name: &str) -> Option<String> {
    let text = fields::string(member(object, name)?).ok()?;
    Some(text).filter(|text| !text.is_empty())
}
