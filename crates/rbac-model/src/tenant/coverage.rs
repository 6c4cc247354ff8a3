//! What `hubauth rbac export` looked at, and what of that it could read.

use crate::Scope;

/// Empty for a tenant of other exports, which are taken as whole.
#[derive(Clone, Default)]
pub(crate) struct Coverage {
    pub(crate) scopes: Vec<Covered>,
    /// How many role assignments the manifests count, less those that were imported.
    pub(crate) assignments_due: i64,
    pub(crate) denies_due: i64,
}

/// A scope that was exported, with everything whose id lies below it.
#[derive(Clone)]
pub(crate) struct Covered {
    pub(crate) scope: Scope,
    /// Why its role assignments could not be read.
    pub(crate) unread_assignments: Option<String>,
    pub(crate) unread_denies: Option<String>,
}

impl Coverage {
    /// Whether an export has said what it holds, so that the rest is known to be missing.
    pub(crate) fn is_stated(&self) -> bool {
        !self.scopes.is_empty()
    }

    /// Why some role assignments that reach `scope` may be missing.
    #[inline]
    pub(crate) fn missing_assignments(&self, scope: &Scope) -> Option<&str> {
        self.gap(scope, self.assignments_due, |covered| {
            covered.unread_assignments.as_deref()
        })
    }

    /// Why some deny assignments that reach `scope` may be missing.
    #[inline]
    pub(crate) fn missing_denies(&self, scope: &Scope) -> Option<&str> {
        self.gap(scope, self.denies_due, |covered| {
            covered.unread_denies.as_deref()
        })
    }

    #[inline]
    fn gap(
        &self,
        scope: &Scope,
        due: i64,
        unread: impl Fn(&Covered) -> Option<&str>,
    ) -> Option<&str> {
        if due > 0 {
            return Some("a file of the export is missing or cut short");
        }
        if !self.is_stated() {
            return None;
        }
        let mut gap = "this scope is outside the export; export it too";
        for covered in &self.scopes {
            if covered.scope.contains(scope) {
                // One export that could read them is enough.
                gap = unread(covered)?;
            }
        }
        Some(gap)
    }
}
