use crate::action::Pattern;
use crate::assignment::with_dashes;
use crate::truth::Truth;
use crate::{Action, Condition, Plane, Scope};

/// A role definition: blocks of permissions, and where it may be assigned.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Role {
    pub(crate) id: String,
    pub(crate) name: String,
    pub(crate) is_custom: bool,
    pub(crate) blocks: Vec<Permissions>,
    pub(crate) assignable_scopes: Vec<Scope>,
}

/// One block of a role or a deny assignment. Its exclusions take away only from the block itself.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct Permissions {
    control: Lists,
    data: Lists,
    pub(crate) condition: Option<Condition>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct Lists {
    included: Vec<Pattern>,
    excluded: Vec<Pattern>,
}

impl Role {
    /// A custom role with no permissions yet. `id` is its GUID, or empty if it has none yet.
    pub fn custom(id: &str, name: &str) -> Self {
        let (id, name) = (role_guid(id), name.trim().to_owned());
        Self {
            id,
            name,
            is_custom: true,
            blocks: Vec::new(),
            assignable_scopes: Vec::new(),
        }
    }

    /// Adds a block of permissions.
    pub fn with_block(mut self, block: Permissions) -> Self {
        self.blocks.push(block);
        self
    }

    /// Adds a scope at and below which it may be assigned. With none, it may be assigned anywhere.
    pub fn with_assignable_scope(mut self, scope: Scope) -> Self {
        self.assignable_scopes.push(scope);
        self
    }

    /// Its GUID in lower case, or the empty string.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Its display name. Azure has renamed roles, so compare ids.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether a tenant defined it.
    pub fn is_custom(&self) -> bool {
        self.is_custom
    }

    /// Its blocks of permissions.
    pub fn blocks(&self) -> &[Permissions] {
        &self.blocks
    }

    /// Where it may be assigned.
    pub fn assignable_scopes(&self) -> &[Scope] {
        &self.assignable_scopes
    }

    /// Whether it grants `action`, or `None` if that depends on a condition or on a plane that is
    /// in doubt.
    pub fn grants(&self, action: &Action) -> Option<bool> {
        let cover = |action: &Action| Permissions::cover(&self.blocks, action);
        if action.doubt.is_none() {
            return cover(action).known();
        }
        let on_each_plane = action.readings().map(|reading| cover(&reading));
        action.agreed(on_each_plane).known()
    }

    pub(crate) fn has_data_actions(&self) -> bool {
        self.blocks
            .iter()
            .any(|block| !block.data.included.is_empty())
    }
}

/// The GUID of a role id, which may be a whole resource path.
pub(crate) fn role_guid(id: &str) -> String {
    let last_segment = id.trim().trim_end_matches('/').rsplit('/').next();
    with_dashes(last_segment.unwrap_or_default().to_ascii_lowercase())
}

/// A role's or a principal's name, as it is compared: in lower case, with one plain blank between words.
pub(crate) fn name_key(name: &str) -> String {
    Vec::from_iter(name.split_whitespace())
        .join(" ")
        .to_lowercase()
}

impl Permissions {
    /// A block with no actions yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds to `actions` or `dataActions`.
    pub fn include(mut self, plane: Plane, patterns: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.lists_mut(plane)
            .included
            .extend(patterns.into_iter().map(|text| Pattern::new(text.as_ref())));
        self
    }

    /// Adds to `notActions` or `notDataActions`.
    pub fn exclude(mut self, plane: Plane, patterns: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.lists_mut(plane)
            .excluded
            .extend(patterns.into_iter().map(|text| Pattern::new(text.as_ref())));
        self
    }

    /// Sets the block's condition.
    pub fn with_condition(self, condition: Condition) -> Self {
        Self {
            condition: Some(condition),
            ..self
        }
    }

    /// `actions` or `dataActions`.
    pub fn included(&self, plane: Plane) -> impl Iterator<Item = &str> {
        self.lists(plane).included.iter().map(Pattern::as_str)
    }

    /// `notActions` or `notDataActions`.
    pub fn excluded(&self, plane: Plane) -> impl Iterator<Item = &str> {
        self.lists(plane).excluded.iter().map(Pattern::as_str)
    }

    /// The block's condition.
    pub fn condition(&self) -> Option<&Condition> {
        self.condition.as_ref()
    }

    /// Each block is judged alone, and then they are united.
    pub(crate) fn cover(blocks: &[Self], action: &Action) -> Truth {
        let listing = blocks.iter().filter(|block| block.lists_action(action));
        Truth::any(listing.map(|block| Condition::truth(block.condition(), action)))
    }

    /// Whether it has `action`, its condition aside.
    pub(crate) fn lists_action(&self, action: &Action) -> bool {
        let Lists { included, excluded } = self.lists(action.plane());
        included.iter().any(|pattern| pattern.matches(action))
            && !excluded.iter().any(|pattern| pattern.matches(action))
    }

    /// The exclusion that takes `action` away, where the block would otherwise have it.
    pub(crate) fn exclusion_of(&self, action: &Action) -> Option<&str> {
        let Lists { included, excluded } = self.lists(action.plane());
        included.iter().find(|pattern| pattern.matches(action))?;
        excluded
            .iter()
            .find(|pattern| pattern.matches(action))
            .map(Pattern::as_str)
    }

    fn lists(&self, plane: Plane) -> &Lists {
        match plane {
            Plane::Control => &self.control,
            Plane::Data => &self.data,
        }
    }

    fn lists_mut(&mut self, plane: Plane) -> &mut Lists {
        match plane {
            Plane::Control => &mut self.control,
            Plane::Data => &mut self.data,
        }
    }
}
