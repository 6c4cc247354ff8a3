//! Documents of no known shape, as keys with `:` between their parts. Spring has several to a file.

use crate::entry::{Entry, key_of_variable};
use crate::error::{Error, invalid};
use crate::file::{File, check_key, check_profiles, shown_name};
use crate::layers::{Layers, Values};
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
                // Helm's values and Azure's own YAML list variables as a name and a value.
                let (part, value) = match item.text_at("name").zip(item.get("value")) {
                    Some((name, value)) => (name.to_owned(), value),
                    None => (index.to_string(), item),
                };
                add(file, values, owner, &child(&part), value)?;
            }
        }
        Node::Null | Node::Text(_) => {
            let text = node.text().unwrap_or_default();
            let source = file.source(key, owner);
            let key = key_of_variable(&key.replace('.', ":"));
            if values.filled(&key).is_some() {
                return Err(invalid(format!("{source} is given twice; keep one")));
            }
            let entry = Entry::new(key, text.into(), source).standing_in(stand_in::anywhere(text));
            file.put(values, entry)?;
        }
    }
    Ok(())
}

/// The keys that say for which profile a document is, since Spring Boot 2.4 and before it.
const PROFILE_KEYS: [&str; 4] = [
    "spring:config:activate:on-profile",
    "spring:config:activate:on-profile:0",
    "spring:profiles",
    "spring:profiles:0",
];

/// In Spring a later document wins, unless it is for a profile. Other documents have no such order, so
/// each is a profile.
pub(super) fn join(mut documents: Vec<Values>) -> Result<Layers, Error> {
    documents.retain(|values| !values.is_empty());
    check_profiles(documents.len())?;
    let is_spring = documents
        .iter()
        .any(|values| values.below("spring").next().is_some());
    let has_order = is_spring || documents.len() == 1;
    let mut layers = Layers::default();
    for (index, values) in documents.into_iter().enumerate() {
        match PROFILE_KEYS.iter().find_map(|key| values.filled(key)) {
            Some(name) => layers.extend_profile(shown_name(name.raw()), values),
            None if has_order => layers.extend(Layers::of(values)),
            None => layers.extend_profile(format!("document-{}", index + 1), values),
        }
    }
    if is_spring && !layers.profiles.is_empty() {
        // The program may also run with no profile.
        layers.extend_profile("default".to_owned(), Values::default());
    }
    Ok(layers)
}
