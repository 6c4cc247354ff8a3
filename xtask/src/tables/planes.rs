//! An action that is given without its plane never gets the opposite of its true verdict.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use rbac_model::{Action, Assignment, Plane, Query, Scope, Tenant, Verdict};

pub(super) fn check(roles: &[u8], operations: &[Action]) -> Result<()> {
    let mut azure = Tenant::new();
    azure.import("built-in-roles.json", roles)?;
    let listed = listed_by_name(&azure);
    let ids: Vec<_> = azure.roles().map(|role| role.id().to_owned()).collect();
    for id in &ids {
        azure.assign(Assignment::new(id.as_str(), id, Scope::root()))?;
    }
    let bare = Tenant::new();
    for operation in operations {
        let own = bare.action(operation.as_str());
        ensure!(
            own == *operation && own.doubt().is_none(),
            "our tables lack {operation}"
        );
    }

    // Most people load no definitions, and then only our tables tell the plane.
    for (loaded, names) in [("all roles", &azure), ("only our tables", &bare)] {
        let mut in_doubt = 0;
        for truth in operations.iter().chain(&listed) {
            let guess = names.action(truth.as_str());
            if guess.doubt().is_none() && guess == *truth {
                continue;
            }
            in_doubt += 1;
            let is_also_data = listed.contains(&Action::new(truth.as_str(), Plane::Data));
            ensure!(
                truth.plane() == Plane::Data || is_also_data,
                "with {loaded}, the control action {truth} is in doubt"
            );
            for id in &ids {
                let verdict = |action: &Action| {
                    azure
                        .check(&Query::new(id, action.clone(), &Scope::root()))
                        .verdict()
                };
                let own = verdict(&guess);
                ensure!(
                    own == Verdict::Undetermined || own == verdict(truth),
                    "with {loaded}, the role {id} gets the wrong verdict for {truth}"
                );
            }
        }
        let count = operations.len() + listed.len();
        println!(
            "with {loaded}, none of {count} actions gets a wrong verdict; {in_doubt} have a plane in doubt"
        );
    }
    Ok(())
}

/// Each action that a role includes or excludes by name, on the plane where it does so.
fn listed_by_name(tenant: &Tenant) -> Vec<Action> {
    let mut names = BTreeSet::new();
    for block in tenant.roles().flat_map(|role| role.blocks()) {
        for plane in [Plane::Control, Plane::Data] {
            let entries = block.included(plane).chain(block.excluded(plane));
            names.extend(
                entries
                    .filter(|entry| !entry.contains('*'))
                    .map(|name| (name.to_ascii_lowercase(), plane)),
            );
        }
    }
    names
        .into_iter()
        .map(|(name, plane)| Action::new(&name, plane))
        .collect()
}
