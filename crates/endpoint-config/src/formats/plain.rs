//! A document of no known shape, as keys with `:` between their parts.

use super::file::{File, MAX_KEY_LENGTH, key_too_long};
use super::tree::Node;
use crate::setting::{Role, Values};
use crate::{Error, Setting, misconfigured, stand_in};

/// `owner` is as for [`File::source`].
pub(super) fn flattened(file: &mut File<'_>, owner: String, root: &Node) -> Result<Values, Error> {
    let mut document = Document {
        file,
        owner,
        values: Values::default(),
    };
    document.add("", root)?;
    Ok(document.values)
}

struct Document<'a, 'b> {
    file: &'a mut File<'b>,
    owner: String,
    values: Values,
}

impl Document<'_, '_> {
    fn add(&mut self, key: &str, node: &Node) -> Result<(), Error> {
        if key.len() > MAX_KEY_LENGTH {
            return Err(key_too_long());
        }
        let child = |part: &str| {
            if key.is_empty() {
                part.to_owned()
            } else {
                format!("{key}:{part}")
            }
        };
        match node {
            Node::Map(_) => node
                .entries()
                .try_for_each(|(part, value)| self.add(&child(part), value)),
            Node::List(items) => items.iter().enumerate().try_for_each(|(index, item)| {
                // Helm's values and Azure's own YAML list variables as a name and a value.
                match item.text_at("name").zip(item.get("value")) {
                    Some((name, value)) => self.add(&child(name), value),
                    None => self.add(&child(&index.to_string()), item),
                }
            }),
            Node::Null | Node::Text(_) => self.add_value(key, node.text().unwrap_or_default()),
        }
    }

    fn add_value(&mut self, key: &str, text: &str) -> Result<(), Error> {
        let source = self.file.source(key, &self.owner);
        let as_variable = Setting::variable(&key.replace('.', ":"), text.into(), source);
        let setting = Setting {
            role: Role::Key,
            ..as_variable
        };
        if self.values.get(&setting.key).is_some() {
            return Err(misconfigured(format!(
                "{} is given twice; keep one",
                setting.source
            )));
        }
        self.file.put(
            &mut self.values,
            setting.standing_in(stand_in::anywhere(text)),
        )
    }
}
