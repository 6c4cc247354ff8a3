//! Lists all that users can name, a line for each. It follows re-exports through all our crates.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result};
use rustdoc_types::{
    Attribute, Crate, FORMAT_VERSION, Generics, Id, Impl, ItemEnum, StructKind, Use, VariantKind,
    Visibility,
};
use xshell::Shell;

use super::Tree;
use super::signature::{Scope, definition};
use crate::workspace::PackageExt;

/// Traits that no stable program can name.
const UNSTABLE_TRAITS: [&str; 4] = [
    "Freeze",
    "StructuralPartialEq",
    "TrivialClone",
    "UnsafeUnpin",
];

/// What is said of each path, such as `fn(&Client) -> bool` of `signalr_auth::Client::is_empty`.
type Facts = BTreeSet<(String, String)>;

/// The facts in the JSON files of `folder`.
pub(super) fn describe(shell: &Shell, tree: &Tree, folder: &Path) -> Result<Facts> {
    let mut crates = BTreeMap::new();
    for package in tree.libraries() {
        let file = folder.join(format!("{}.json", package.crate_name()));
        if file.exists() {
            let krate: Crate = serde_json::from_str(&shell.read_file(file)?).with_context(|| {
                format!("rustdoc's JSON is not of version {FORMAT_VERSION}; match rustdoc-types to the toolchain")
            })?;
            crates.insert(package.crate_name(), krate);
        }
    }
    let mut walk = Walk {
        crates: &crates,
        found: Vec::new(),
        exported: BTreeSet::new(),
    };
    for name in tree.promised().map(|package| package.crate_name()) {
        if let Some(krate) = crates.get(&name) {
            let root = Item::find(krate, krate.root).context("rustdoc's JSON has no root")?;
            walk.item(&name, root)?;
        }
    }
    let facts = walk.finish(tree);
    // For a reader who wants to see what is held.
    let lines = facts.iter().map(|(path, fact)| format!("{path}: {fact}\n"));
    shell.write_file(folder.with_file_name("api.txt"), String::from_iter(lines))?;
    Ok(facts)
}

/// An item, and the crate in which its ids have a meaning.
#[derive(Clone, Copy)]
struct Item<'a> {
    krate: &'a Crate,
    json: &'a rustdoc_types::Item,
}

impl<'a> Item<'a> {
    fn find(krate: &'a Crate, id: Id) -> Option<Self> {
        Some(Self {
            krate,
            json: krate.index.get(&id)?,
        })
    }

    fn all(self, ids: &[Id]) -> Vec<Self> {
        ids.iter()
            .filter_map(|&id| Self::find(self.krate, id))
            .collect()
    }

    fn promised(self, ids: &[Id]) -> impl Iterator<Item = Self> + use<'a> {
        self.all(ids).into_iter().filter(|item| item.is_promised())
    }

    fn name(self) -> &'a str {
        self.json.name.as_deref().unwrap_or_default()
    }

    /// Variants and the members of traits have the visibility `Default`.
    fn is_promised(self) -> bool {
        let hides = |attribute: &Attribute| matches!(attribute, Attribute::Other(text) if text.contains("doc(hidden)"));
        matches!(
            self.json.visibility,
            Visibility::Public | Visibility::Default
        ) && !self.json.attrs.iter().any(hides)
    }

    /// Its fields, variants or trait members.
    fn members(self) -> Vec<Self> {
        let positional =
            |fields: &[Option<Id>]| self.all(&Vec::from_iter(fields.iter().flatten().copied()));
        match &self.json.inner {
            ItemEnum::Enum(enumeration) => self.all(&enumeration.variants),
            ItemEnum::Trait(definition) => self.all(&definition.items),
            ItemEnum::Struct(structure) => match &structure.kind {
                StructKind::Plain { fields, .. } => self.all(fields),
                StructKind::Tuple(fields) => positional(fields),
                StructKind::Unit => Vec::new(),
            },
            ItemEnum::Variant(variant) => match &variant.kind {
                VariantKind::Struct { fields, .. } => self.all(fields),
                VariantKind::Tuple(fields) => positional(fields),
                VariantKind::Plain => Vec::new(),
            },
            _ => Vec::new(),
        }
    }
}

struct Found {
    path: String,
    fact: String,
    /// For an impl, the definitions of the types and traits that it names.
    named: Vec<String>,
}

struct Walk<'a> {
    crates: &'a BTreeMap<String, Crate>,
    found: Vec<Found>,
    /// The definitions that users can reach.
    exported: BTreeSet<String>,
}

impl<'a> Walk<'a> {
    /// Leaves out the impls that name a part of an internal crate which no promised crate exports.
    fn finish(self, tree: &Tree) -> Facts {
        let internal = tree.libraries().filter(|package| package.is_internal());
        let prefixes: Vec<_> = internal
            .map(|package| package.crate_name() + "::")
            .collect();
        let is_hidden = |definition: &String| {
            prefixes.iter().any(|prefix| definition.starts_with(prefix))
                && !self.exported.contains(definition)
        };
        let promised = self
            .found
            .into_iter()
            .filter(|found| !found.named.iter().any(is_hidden));
        promised.map(|found| (found.path, found.fact)).collect()
    }

    fn note(&mut self, path: &str, fact: impl Into<String>) {
        self.found.push(Found {
            path: path.to_owned(),
            fact: fact.into(),
            named: Vec::new(),
        });
    }

    fn item(&mut self, path: &str, item: Item<'a>) -> Result<()> {
        self.exported.extend(definition(item.krate, item.json.id));
        match &item.json.inner {
            ItemEnum::Module(_) => self.module(path, item)?,
            ItemEnum::Struct(it) => {
                self.with_members(path, item, "struct", &it.generics, &it.impls)
            }
            ItemEnum::Enum(it) => self.with_members(path, item, "enum", &it.generics, &it.impls),
            ItemEnum::Trait(it) => {
                self.with_members(path, item, "trait", &it.generics, &it.implementations)
            }
            _ => self.member(path, item, ""),
        }
        Ok(())
    }

