//! YAML: Kubernetes manifests, Compose files, and any other as keys with `:` between their parts.

mod compose;
mod parse;

use crate::error::{Error, invalid};
use crate::file::File;
use crate::formats::{documents, kubernetes, leftovers, plain};
use crate::layers::Layers;
use crate::tree::Node;

pub(super) fn read(file: File<'_>, text: &str) -> Result<Layers, Error> {
    let mut roots = parse::documents(text).map_err(|error| {
        if text.contains("{{") {
            error.context("if it is a template, render it first, as with `helm template`")
        } else {
            error
        }
    })?;
    roots.retain(|root| !matches!(root, Node::Null));
    if roots.iter().any(|root| root.text().is_some()) {
        return Err(invalid("expected a YAML map or list, found plain text"));
    }
    let File { name, subject, .. } = file;
    let mut layers = read_shape(file, &roots)?;
    layers.leftovers = leftovers::of(name, subject, &roots);
    Ok(layers)
}

fn read_shape(mut file: File<'_>, roots: &[Node]) -> Result<Layers, Error> {
    if roots.iter().any(kubernetes::is_one) {
        return kubernetes::read(file, roots);
    }
    if roots.iter().any(compose::is_one) {
        return compose::read(file, roots);
    }

    let mut flattened = Vec::new();
    for (index, root) in roots.iter().enumerate() {
        let owner = if roots.len() > 1 {
            format!("document {}", index + 1)
        } else {
            String::new()
        };
        flattened.push(plain::flattened(&mut file, &owner, root)?);
    }
    documents::join(file, flattened)
}
