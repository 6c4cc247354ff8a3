//! Documents of no known shape, as keys with `:` between their parts.

use crate::entry::{Entry, key_of_variable};
use crate::error::{Error, invalid};
use crate::file::{File, check_key};
use crate::layers::Values;
use crate::stand_in;
use crate::tree::Node;

/// `owner` is as for [`File::source`].
pub(super) fn flattened(file: &mut File<'_>, owner: &str, root: &Node) -> Result<Values, Error> {
    let mut values = Values::default();
    add(file, &mut values, owner, "", root)?;
    Ok(values)
}

fn add(
    file: &mut File<'_>,
    values: &mut Values,
    owner: &str,
    key: &str,
    node: &Node,
) -> Result<(), Error> {
    check_key(key)?;
    let child = |part: &str| {
        if key.is_empty() {
            part.to_owned()
        } else {
            format!("{key}:{part}")
        }
    };
    match node {
        Node::Map(_) => {
            for (part, value) in node.entries() {
                add(file, values, owner, &child(part), value)?;
            }
        }
        Node::List(items) => {
            for (index, item) in items.iter().enumerate() {
                add_item(file, values, owner, child, index, item)?;
            }
        }
        Node::Null | Node::Text(_) => {
            let text = node.take().unwrap_or_default();
            let entry = entry_at(file, owner, key, text);
            if values.filled(&entry.key).is_some() {
                return Err(invalid(format!(
                    "{} is given twice; keep one",
                    entry.source
                )));
            }
            file.put(values, entry.standing_in(stand_in::anywhere(text)))?;
        }
    }
    Ok(())
}

/// Helm's values and Azure's own YAML list variables as a name, and a value or where that is.
fn add_item(
    file: &mut File<'_>,
    values: &mut Values,
    owner: &str,
    key_of: impl Fn(&str) -> String,
    index: usize,
    item: &Node,
) -> Result<(), Error> {
    let place = ["secretRef", "secretKeyRef", "valueFrom"]
        .into_iter()
        .find(|field| item.get(field).is_some());
    let value = item.get("value");
    // `az containerapp show` has an empty value beside a secret's name.
    let is_empty = value.is_none_or(|value| value.text() == Some(""));
    match (item.text_at("name"), value, place) {
        (Some(name), _, Some(place)) if is_empty => {
            let entry = entry_at(file, owner, &key_of(name), &format!("<{place}>"));
            file.put(values, entry.standing_in(Some(place.to_owned())))
        }
        (Some(name), Some(value), _) => add(file, values, owner, &key_of(name), value),
        _ => add(file, values, owner, &key_of(&index.to_string()), item),
    }
}

fn entry_at(file: &File<'_>, owner: &str, path: &str, text: &str) -> Entry {
    let key = key_of_variable(&path.replace('.', ":"));
    Entry::new(key, text.into(), file.source(path, owner))
}
