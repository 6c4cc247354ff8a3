//! Role definitions, and which of several for one role counts.

use hubauth_role_files::Layer;

use super::table::Id;
use crate::role::{name_key, role_guid};
use crate::{Role, Tenant};

/// A role that is defined, or only referred to so far.
#[derive(Clone)]
pub(crate) struct Slot {
    pub(crate) id: String,
    /// What an assignment called it.
    pub(crate) name: Option<String>,
    pub(crate) role: Option<Role>,
    layer: Layer,
    /// The plan's resource that defines it, if its permissions are not known until apply.
    pub(crate) unknown_in: Option<String>,
}

impl Tenant {
    /// Adds a role, and returns the definition with the same id that it replaces. What an imported
    /// plan says of that role stays on top.
    pub fn define(&mut self, role: Role) -> Option<Role> {
        self.define_in(Layer::Exported, role)
    }

    pub(crate) fn define_in(&mut self, layer: Layer, role: Role) -> Option<Role> {
        let slot = self.claim(layer, &role)?;
        self.slots[slot].unknown_in = None;
        self.slots[slot].role.replace(role)
    }

    /// Notes that a plan gives `role` permissions that are not known yet.
    pub(crate) fn define_unknown(&mut self, role: &Role, source: String) {
        if let Some(slot) = self.claim(Layer::Planned, role) {
            self.slots[slot].role = None;
            self.slots[slot].unknown_in = Some(source);
        }
    }

    /// The slot of `role`, unless a later layer has it.
    fn claim(&mut self, layer: Layer, role: &Role) -> Option<Id<Slot>> {
        let slot = self.slot(role.id(), Some(role.name()));
        // Even a definition that loses shows that its name means this role.
        let named = self
            .slots_by_name
            .entry(name_key(role.name()))
            .or_insert(slot);
        if layer >= self.slots[*named].layer {
            *named = slot;
        }
        if layer < self.slots[slot].layer {
            return None;
        }
        self.slots[slot].layer = layer;
        Some(slot)
    }

    /// The role with this GUID or display name.
    pub fn role(&self, id_or_name: &str) -> Option<&Role> {
        let by_id = self.slots.find(&role_guid(id_or_name));
        let slot = by_id.or_else(|| self.slots_by_name.get(&name_key(id_or_name)).copied())?;
        self.slots[slot].role.as_ref()
    }

    /// Every role that is defined.
    pub fn roles(&self) -> impl Iterator<Item = &Role> {
        self.slots.iter().filter_map(|(_, slot)| slot.role.as_ref())
    }

    #[inline]
    pub(crate) fn role_in(&self, slot: Id<Slot>) -> Option<&Role> {
        self.defining(slot).role.as_ref()
    }

    /// The slot that has the definition. Names are localised and reused, so one stands in only for
    /// a missing id.
    #[inline]
    pub(crate) fn defining(&self, slot: Id<Slot>) -> &Slot {
        let referred = &self.slots[slot];
        if referred.role.is_some() || referred.unknown_in.is_some() {
            return referred;
        }
        let named = referred
            .name
            .as_ref()
            .and_then(|name| self.slots_by_name.get(&name_key(name)));
        match named.map(|&named| &self.slots[named]) {
            Some(named) if referred.id.is_empty() || named.id.is_empty() => named,
            _ => referred,
        }
    }

    pub(super) fn slot(&mut self, id: &str, name: Option<&str>) -> Id<Slot> {
        let key = if id.is_empty() {
            format!("/{}", name_key(name.unwrap_or_default()))
        } else {
            id.to_owned()
        };
        self.slots.find_or_add(&key, || Slot {
            id: id.to_owned(),
            name: name.map(str::to_owned),
            role: None,
            layer: Layer::State,
            unknown_in: None,
        })
    }
}