    fn module(&mut self, path: &str, module: Item<'a>) -> Result<()> {
        let ItemEnum::Module(contents) = &module.json.inner else {
            anyhow::bail!("{path} imports all of something that is not a module");
        };
        for child in module.promised(&contents.items) {
            match &child.json.inner {
                ItemEnum::Use(import) => self.import(path, child.krate, import)?,
                ItemEnum::Impl(_) => {}
                _ => self.item(&format!("{path}::{}", child.name()), child)?,
            }
        }
        Ok(())
    }

    fn import(&mut self, module: &str, krate: &'a Crate, import: &Use) -> Result<()> {
        let path = format!("{module}::{}", import.name);
        let unknown = || format!("cannot follow the re-export {path}");
        let id = import.id.with_context(unknown)?;
        let target = match Item::find(krate, id) {
            Some(local) => local,
            None => {
                let defined_at = definition(krate, id).with_context(unknown)?;
                let Some(ours) = self.in_our_crates(&defined_at)? else {
                    self.note(&path, format!("is {defined_at}"));
                    return Ok(());
                };
                ours
            }
        };
        if import.is_glob {
            self.module(module, target)
        } else {
            self.item(&path, target)
        }
    }

    /// `None` for an item of somebody else's crate.
    fn in_our_crates(&self, defined_at: &str) -> Result<Option<Item<'a>>> {
        let segments: Vec<_> = defined_at.split("::").collect();
        let Some(krate) = segments.first().and_then(|name| self.crates.get(*name)) else {
            return Ok(None);
        };
        // A module and a function may have one path, so the choice must not depend on a map's order.
        let ids = krate
            .paths
            .iter()
            .filter(|(_, summary)| summary.path == segments);
        let item = ids
            .map(|(id, _)| *id)
            .min()
            .and_then(|id| Item::find(krate, id));
        Ok(Some(
            item.with_context(|| format!("cannot find {defined_at}"))?,
        ))
    }

    fn with_members(
        &mut self,
        path: &str,
        item: Item<'a>,
        kind: &str,
        generics: &Generics,
        impls: &[Id],
    ) {
        let generics = Scope::new(item.krate, item.name()).generics(generics);
        self.note(path, format!("{kind}{generics}"));
        self.members(path, item, kind, item.name());
        for block in item.promised(impls) {
            if let ItemEnum::Impl(block) = &block.json.inner {
                self.impl_block(path, item, block);
            }
        }
    }

    fn members(&mut self, path: &str, item: Item<'a>, kind: &str, owner: &str) {
        let members = item.members();
        for member in members.iter().filter(|member| member.is_promised()) {
            self.member(&format!("{path}::{}", member.name()), *member, owner);
        }

        // Where a user's match, literal or impl lists every member, one more would break it.
        let is_closed = !item.json.attrs.contains(&Attribute::NonExhaustive)
            && members.iter().all(|member| member.is_promised());
        if is_closed {
            let has_default = |member: &Item<'_>| matches!(&member.json.inner, ItemEnum::Function(it) if it.has_body);
            let required = members.into_iter().filter(|member| !has_default(member));
            let names: BTreeSet<_> = required.map(Item::name).collect();
            self.note(path, format!("{kind} of exactly {names:?}"));
        }
    }

    fn member(&mut self, path: &str, item: Item<'a>, owner: &str) {
        let mut scope = Scope::new(item.krate, owner);
        let fact = match &item.json.inner {
            ItemEnum::Function(function) => {
                if function.header.is_const {
                    self.note(path, "const");
                }
                let prefix = if function.header.is_async {
                    "async "
                } else {
                    ""
                };
                let generics = scope.generics(&function.generics);
                format!("{prefix}fn{generics}{}", scope.signature(&function.sig))
            }
            ItemEnum::Variant(_) => {
                self.members(path, item, "variant", owner);
                "variant".to_owned()
            }
            ItemEnum::StructField(ty) => format!("field {}", scope.of(ty)),
            ItemEnum::Constant { type_, .. } => format!("constant {}", scope.of(type_)),
            ItemEnum::AssocConst { type_, .. } => format!("assoc_const {}", scope.of(type_)),
            ItemEnum::AssocType { type_, .. } => {
                format!("assoc_type {}", scope.or_unit(type_.as_ref()))
            }
            ItemEnum::TypeAlias(alias) => format!("type_alias {}", scope.of(&alias.type_)),
            // Compared as it stands, so that a kind unknown here cannot hide a change.
            other => format!("{other:?}"),
        };
        self.note(path, fact);
    }

    fn impl_block(&mut self, path: &str, owner: Item<'a>, block: &Impl) {
        let members = owner.promised(&block.items);
        let Some(implemented) = &block.trait_ else {
            for member in members {
                self.member(&format!("{path}::{}", member.name()), member, owner.name());
            }
            return;
        };
        let mut scope = Scope::new(owner.krate, owner.name());
        let name = scope.path(implemented);
        if block.is_negative
            || block.blanket_impl.is_some()
            || UNSTABLE_TRAITS.contains(&name.as_str())
        {
            return;
        }
        let mut fact = format!("impl {name} for {}", scope.of(&block.for_));
        for member in members {
            if let ItemEnum::AssocType { type_, .. } = &member.json.inner {
                fact += &format!(", {} = {}", member.name(), scope.or_unit(type_.as_ref()));
            }
        }
        self.found.push(Found {
            path: path.to_owned(),
            fact,
            named: scope.named,
        });
    }
}
