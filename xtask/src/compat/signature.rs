//! Writes the types in rustdoc's JSON as text that is equal when they mean the same to a caller.
//!
//! A type goes by its own name, without its module, so that it may move. `Self` is spelt out, and
//! the names of arguments and lifetimes are left out.

use serde_json::Value;

/// What is at a JSON pointer, or null.
pub(super) fn at<'a>(value: &'a Value, pointer: &str) -> &'a Value {
    value.pointer(pointer).unwrap_or(&Value::Null)
}

pub(super) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub(super) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// The name and content of an enum's variant, as serde writes one.
pub(super) fn tagged(value: &Value) -> (&str, &Value) {
    match value.as_object().and_then(|object| object.iter().next()) {
        Some((tag, content)) => (tag, content),
        None => (text(value), &Value::Null),
    }
}

/// Where a type is written: in a crate, and perhaps in an impl.
pub(super) struct Scope<'a> {
    krate: &'a Value,
    self_type: &'a str,
    named: Vec<String>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(krate: &'a Value, self_type: &'a str) -> Self {
        Self {
            krate,
            self_type,
            named: Vec::new(),
        }
    }

    /// The definitions of all that was written so far.
    pub(super) fn into_named(self) -> Vec<String> {
        self.named
    }

    /// The path at which an item is defined, which may lead through private modules.
    pub(super) fn definition(&self, id: &Value) -> Option<String> {
        let entry = at(self.krate, "/paths").get(id.to_string())?;
        Some(
            list(at(entry, "/path"))
                .iter()
                .map(text)
                .collect::<Vec<_>>()
                .join("::"),
        )
    }

    pub(super) fn function(&mut self, function: &Value) -> String {
        let prefix = if at(function, "/header/is_async") == true {
            "async "
        } else {
            ""
        };
        let generics = self.generics(at(function, "/generics"));
        let inputs = list(at(function, "/sig/inputs")).iter().map(|input| {
            let receiver = if at(input, "/0") == "self" {
                "self: "
            } else {
                ""
            };
            format!("{receiver}{}", self.of(at(input, "/1")))
        });
        let inputs = inputs.collect::<Vec<_>>().join(", ");
        format!(
            "{prefix}fn{generics}({inputs}) -> {}",
            self.of(at(function, "/sig/output"))
        )
    }

    pub(super) fn generics(&mut self, generics: &Value) -> String {
        let mut parts = Vec::new();
        for parameter in list(at(generics, "/params")) {
            let (kind, inner) = tagged(at(parameter, "/kind"));
            // A synthetic one is an `impl Trait`, which is written among the arguments.
            if kind != "lifetime" && at(inner, "/is_synthetic") != true {
                let bounds = self.bounds(at(inner, "/bounds"));
                parts.push(format!("{}: {bounds}", text(at(parameter, "/name"))));
            }
        }
        for predicate in list(at(generics, "/where_predicates")) {
            let subject = self.of(at(predicate, "/bound_predicate/type"));
            let bounds = self.bounds(at(predicate, "/bound_predicate/bounds"));
            parts.push(format!("{subject}: {bounds}"));
        }
        in_angles(&parts)
    }

    pub(super) fn of(&mut self, ty: &Value) -> String {
        match tagged(ty) {
            ("", _) => "()".to_owned(),
            ("generic", name) if name == "Self" => self.self_type.to_owned(),
            ("generic" | "primitive", name) => text(name).to_owned(),
            ("resolved_path", path) => self.path(path),
            ("borrowed_ref", reference) => {
                let lifetime = if at(reference, "/lifetime") == "'static" {
                    "'static "
                } else {
                    ""
                };
                let mutable = if at(reference, "/is_mutable") == true {
                    "mut "
                } else {
                    ""
                };
                format!("&{lifetime}{mutable}{}", self.of(at(reference, "/type")))
            }
            ("tuple", types) => format!("({})", self.each(types)),
            ("slice", element) => format!("[{}]", self.of(element)),
            ("array", array) => {
                format!(
                    "[{}; {}]",
                    self.of(at(array, "/type")),
                    text(at(array, "/len"))
                )
            }
            ("impl_trait", bounds) => format!("impl {}", self.bounds(bounds)),
            ("dyn_trait", object) => {
                let traits = list(at(object, "/traits")).iter();
                let traits: Vec<_> = traits.map(|bound| self.path(at(bound, "/trait"))).collect();
                format!("dyn {}", traits.join(" + "))
            }
            ("qualified_path", path) => {
                format!(
                    "{}::{}",
                    self.of(at(path, "/self_type")),
                    text(at(path, "/name"))
                )
            }
            ("function_pointer", function) => self.function(function),
            // Compared as it stands, so that a form unknown here cannot hide a change.
            _ => ty.to_string(),
        }
    }

    /// A type or trait with its arguments.
    pub(super) fn path(&mut self, path: &Value) -> String {
        let definition = self.definition(at(path, "/id"));
        let definition = definition.unwrap_or_else(|| text(at(path, "/path")).to_owned());
        let name = definition
            .rsplit("::")
            .next()
            .unwrap_or_default()
            .to_owned();
        self.named.push(definition);

        let (form, arguments) = tagged(at(path, "/args"));
        if form == "parenthesized" {
            let inputs = self.each(at(arguments, "/inputs"));
            return format!("{name}({inputs}) -> {}", self.of(at(arguments, "/output")));
        }
        let mut parts = Vec::new();
        for argument in list(at(arguments, "/args")) {
            match tagged(argument) {
                ("type", ty) => parts.push(self.of(ty)),
                ("lifetime", _) => {}
                _ => parts.push(argument.to_string()),
            }
        }
        for constraint in list(at(arguments, "/constraints")) {
            let value = match tagged(at(constraint, "/binding")) {
                ("equality", term) => self.of(at(term, "/type")),
                (_, bounds) => format!("impl {}", self.bounds(bounds)),
            };
            parts.push(format!("{} = {value}", text(at(constraint, "/name"))));
        }
        format!("{name}{}", in_angles(&parts))
    }

    fn bounds(&mut self, bounds: &Value) -> String {
        let mut parts = Vec::new();
        for bound in list(bounds) {
            match tagged(bound) {
                ("trait_bound", bound) => {
                    let maybe = if at(bound, "/modifier") == "maybe" {
                        "?"
                    } else {
                        ""
                    };
                    parts.push(format!("{maybe}{}", self.path(at(bound, "/trait"))));
                }
                ("outlives", lifetime) if lifetime == "'static" => parts.push("'static".to_owned()),
                _ => {}
            }
        }
        parts.sort();
        parts.join(" + ")
    }

    fn each(&mut self, types: &Value) -> String {
        list(types)
            .iter()
            .map(|ty| self.of(ty))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

fn in_angles(parts: &[String]) -> String {
    if parts.is_empty() {
        String::new()
    } else {
        format!("<{}>", parts.join(", "))
    }
}
