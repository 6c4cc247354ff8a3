//! YAML: Kubernetes manifests, Compose files, and any other as keys with `:` between their parts.

mod parse;

use crate::formats::file::File;
use crate::formats::tree::Node;
use crate::formats::{compose, documents, kubernetes, plain};
use crate::{Error, Settings, misconfigured};

pub(super) fn read(name: &str, text: &str) -> Result<Settings, Error> {
    let mut roots = parse::documents(text).map_err(|error| match text.contains("{{") {
        true => error.context("if it is a template, render it first, as with `helm template`"),
        false => error,
    })?;
    roots.retain(|root| !matches!(root, Node::Null));
    if roots.iter().any(|root| root.text().is_some()) {
        return Err(misconfigured(
            "expected a YAML map or list, found plain text",
        ));
    }
    if roots.iter().any(kubernetes::is_one) {
        return kubernetes::read(name, &roots);
    }
    if roots.iter().any(compose::is_one) {
        return compose::read(name, &roots);
    }
    let mut file = File::new(name);
    let mut flattened = Vec::new();
    for (index, root) in roots.iter().enumerate() {
        let owner = if roots.len() > 1 {
            format!("document {}", index + 1)
        } else {
            String::new()
        };
        flattened.push(plain::flattened(&mut file, owner, root)?);
    }
    documents::join(flattened)
}
