//! Lists all that users can name, a line for each, and looks for each release's lines in today's list.
//!
//! cargo-semver-checks stops at a re-export from another crate, and compares no types. This follows
//! re-exports through all our crates.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use xshell::Shell;

use super::rustdoc::{BUILDS, Docs};
use super::signature::{Scope, at, list, tagged, text};
use super::{SUPPORT, Tree};

/// Traits that no stable program can name.
const UNSTABLE_TRAITS: [&str; 4] = [
    "Freeze",
    "StructuralPartialEq",
    "TrivialClone",
    "UnsafeUnpin",
];

/// What is said of each path, such as `fn(&Client) -> bool` of `signalr_auth::Client::is_empty`.
type Facts = BTreeSet<(String, String)>;

pub(super) fn check(shell: &Shell, docs: &mut Docs, releases: &[Tree], today: &Tree) -> Result<()> {
    let mut lost = BTreeSet::new();
    for build in &BUILDS {
        let new = describe(shell, today, &docs.build(shell, today, build)?)?;
        for release in releases {
            let name = &release.name;
            let old = describe(shell, release, &docs.build(shell, release, build)?)?;
            println!(
                "{name}, {}: {} items, signatures and impls",
                build.name,
                old.len()
            );
            ensure!(!old.is_empty(), "nothing was read from rustdoc's JSON");
            for (path, fact) in old.difference(&new) {
                // Each is reported once, under the fewest features, and without waiting for the rest.
                if !lost.insert((path.clone(), fact.clone())) {
                    continue;
                }
                eprintln!("  lost: {path}: {fact}");
                for (_, fact) in new.difference(&old).filter(|(other, _)| other == path) {
                    eprintln!("    today: {fact}");
                }
            }
        }
    }
    ensure!(
        lost.is_empty(),
        "{} of what was released is gone or changed",
        lost.len()
    );
    Ok(())
}

fn describe(shell: &Shell, tree: &Tree, folder: &Path) -> Result<Facts> {
    let mut crates = BTreeMap::new();
    for package in tree.libraries() {
        let file = folder.join(format!("{}.json", package.crate_name()));
        if file.exists() {
            crates.insert(
                package.crate_name(),
                serde_json::from_str(&shell.read_file(file)?)?,
            );
        }
    }
    let mut walk = Walk {
        crates: &crates,
        facts: Vec::new(),
        exported: BTreeSet::new(),
    };
    for name in tree.promised().map(|package| package.crate_name()) {
        if let Some(krate) = crates.get(&name) {
            walk.item(&name, Item::root(krate)?)?;
        }
    }
    let facts = walk.finish();
    // For a reader who wants to see what is held.
    let lines: String = facts
        .iter()
        .map(|(path, fact)| format!("{path}: {fact}\n"))
        .collect();
    shell.write_file(folder.with_file_name("api.txt"), lines)?;
    Ok(facts)
}

/// An item, and the crate in which its ids have a meaning.
#[derive(Clone, Copy)]
struct Item<'a> {
    krate: &'a Value,
    json: &'a Value,
}

impl<'a> Item<'a> {
    fn root(krate: &'a Value) -> Result<Self> {
        Self::find(krate, at(krate, "/root")).context("rustdoc's JSON has no root")
    }

    fn find(krate: &'a Value, id: &Value) -> Option<Self> {
        Some(Self {
            krate,
            json: at(krate, "/index").get(id.to_string())?,
        })
    }

    fn all(self, ids: &'a Value) -> impl Iterator<Item = Self> {
        list(ids)
            .iter()
            .filter_map(move |id| Self::find(self.krate, id))
    }

    fn name(self) -> &'a str {
        text(at(self.json, "/name"))
    }

    fn inner(self) -> (&'a str, &'a Value) {
        tagged(at(self.json, "/inner"))
    }

    fn has_attribute(self, attribute: &str) -> bool {
        list(at(self.json, "/attrs"))
            .iter()
            .any(|found| found.to_string().contains(attribute))
    }

    /// Variants and the members of traits have the visibility `default`.
    fn is_promised(self) -> bool {
        matches!(text(at(self.json, "/visibility")), "public" | "default")
            && !self.has_attribute("doc(hidden)")
    }
}

struct Walk<'a> {
    crates: &'a BTreeMap<String, Value>,
    /// Each path and fact, with the definitions of the types and traits that an impl names.
    facts: Vec<(String, String, Vec<String>)>,
    /// The definitions that users can reach.
    exported: BTreeSet<String>,
}

impl<'a> Walk<'a> {
    /// Leaves out the impls that name a part of a support crate which no promised crate exports.
    fn finish(self) -> Facts {
        let is_internal = |definition: &String| {
            let krate = definition
                .split("::")
                .next()
                .unwrap_or_default()
                .replace('_', "-");
            SUPPORT.contains(&krate.as_str()) && !self.exported.contains(definition)
        };
        let promised = self
            .facts
            .iter()
            .filter(|(_, _, named)| !named.iter().any(is_internal));
        promised
            .map(|(path, fact, _)| (path.clone(), fact.clone()))
            .collect()
    }

    fn note(&mut self, path: &str, fact: impl Into<String>) {
        self.facts.push((path.to_owned(), fact.into(), Vec::new()));
    }

