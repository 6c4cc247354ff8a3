//! Reads the parts of a question about roles.

use hubauth_core::{Error, ErrorKind};
use rbac_model::{Action, Operation, Plane, Tenant};

use crate::report;

pub(super) fn bad_input(error: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::InvalidInput, error.to_string())
}

/// The object id of the one principal that has `text` as its name. `None` leaves `text` as an id.
pub(super) fn id_of_name(tenant: &Tenant, text: &str) -> Result<Option<String>, Error> {
    let text = text.trim();
    let name = hubauth_text::shown(text);
    match tenant.find_principals(text).as_slice() {
        [] if hubauth_text::is_guid(text) => Ok(None),
        [] => {
            report::warn(format!(
                "no principal in the exports has the id or name {name}"
            ));
            Ok(None)
        }
        [id] if id.eq_ignore_ascii_case(text) => Ok(None),
        [id] => {
            report::warn(format!(
                "{name} is taken as the object id {id}, the only one of that name here"
            ));
            Ok(Some((*id).to_owned()))
        }
        [first, second, ..] => Err(bad_input(format!(
            "several principals have the name {name}, such as {first} and {second}; give an object id"
        ))),
    }
}

/// What `--action` names.
pub(super) enum Asked {
    Action(Action),
    Operation(Operation),
}

impl Asked {
    /// A name without a slash is an operation's.
    pub(super) fn parse(tenant: &Tenant, name: &str, plane: Option<Plane>) -> Result<Self, Error> {
        if name.contains('*') {
            return Err(bad_input("expected one action, found a pattern with `*`"));
        }
        if !name.contains('/') {
            return name.parse().map(Self::Operation).map_err(bad_input);
        }
        let action = plane.map_or_else(|| tenant.action(name), |plane| Action::new(name, plane));
        Ok(Self::Action(action))
    }
}
