//! The parser's events to trees. An alias shares its anchor's node, and is charged that node's full
//! size, so whoever walks a tree does bounded work.

use std::collections::{HashMap, HashSet};

use hubauth_secret::Secret;
use hubauth_text::{MAX_DEPTH, MIB, TooDeep};
use saphyr_parser::{Event, Parser, ScalarStyle};

use crate::error::{Error, invalid};
use crate::tree::Node;

const MAX_NODES: usize = 500_000;
const MAX_BYTES: usize = 16 * MIB;

/// A node's size with its aliases written out.
#[derive(Clone, Copy, Default)]
struct Size {
    nodes: usize,
    bytes: usize,
    depth: usize,
}

/// A list or a map whose end has not come. A map's children are its keys and values in turn.
struct Open {
    is_map: bool,
    anchor: usize,
    children: Vec<Node>,
    size: Size,
}

#[derive(Default)]
struct Builder {
    open: Vec<Open>,
    anchors: HashMap<usize, (Node, Size)>,
    documents: Vec<Node>,
    total: Size,
}

pub(super) fn documents(text: &str) -> Result<Vec<Node>, Error> {
    let mut builder = Builder::default();
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| {
            // The parser has a bound of its own on brackets, which it may meet while it looks ahead.
            if error.info().contains("recursion limit") {
                return invalid(TooDeep);
            }
            let (line, column) = (error.marker().line(), error.marker().col() + 1);
            invalid(format!(
                "it is not valid YAML at line {line}, column {column}: {}",
                error.info()
            ))
        })?;
        builder
            .take(event)
            .map_err(|error| error.context(format_args!("line {}", span.start.line())))?;
    }
    Ok(builder.documents)
}

impl Builder {
    fn take(&mut self, event: Event<'_>) -> Result<(), Error> {
        match event {
            Event::Scalar(text, style, anchor, _) => {
                let is_null = style == ScalarStyle::Plain
                    && matches!(&*text, "" | "~" | "null" | "Null" | "NULL");
                let size = self.charge(Size {
                    nodes: 1,
                    bytes: text.len(),
                    depth: 0,
                })?;
                let node = if is_null {
                    Node::Null
                } else {
                    Node::from_text(&text)
                };
                self.place(node, size, anchor);
            }
            Event::Alias(anchor) => {
                let anchored = self.anchors.get(&anchor).cloned();
                let (node, size) =
                    anchored.ok_or_else(|| invalid("an alias is inside its own anchor"))?;
                self.charge(size)?;
                self.place(node, size, 0);
            }
            Event::SequenceStart(anchor, _) => self.start(false, anchor)?,
            Event::MappingStart(anchor, _) => self.start(true, anchor)?,
            Event::SequenceEnd | Event::MappingEnd => {
                if let Some(open) = self.open.pop() {
                    let node = if open.is_map {
                        map(&open.children)?
                    } else {
                        Node::List(open.children.into())
                    };
                    self.place(node, open.size, open.anchor);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn start(&mut self, is_map: bool, anchor: usize) -> Result<(), Error> {
        let size = self.charge(Size {
            nodes: 1,
            bytes: 0,
            depth: 1,
        })?;
        self.open.push(Open {
            is_map,
            anchor,
            children: Vec::new(),
            size,
        });
        Ok(())
    }

    fn charge(&mut self, size: Size) -> Result<Size, Error> {
        if self.open.len() + size.depth > MAX_DEPTH {
            return Err(invalid(TooDeep));
        }
        self.total.nodes += size.nodes;
        self.total.bytes += size.bytes;
        if self.total.nodes > MAX_NODES || self.total.bytes > MAX_BYTES {
            return Err(invalid(format!(
                "with its aliases written out, it is past the limit of {MAX_NODES} nodes or 16 MiB"
            )));
        }
        Ok(size)
    }

    /// The parser gives 0 for no anchor.
    fn place(&mut self, node: Node, size: Size, anchor: usize) {
        if anchor != 0 {
            self.anchors.insert(anchor, (node.clone(), size));
        }
        let Some(parent) = self.open.last_mut() else {
            return self.documents.push(node);
        };
        parent.children.push(node);
        parent.size.nodes += size.nodes;
        parent.size.bytes += size.bytes;
        parent.size.depth = parent.size.depth.max(size.depth + 1);
    }
}

/// A map's own keys win over those that `<<` merges in, and of those the first.
fn map(children: &[Node]) -> Result<Node, Error> {
    let mut keys = HashSet::new();
    let mut entries = Vec::new();
    let mut merged = Vec::new();
    for [key, value] in children.as_chunks().0 {
        let key = match key {
            Node::Null => "null",
            key => key
                .text()
                .ok_or_else(|| invalid("a key is a list or a map"))?,
        };
        if key == "<<" {
            // It merges one map, or a list of them.
            merged.extend(value.entries());
            merged.extend(value.items().iter().flat_map(Node::entries));
        } else if keys.insert(key) {
            entries.push((Secret::from(key), value.clone()));
        } else {
            return Err(invalid("the map that ends here has a key twice; keep one"));
        }
    }
    let added = merged.into_iter().filter(|(key, _)| keys.insert(key));
    entries.extend(added.map(|(key, value)| (key.into(), value.clone())));
    Ok(Node::Map(entries.into()))
}