    fn item(&mut self, path: &str, item: Item<'a>) -> Result<()> {
        let mut scope = Scope::new(item.krate, item.name());
        self.exported.extend(scope.definition(at(item.json, "/id")));
        let (kind, inner) = item.inner();
        match kind {
            "module" => self.module(path, item)?,
            "struct" | "enum" | "trait" => {
                self.note(
                    path,
                    format!("{kind}{}", scope.generics(at(inner, "/generics"))),
                );
                self.members(path, item, item.name());
                self.impls(path, item, at(inner, "/impls"));
                self.impls(path, item, at(inner, "/implementations"));
            }
            _ => self.member(path, item, ""),
        }
        Ok(())
    }

    fn module(&mut self, path: &str, module: Item<'a>) -> Result<()> {
        for child in module
            .all(at(module.inner().1, "/items"))
            .filter(|item| item.is_promised())
        {
            match child.inner() {
                ("use", import) => self.import(path, child.krate, import)?,
                ("impl", _) => {}
                _ => self.item(&format!("{path}::{}", child.name()), child)?,
            }
        }
        Ok(())
    }

    fn import(&mut self, module: &str, krate: &'a Value, import: &'a Value) -> Result<()> {
        let path = format!("{module}::{}", text(at(import, "/name")));
        let id = at(import, "/id");
        let definition = Scope::new(krate, "").definition(id);
        let target = match (Item::find(krate, id), definition) {
            (Some(local), _) => local,
            (None, Some(definition)) => match self.in_our_crates(&definition)? {
                Some(ours) => ours,
                None => {
                    self.note(&path, format!("is {definition}"));
                    return Ok(());
                }
            },
            (None, None) => anyhow::bail!("cannot follow the re-export {path}"),
        };
        match at(import, "/is_glob") == true {
            true => self.module(module, target),
            false => self.item(&path, target),
        }
    }

    /// `None` for an item of somebody else's crate.
    fn in_our_crates(&self, definition: &str) -> Result<Option<Item<'a>>> {
        let segments: Vec<_> = definition.split("::").collect();
        let Some(krate) = segments.first().and_then(|name| self.crates.get(*name)) else {
            return Ok(None);
        };
        let wanted = Value::from(segments);
        let mut paths = at(krate, "/paths").as_object().into_iter().flatten();
        let found = paths.find(|(_, entry)| *at(entry, "/path") == wanted);
        let json = found.and_then(|(id, _)| at(krate, "/index").get(id));
        Ok(Some(Item {
            krate,
            json: json.with_context(|| format!("cannot find {definition}"))?,
        }))
    }

    /// The fields, variants or trait members of `item`.
    fn members(&mut self, path: &str, item: Item<'a>, owner: &str) {
        let (kind, inner) = item.inner();
        let places = [
            "/variants",
            "/items",
            "/kind/plain/fields",
            "/kind/struct/fields",
            "/kind/tuple",
        ];
        let members: Vec<_> = places
            .iter()
            .flat_map(|place| item.all(at(inner, place)))
            .collect();
        for member in members.iter().filter(|member| member.is_promised()) {
            let path = format!("{path}::{}", member.name());
            self.member(&path, *member, owner);
        }

        // Where a user's match, literal or impl lists every member, one more would break it.
        let is_closed = !item.has_attribute("non_exhaustive")
            && members.iter().all(|member| member.is_promised());
        if is_closed {
            let is_required = |member: &&Item| at(member.inner().1, "/has_body") != true;
            let names: BTreeSet<_> = members
                .iter()
                .filter(is_required)
                .map(|m| m.name())
                .collect();
            self.note(path, format!("{kind} of exactly {names:?}"));
        }
    }

    fn member(&mut self, path: &str, item: Item<'a>, owner: &str) {
        let mut scope = Scope::new(item.krate, owner);
        match item.inner() {
            ("function", function) => {
                self.note(path, scope.function(function));
                if at(function, "/header/is_const") == true {
                    self.note(path, "const");
                }
            }
            ("variant", _) => {
                self.note(path, "variant");
                self.members(path, item, owner);
            }
            ("struct_field", field) => self.note(path, format!("field {}", scope.of(field))),
            (kind, inner) => self.note(path, format!("{kind} {}", scope.of(at(inner, "/type")))),
        }
    }

    fn impls(&mut self, path: &str, owner: Item<'a>, ids: &'a Value) {
        for block in owner.all(ids).filter(|block| block.is_promised()) {
            let inner = block.inner().1;
            let members = block
                .all(at(inner, "/items"))
                .filter(|member| member.is_promised());
            if at(inner, "/trait").is_null() {
                for member in members {
                    self.member(&format!("{path}::{}", member.name()), member, owner.name());
                }
                continue;
            }
            let mut scope = Scope::new(owner.krate, owner.name());
            let name = scope.path(at(inner, "/trait"));
            let is_given =
                at(inner, "/is_negative") != true && at(inner, "/blanket_impl").is_null();
            if !is_given || UNSTABLE_TRAITS.contains(&name.as_str()) {
                continue;
            }
            let mut fact = format!("impl {name} for {}", scope.of(at(inner, "/for")));
            for member in members.filter(|member| member.inner().0 == "assoc_type") {
                let value = scope.of(at(member.inner().1, "/type"));
                fact.push_str(&format!(", {} = {value}", member.name()));
            }
            self.facts.push((path.to_owned(), fact, scope.into_named()));
        }
    }
}
