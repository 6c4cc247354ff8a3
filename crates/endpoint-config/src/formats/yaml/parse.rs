//! The parser's events to trees. An alias shares its anchor's node, and is charged that node's full
//! size, so whoever walks a tree does bounded work.

use std::collections::{HashMap, HashSet};

use hubauth_text::{MAX_DEPTH, MIB, TooDeep};
use saphyr_parser::{Event, Parser, ScalarStyle};

use crate::formats::tree::Node;
use crate::{Error, Secret, misconfigured};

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
                return misconfigured(TooDeep.to_string());
            }
            let (line, column) = (error.marker().line(), error.marker().col() + 1);
            misconfigured(format!(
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
                self.place(
                    if is_null {
                        Node::Null
                    } else {
                        Node::from_text(&text)
                    },
                    size,
                    anchor,
                );
            }
            Event::Alias(anchor) => {
                let anchored = self.anchors.get(&anchor).cloned();
                let (node, size) =
                    anchored.ok_or_else(|| misconfigured("an alias is inside its own anchor"))?;
                self.charge(size)?;
                self.place(node, size, 0);
            }
            Event::SequenceStart(anchor, _) => self.start(false, anchor)?,
            Event::MappingStart(anchor, _) => self.start(true, anchor)?,
            Event::SequenceEnd | Event::MappingEnd => {
                if let Some(Open {
                    is_map,
                    anchor,
                    children,
                    size,
                }) = self.open.pop()
                {
                    let node = if is_map {
                        map(&children)?
                    } else {
                        Node::List(children.into())
                    };
                    self.place(node, size, anchor);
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
            return Err(misconfigured(TooDeep.to_string()));
        }
        self.total.nodes += size.nodes;
        self.total.bytes += size.bytes;
        if self.total.nodes > MAX_NODES || self.total.bytes > MAX_BYTES {
            return Err(misconfigured(format!(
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
                .ok_or_else(|| misconfigured("a key is a list or a map"))?,
        };
        if key == "<<" {
            merged.extend(
                value
                    .entries()
                    .chain(value.items().iter().flat_map(Node::entries)),
            );
        } else if keys.insert(key) {
            entries.push((Secret::from(key), value.clone()));
        } else {
            return Err(misconfigured(
                "the map that ends here has a key twice; keep one",
            ));
        }
    }
    let added = merged.into_iter().filter(|(key, _)| keys.insert(key));
    entries.extend(added.map(|(key, value)| (key.into(), value.clone())));
    Ok(Node::Map(entries.into()))
}
