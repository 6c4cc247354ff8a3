//! The answer to "who can", as a Mermaid flowchart.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::tenant::principals::UNKNOWN;
use crate::{Holder, Scope, WhoCan};

/// Mermaid refuses a chart of more than 500 edges or 50,000 characters.
const MOST_PRINCIPALS: usize = 100;
const MOST_CHARACTERS: usize = 45_000;
const LONGEST_LINE: usize = 80;

/// An object id, and a name if an export gave one.
#[derive(Debug, Clone)]
pub(super) struct Named {
    pub(super) id: String,
    pub(super) name: Option<String>,
}

/// How a [`Holder`] comes by its access.
#[derive(Debug, Clone, Default)]
pub(super) struct Path {
    /// The next group on the way to the assignment, unless it holds that itself.
    pub(super) group: Option<Named>,
    /// `None` where the assignments are not known.
    pub(super) grant: Option<Grant>,
}

#[derive(Debug, Clone)]
pub(super) struct Grant {
    pub(super) holder: Named,
    pub(super) role: String,
    /// `None` until a plan is applied.
    pub(super) scope: Option<Scope>,
    /// It gives the resource's keys, rather than the action.
    pub(super) is_for_keys: bool,
}

impl WhoCan {
    /// A Mermaid flowchart of a path from each principal, through its groups and a role, to the
    /// scope. A dotted line is undetermined. Past 100 principals, the rest are only counted.
    ///
    /// Every name is escaped, so none can add markup or a line to the chart.
    pub fn to_mermaid(&self) -> String {
        let mut chart = Chart::default();
        let action = self.action.as_str();
        let verb = action.splitn(3, '/').last().unwrap_or(action);
        let target = chart.node(Node::Target, &[&short(&self.scope), verb]);
        let sure = self
            .principals()
            .iter()
            .chain(self.through_keys())
            .map(|holder| (holder, true));
        let mut holders = sure.chain(self.undetermined().iter().map(|holder| (holder, false)));
        for (holder, is_sure) in holders.by_ref().take(MOST_PRINCIPALS) {
            chart.path(holder, is_sure, target);
            if chart.text.len() > MOST_CHARACTERS {
                break;
            }
        }
        let left_out = holders.count();
        if left_out > 0 {
            chart.node(Node::More, &[&format!("and {left_out} more")]);
        }
        chart.finish()
    }
}

/// What a node stands for.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Node<'a> {
    Principal {
        id: &'a str,
    },
    Unnamed {
        name: &'a str,
    },
    Role {
        name: &'a str,
        scope: Option<&'a str>,
        is_for_keys: bool,
    },
    Keys,
    Target,
    More,
}

#[derive(Default)]
struct Chart<'a> {
    /// The nodes' lines.
    text: String,
    /// Each node's number, by what it stands for.
    nodes: BTreeMap<Node<'a>, usize>,
    /// Whether each edge is sure.
    edges: BTreeMap<(usize, usize), bool>,
}

impl<'a> Chart<'a> {
    fn path(&mut self, holder: &'a Holder, is_sure: bool, target: usize) {
        let start = match holder.name() {
            Some(name) if holder.id == UNKNOWN => self.node(Node::Unnamed { name }, &[name]),
            name => self.principal(&holder.id, name),
        };
        let Some(grant) = &holder.path.grant else {
            return self.edge(start, target, is_sure);
        };
        let mut holding = start;
        if let Some(group) = &holder.path.group {
            let group = self.principal(&group.id, group.name.as_deref());
            self.edge(start, group, is_sure);
            holding = self.principal(&grant.holder.id, grant.holder.name.as_deref());
        }
        let scope = grant.scope.as_ref();
        let at = format!(
            "at {}",
            scope.map_or_else(|| "some scope".to_owned(), short)
        );
        let role = Node::Role {
            name: &grant.role,
            scope: scope.map(Scope::key),
            is_for_keys: grant.is_for_keys,
        };
        let mut role = self.node(role, &[&grant.role, &at]);
        self.edge(holding, role, is_sure);
        if grant.is_for_keys {
            let keys = self.node(Node::Keys, &["access keys"]);
            self.edge(role, keys, is_sure);
            role = keys;
        }
        self.edge(role, target, is_sure);
    }

    /// People choose their names, so the id is always there too.
    fn principal(&mut self, id: &'a str, name: Option<&str>) -> usize {
        let lines: Vec<&str> = name.into_iter().chain([id]).collect();
        self.node(Node::Principal { id }, &lines)
    }

    /// The node's number. It is drawn when it is first asked for.
    fn node(&mut self, node: Node<'a>, lines: &[&str]) -> usize {
        let [open, close] = match node {
            Node::Principal { .. } | Node::Unnamed { .. } => ["([", "])"],
            Node::Role { .. } | Node::More => ["[", "]"],
            Node::Keys => ["{{", "}}"],
            Node::Target => ["[[", "]]"],
        };
        let next = self.nodes.len();
        let number = *self.nodes.entry(node).or_insert(next);
        if number == next {
            let label = Vec::from_iter(lines.iter().map(|line| escaped(line))).join("<br>");
            let _ = writeln!(self.text, "    n{number}{open}\"{label}\"{close}");
        }
        number
    }

    fn edge(&mut self, from: usize, to: usize, is_sure: bool) {
        *self.edges.entry((from, to)).or_default() |= is_sure;
    }

    fn finish(mut self) -> String {
        for ((from, to), is_sure) in self.edges {
            let arrow = if is_sure { "-->" } else { "-.->" };
            let _ = writeln!(self.text, "    n{from} {arrow} n{to}");
        }
        format!("flowchart LR\n{}", self.text)
    }
}

/// The last type and name of a scope's id.
fn short(scope: &Scope) -> String {
    let mut segments: Vec<_> = scope.as_str().rsplit('/').take(2).collect();
    segments.reverse();
    segments.join("/")
}

/// Text for a quoted label. Mermaid reads HTML, Markdown, icons and formulas there, so whatever is
/// not plainly harmless is written as a character's number.
fn escaped(text: &str) -> String {
    let text = hubauth_text::printable(text.trim());
    let mut label = String::new();
    for (index, c) in text.chars().enumerate() {
        match c {
            _ if index == LONGEST_LINE => return label + "#8230;",
            _ if c.is_alphanumeric() => label.push(c),
            // Mermaid takes any line with `direction TB` in it for a statement.
            ' ' if !label.ends_with("direction") => label.push(c),
            '-' | '/' if index > 0 => label.push(c),
            // It looks for `$$`, `\n` and `fa:fa-` even after it has undone the numbers, so a word
            // joiner, which has no width, breaks those up.
            '$' | '\\' | ':' => label += &format!("#{};#8288;", u32::from(c)),
            _ => label += &format!("#{};", u32::from(c)),
        }
    }
    label
}
