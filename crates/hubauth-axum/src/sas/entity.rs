use rbac_model::Scope;

/// A Service Bus entity that tokens may be issued for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Entity {
    path: String,
    /// Types and names below the namespace, as in its Azure resource id.
    id: Vec<(&'static str, String)>,
}

impl Entity {
    /// A queue.
    pub fn queue(name: &str) -> Self {
        Self {
            path: name.to_owned(),
            id: vec![("queues", name.to_owned())],
        }
    }

    /// A topic. A token to listen on it reaches all of its subscriptions, as a role on it does.
    pub fn topic(name: &str) -> Self {
        Self {
            path: name.to_owned(),
            id: vec![("topics", name.to_owned())],
        }
    }

    /// One subscription of a topic. Callers ask for it as `topic/subscriptions/name`.
    pub fn subscription(topic: &str, name: &str) -> Self {
        let id = vec![
            ("topics", topic.to_owned()),
            ("subscriptions", name.to_owned()),
        ];
        Self {
            path: format!("{topic}/subscriptions/{name}"),
            id,
        }
    }

    /// Its path in the namespace.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// Whether its path names one entity. With an empty or a `..` segment it would name a parent.
    pub(super) fn has_sound_names(&self) -> bool {
        let is_segment = |segment: &str| !matches!(segment.trim(), "" | "." | "..");
        self.id.iter().all(|(kind, name)| match *kind {
            "subscriptions" => is_segment(name) && !name.contains('/'),
            // The name of a queue or topic may have slashes.
            _ => name.trim_matches('/').split('/').all(is_segment),
        })
    }

    /// Its resource id, at which roles are looked up.
    pub(super) fn scope(&self, namespace: &Scope) -> Option<Scope> {
        let mut scope = namespace.clone();
        for (kind, name) in &self.id {
            scope = scope.child(kind, name).ok()?;
        }
        Some(scope)
    }

    /// Whether a token for this entity would reach `other`, although a role on it would not.
    pub(super) fn leaks_into(&self, other: &Self) -> bool {
        let with_slash =
            |entity: &Self| format!("{}/", entity.path.trim_matches('/').to_ascii_lowercase());
        let token_reaches = with_slash(other).starts_with(&with_slash(self));
        let role_reaches = other.id.starts_with(&self.id);
        token_reaches && !role_reaches
    }
}
