//! The source files of the emulator, the CLI, AMQP and the settings crates must not import each other in a circle.
//!
//! A file imports the file that a path in it leads to, in a `use` or anywhere else. A `mod` line alone
//! is no import, but a name that a parent re-exports is taken from that parent.
#![cfg(test)]

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A path from the crate's root, which is itself empty.
type Module = Vec<String>;
/// Each file's text, by its module.
type Sources = BTreeMap<Module, String>;

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut circles = Vec::new();
    for package in [
        "hubauth-emulator",
        "hubauth-cli",
        "endpoint-config",
        "internal/hubauth-amqp",
        "internal/hubauth-settings-files",
    ] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../crates")
            .join(package);
        let mut sources = Sources::new();
        read_sources(&folder.join("src"), &[], &mut sources);
        assert!(sources.len() > 10, "{package} has moved");
        circles.extend(find_circle(&sources).map(|circle| format!("{package}: {circle}")));
    }
    assert!(
        circles.is_empty(),
        "move what they share into a file of its own: {circles:#?}"
    );
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    let rows = [
        ("use crate::a::b::B;", true),
        ("use crate::{x::X, a::{self, b::B}};", true),
        ("use super::a::b::*;", true),
        ("fn f() { select! { _ = crate::a::b::g() => {} } }", true),
        ("use crate::a as other; fn f() { other::b::g() }", true),
        ("mod inner { use super::super::a::b::B; }", true),
        ("use crate::ReExported;", true),
        ("use crate::a::A; use other::a::b::B; // crate::a::b", false),
        (
            "mod tests { use super::*; } pub(in crate::a::b) struct C;",
            false,
        ),
    ];
    for (text, is_circle) in rows {
        let sources = Sources::from([
            (
                vec![],
                "mod a; mod c; mod x; pub use a::b::ReExported;".into(),
            ),
            (vec!["a".into()], "mod b;".into()),
            (vec!["a".into(), "b".into()], "use crate::c::C;".into()),
            (vec!["c".into()], text.into()),
            (vec!["x".into()], String::new()),
        ]);
        assert_eq!(find_circle(&sources).is_some(), is_circle, "{text}");
    }
}

fn read_sources(folder: &Path, parent: &[String], sources: &mut Sources) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let is_parent = ["lib", "main", "mod"].contains(&name.as_str());
        let module = if is_parent {
            parent.to_vec()
        } else {
            child(parent, &name)
        };
        if path.is_dir() {
            read_sources(&path, &module, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            sources.insert(module, std::fs::read_to_string(path).unwrap());
        }
    }
}

fn find_circle(sources: &Sources) -> Option<String> {
    let mut graph = BTreeMap::new();
    for (module, text) in sources {
        let mut scan = Scan {
            sources,
            aliases: BTreeMap::new(),
            imported: BTreeSet::new(),
        };
        scan.tokens(text.parse().unwrap(), module);
        scan.imported.remove(module);
        graph.insert(module, scan.imported);
    }
    // Drop each file that imports none of the rest. What stays is in a circle, or leads to one.
    while let Some((&leaf, _)) = graph
        .iter()
        .find(|(_, imported)| !imported.iter().any(|file| graph.contains_key(file)))
    {
        graph.remove(leaf);
    }
    let mut trail = vec![*graph.keys().next()?];
    loop {
        let next = graph[trail.last()?]
            .iter()
            .find(|file| graph.contains_key(file))?;
        let start = trail.iter().position(|file| *file == next);
        trail.push(next);
        if let Some(start) = start {
            let names = trail[start..]
                .iter()
                .map(|file| format!("crate::{}", file.join("::")));
            return Some(names.collect::<Vec<_>>().join(" -> "));
        }
    }
}

/// Collects what one file imports. It reads tokens, so that it sees into macro calls too.
struct Scan<'a> {
    sources: &'a Sources,
    /// The modules that the file has brought in by name.
    aliases: BTreeMap<String, Module>,
    imported: BTreeSet<Module>,
}

impl Scan<'_> {
    fn tokens(&mut self, stream: TokenStream, here: &[String]) {
        let tokens = Vec::from_iter(stream);
        let mut rest = tokens.as_slice();
        while let Some((first, after)) = rest.split_first() {
            rest = match (first, after) {
                (TokenTree::Ident(word), [TokenTree::Group(_), after @ ..]) if word == "pub" => {
                    after
                }
                (TokenTree::Ident(word), [name, TokenTree::Group(body), after @ ..])
                    if word == "mod" =>
                {
                    self.tokens(body.stream(), &child(here, &name.to_string()));
                    after
                }
                (TokenTree::Ident(name), _) if after_colons(after).is_some() => {
                    let start = self.start_of(&name.to_string(), here);
                    self.path(after, start)
                }
                (TokenTree::Group(group), _) => {
                    self.tokens(group.stream(), here);
                    after
                }
                _ => after,
            };
        }
    }

    /// Where a path that begins with `name` starts, unless that is outside the crate's files.
    fn start_of(&self, name: &str, here: &[String]) -> Option<Module> {
        match name {
            "crate" => Some(Module::new()),
            "self" | "super" => Some(child(here, name)),
            _ if self.sources.contains_key(&child(here, name)) => Some(child(here, name)),
            _ => self.aliases.get(name).cloned(),
        }
    }

    /// Follows a path that has come as far as `so_far`, and returns the tokens after it.
    fn path<'t>(&mut self, tokens: &'t [TokenTree], so_far: Option<Module>) -> &'t [TokenTree] {
        let step = |name: &TokenTree| so_far.as_ref().map(|path| child(path, &name.to_string()));
        match after_colons(tokens) {
            Some([name @ TokenTree::Ident(_), rest @ ..]) => self.path(rest, step(name)),
            Some([TokenTree::Group(list), rest @ ..]) if list.delimiter() == Delimiter::Brace => {
                let list = Vec::from_iter(list.stream());
                for branch in list.split(|token| token.to_string() == ",") {
                    if let Some((name, after)) = branch.split_first() {
                        self.path(after, step(name));
                    }
                }
                rest
            }
            _ => {
                if let Some(path) = so_far {
                    self.record(path, tokens);
                }
                tokens
            }
        }
    }

    fn record(&mut self, mut path: Module, after: &[TokenTree]) {
        let name = match after {
            [TokenTree::Ident(word), name, ..] if word == "as" => Some(name.to_string()),
            _ => path.last().cloned(),
        };
        if let Some(name) = name.filter(|_| self.sources.contains_key(&path)) {
            self.aliases.insert(name, path.clone());
        }
        while !self.sources.contains_key(&path) && path.pop().is_some() {}
        self.imported.insert(path);
    }
}

fn after_colons(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    match tokens {
        [TokenTree::Punct(first), TokenTree::Punct(second), rest @ ..] => {
            (first.as_char() == ':' && second.as_char() == ':').then_some(rest)
        }
        _ => None,
    }
}

fn child(parent: &[String], name: &str) -> Module {
    let mut module = parent.to_vec();
    match name {
        "self" => {}
        "super" => drop(module.pop()),
        _ => module.push(name.to_owned()),
    }
    module
}
