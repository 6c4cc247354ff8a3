//! The texts of a tree that no reader took as a value. A reader need not know what it leaves.

use crate::entry::Entry;
use crate::file::{Subject, shown_name};
use crate::tree::Node;

const MAX_LEFTOVERS: usize = 1000;
/// A key is made of the end of a path, so that each text costs the same at any depth.
const PARTS_IN_A_KEY: usize = 3;
const MAX_PART_LENGTH: usize = 128;

struct Walk<'a> {
    file_name: &'a str,
    subject: &'a Subject,
    /// Empty unless the file has several documents.
    of_document: String,
    path: Vec<&'a str>,
    found: Vec<Entry>,
}

/// Those that matter to `subject`.
pub(super) fn of(file_name: &str, subject: &Subject, documents: &[Node]) -> Vec<Entry> {
    let mut walk = Walk {
        file_name,
        subject,
        of_document: String::new(),
        path: Vec::new(),
        found: Vec::new(),
    };
    for (index, root) in documents.iter().enumerate() {
        if documents.len() > 1 {
            walk.of_document = format!(" of document {}", index + 1);
        }
        walk.visit(root);
    }
    walk.found
}

impl<'a> Walk<'a> {
    fn visit(&mut self, node: &'a Node) {
        if let Some(text) = node.take_if_left() {
            self.consider(text);
        }
        for (key, value) in node.entries() {
            self.visit_below(key, value);
        }
        for item in node.items() {
            match item.text_at("name") {
                Some(name) => self.visit_below(name, item),
                None => self.visit(item),
            }
        }
    }

    fn visit_below(&mut self, part: &'a str, node: &'a Node) {
        // An item's `value` goes by the item's name.
        if part == "value" {
            return self.visit(node);
        }
        let is_short = part.len() <= MAX_PART_LENGTH;
        self.path.push(if is_short { part } else { "…" });
        self.visit(node);
        self.path.pop();
    }

    fn consider(&mut self, text: &str) {
        let start = self.path.len().saturating_sub(PARTS_IN_A_KEY);
        let parts = self.path.get(start..).unwrap_or_default();
        let mut entry = Entry::new(parts.join(":"), text.into(), String::new());
        if self.found.len() < MAX_LEFTOVERS && (self.subject.matters)(&entry) {
            let shown = Vec::from_iter(parts.iter().map(|part| shown_name(part))).join(":");
            entry.source = format!("{shown}{} in {}", self.of_document, self.file_name);
            self.found.push(entry);
        }
    }
}
