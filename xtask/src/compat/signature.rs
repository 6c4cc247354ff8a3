//! Writes the types in rustdoc's JSON as text that is equal when they mean the same to a caller.
//!
//! A type goes by its own name, without its module, so that it may move. `Self` is spelt out, and
//! the names of arguments and lifetimes are left out.

use rustdoc_types::{
    AssocItemConstraintKind, Crate, FunctionSignature, GenericArg, GenericArgs, GenericBound,
    GenericParamDefKind, Generics, Id, Path, Term, TraitBoundModifier, Type, WherePredicate,
};

/// The path at which an item is defined, which may lead through private modules.
pub(super) fn definition(krate: &Crate, id: Id) -> Option<String> {
    Some(krate.paths.get(&id)?.path.join("::"))
}

/// Where a type is written: in a crate, and perhaps in an impl.
pub(super) struct Scope<'a> {
    krate: &'a Crate,
    self_type: &'a str,
    /// The definitions of all that was written so far.
    pub(super) named: Vec<String>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(krate: &'a Crate, self_type: &'a str) -> Self {
        Self {
            krate,
            self_type,
            named: Vec::new(),
        }
    }

    pub(super) fn signature(&mut self, signature: &FunctionSignature) -> String {
        let mut inputs = Vec::new();
        for (name, input) in &signature.inputs {
            let receiver = if name == "self" { "self: " } else { "" };
            inputs.push(format!("{receiver}{}", self.of(input)));
        }
        format!(
            "({}) -> {}",
            inputs.join(", "),
            self.or_unit(signature.output.as_ref())
        )
    }

    pub(super) fn generics(&mut self, generics: &Generics) -> String {
        let mut parts = Vec::new();
        for parameter in &generics.params {
            let bounds = match &parameter.kind {
                // A synthetic one is an `impl Trait`, which is written among the arguments.
                GenericParamDefKind::Lifetime { .. }
                | GenericParamDefKind::Type {
                    is_synthetic: true, ..
                } => continue,
                GenericParamDefKind::Type { bounds, .. } => self.bounds(bounds),
                GenericParamDefKind::Const { type_, .. } => self.of(type_),
            };
            parts.push(format!("{}: {bounds}", parameter.name));
        }
        for predicate in &generics.where_predicates {
            parts.push(match predicate {
                WherePredicate::BoundPredicate { type_, bounds, .. } => {
                    format!("{}: {}", self.of(type_), self.bounds(bounds))
                }
                other => format!("{other:?}"),
            });
        }
        in_angles(&parts)
    }

    pub(super) fn of(&mut self, ty: &Type) -> String {
        match ty {
            Type::Generic(name) if name == "Self" => self.self_type.to_owned(),
            Type::Generic(name) | Type::Primitive(name) => name.clone(),
            Type::ResolvedPath(path) => self.path(path),
            Type::BorrowedRef {
                lifetime,
                is_mutable,
                type_,
            } => {
                let is_static = lifetime.as_deref() == Some("'static");
                let lifetime = if is_static { "'static " } else { "" };
                let mutable = if *is_mutable { "mut " } else { "" };
                format!("&{lifetime}{mutable}{}", self.of(type_))
            }
            Type::Tuple(types) => format!("({})", self.each(types)),
            Type::Slice(element) => format!("[{}]", self.of(element)),
            Type::Array { type_, len } => format!("[{}; {len}]", self.of(type_)),
            Type::ImplTrait(bounds) => format!("impl {}", self.bounds(bounds)),
            Type::DynTrait(object) => {
                let traits = object.traits.iter().map(|bound| self.path(&bound.trait_));
                format!("dyn {}", Vec::from_iter(traits).join(" + "))
            }
            Type::QualifiedPath {
                name, self_type, ..
            } => format!("{}::{name}", self.of(self_type)),
            Type::FunctionPointer(function) => format!("fn{}", self.signature(&function.sig)),
            // Compared as it stands, so that a form unknown here cannot hide a change.
            other => format!("{other:?}"),
        }
    }

    pub(super) fn or_unit(&mut self, ty: Option<&Type>) -> String {
        ty.map_or("()".to_owned(), |ty| self.of(ty))
    }

    /// A type or trait with its arguments.
    pub(super) fn path(&mut self, path: &Path) -> String {
        let defined_at = definition(self.krate, path.id).unwrap_or_else(|| path.path.clone());
        let name = defined_at
            .rsplit("::")
            .next()
            .unwrap_or_default()
            .to_owned();
        self.named.push(defined_at);
        match &path.args {
            Some(arguments) => name + &self.arguments(arguments),
            None => name,
        }
    }

    fn arguments(&mut self, arguments: &GenericArgs) -> String {
        let (arguments, constraints) = match arguments {
            GenericArgs::AngleBracketed { args, constraints } => (args, constraints),
            GenericArgs::Parenthesized { inputs, output } => {
                return format!(
                    "({}) -> {}",
                    self.each(inputs),
                    self.or_unit(output.as_ref())
                );
            }
            GenericArgs::ReturnTypeNotation => return "(..)".to_owned(),
        };
        let mut parts = Vec::new();
        for argument in arguments {
            match argument {
                GenericArg::Type(ty) => parts.push(self.of(ty)),
                GenericArg::Lifetime(_) => {}
                other => parts.push(format!("{other:?}")),
            }
        }
        for constraint in constraints {
            let value = match &constraint.binding {
                AssocItemConstraintKind::Equality(Term::Type(ty)) => self.of(ty),
                AssocItemConstraintKind::Equality(Term::Constant(value)) => value.expr.clone(),
                AssocItemConstraintKind::Constraint(bounds) => {
                    format!("impl {}", self.bounds(bounds))
                }
            };
            parts.push(format!("{} = {value}", constraint.name));
        }
        in_angles(&parts)
    }

    fn bounds(&mut self, bounds: &[GenericBound]) -> String {
        let mut parts = Vec::new();
        for bound in bounds {
            match bound {
                GenericBound::TraitBound {
                    trait_, modifier, ..
                } => {
                    let maybe = if *modifier == TraitBoundModifier::Maybe {
                        "?"
                    } else {
                        ""
                    };
                    parts.push(format!("{maybe}{}", self.path(trait_)));
                }
                GenericBound::Outlives(lifetime) if lifetime == "'static" => {
                    parts.push(lifetime.clone())
                }
                GenericBound::Outlives(_) | GenericBound::Use(_) => {}
            }
        }
        parts.sort();
        parts.join(" + ")
    }

    fn each(&mut self, types: &[Type]) -> String {
        Vec::from_iter(types.iter().map(|ty| self.of(ty))).join(", ")
    }
}

fn in_angles(parts: &[String]) -> String {
    if parts.is_empty() {
        String::new()
    } else {
        format!("<{}>", parts.join(", "))
    }
}
