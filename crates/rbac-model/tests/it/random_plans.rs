//! Random tenants as files, with plans over them and parts left unknown, against the reference.

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::Index;
use rbac_model::*;
use serde_json::{Value, json};

use crate::random_tenants::{ask, block, grant, model, questions};
use crate::reference::{Block, Grant, Model, Plan};

/// What the exports leave out of a model.
#[derive(Debug, Clone, Default)]
struct Gaps {
    /// Principals whose members are not listed, and whose type no record gives.
    unlisted: Vec<u8>,
    /// With a manifest: whether it could not read the assignments, and the denies.
    unread: Option<[bool; 2]>,
}

fn planned() -> impl Strategy<Value = (Model, Plan)> {
    let unknown = || prop::bool::weighted(0.15);
    let created = vec((grant(), [unknown(), unknown(), unknown()]), 0..4);
    let redefined = option::weighted(0.3, (0..4usize, vec(block(), 1..3), unknown()));
    (model(), created, vec(any::<Index>(), 0..4), redefined).prop_map(
        |(model, created, deleted, redefined)| {
            let deleted = deleted.iter().filter(|_| !model.assignments.is_empty());
            let deleted = deleted
                .map(|index| index.get(&model.assignments).clone())
                .collect();
            (
                model,
                Plan {
                    created,
                    deleted,
                    redefined,
                },
            )
        },
    )
}

fn permissions(blocks: &[Block]) -> Value {
    let block = |block: &Block| match block.is_data {
        true => json!({ "data_actions": block.included, "not_data_actions": block.excluded }),
        false => json!({ "actions": block.included, "not_actions": block.excluded }),
    };
    blocks.iter().map(block).collect()
}

/// Terraform's spelling, which the importer takes from any source.
fn assignment(grant: &Grant) -> Value {
    let guard = |guard| format!("!ActionMatches{{'{guard}'}} OR Exists @Request[x]");
    json!({
        "principal_id": grant.principal.to_string(), "role_definition_id": grant.role.to_string(),
        "scope": grant.scope, "condition": grant.guard.as_ref().map(guard),
    })
}

fn exports(model: &Model, gaps: &Gaps) -> Value {
    let [no_assignments, no_denies] = gaps.unread.unwrap_or_default();
    let mut records = Vec::new();
    for (id, blocks) in model.roles.iter().enumerate() {
        let role = |blocks: &Vec<Block>| json!({ "id": id.to_string(), "roleName": id.to_string(), "permissions": permissions(blocks) });
        records.extend(blocks.as_ref().map(role));
    }
    records.extend(
        model
            .assignments
            .iter()
            .filter(|_| !no_assignments)
            .map(assignment),
    );
    for deny in model.denies.iter().filter(|_| !no_denies) {
        let named = deny
            .principal
            .map_or(DenyAssignment::EVERYONE.to_owned(), |id| id.to_string());
        records.push(json!({
            "scope": deny.scope, "doNotApplyToChildScopes": deny.only_at_scope, "principals": [named],
            "excludePrincipals": Vec::from_iter(deny.excluded.map(|id| id.to_string())),
            "permissions": permissions(std::slice::from_ref(&deny.block)),
        }));
    }
    for group in 0..6 {
        let members = model.memberships.iter().filter(|(own, _)| *own == group);
        let members: Vec<_> = members.map(|(_, member)| member.to_string()).collect();
        let listed = (!gaps.unlisted.contains(&group)).then_some(members);
        records.push(json!({ "groups": { group.to_string(): listed } }));
    }
    for (child, parent) in &model.tree {
        records.push(json!({ "id": parent, "tenantId": "root", "children": [{ "id": child }] }));
    }
    if gaps.unread.is_some() {
        let why = |is_unread: bool| is_unread.then_some("refused");
        let scope = json!({ "scope": "/", "unreadRoleAssignments": why(no_assignments), "unreadDenyAssignments": why(no_denies) });
        records.push(json!({ "hubauthExport": 1, "complete": true, "roleAssignmentCount": 0, "denyAssignmentCount": 0, "scopes": [scope] }));
    }
    records.into()
}

fn terraform(plan: &Plan) -> Value {
    let resource = |kind, change| json!({ "address": "a", "type": format!("azurerm_role_{kind}"), "change": change });
    let mut changes = Vec::new();
    for (grant, unknown) in &plan.created {
        let mut after = assignment(grant);
        let fields = ["principal_id", "role_definition_id", "scope"]
            .into_iter()
            .zip(unknown);
        for (field, _) in fields.filter(|(_, unknown)| **unknown) {
            after.as_object_mut().unwrap().remove(field);
        }
        changes.push(resource(
            "assignment",
            json!({ "actions": ["create"], "after": after }),
        ));
    }
    for grant in &plan.deleted {
        changes.push(resource(
            "assignment",
            json!({ "actions": ["delete"], "before": assignment(grant) }),
        ));
    }
    if let Some((role, blocks, is_unknown)) = &plan.redefined {
        let known = if *is_unknown {
            json!([{ "actions": [] }])
        } else {
            permissions(blocks)
        };
        let after = json!({ "role_definition_id": role.to_string(), "name": role.to_string(), "permissions": known });
        let unknown = json!({ "permissions": [{ "data_actions": is_unknown }] });
        changes.push(resource("definition", json!({ "actions": ["update"], "before": after, "after": after, "after_unknown": unknown })));
    }
    json!({ "format_version": "1.2", "resource_changes": changes })
}

fn load(mut files: [Value; 2], is_plan_first: bool) -> Tenant {
    files.rotate_left(is_plan_first.into());
    let mut tenant = Tenant::new();
    for file in files {
        tenant.import("file", file.to_string().as_bytes()).unwrap();
    }
    tenant
}

proptest! {
    #[test]
    fn a_plan_agrees_with_the_reference_in_either_order((model, plan) in planned(), is_plan_first: bool, questions in questions()) {
        let tenant = load([exports(&model, &Gaps::default()), terraform(&plan)], is_plan_first);
        for question in questions {
            prop_assert_eq!(ask(&tenant, &question), plan.verdict(&model, &question), "{:?}", question);
        }
    }

    #[test]
    fn filling_in_an_unknown_never_turns_allowed_into_anything_else(
        (model, plan) in planned(),
        unlisted in vec(0..6u8, 0..3),
        unread in option::of([prop::bool::weighted(0.2), prop::bool::weighted(0.2)]),
        questions in questions(),
    ) {
        let gaps = Gaps { unlisted, unread };
        let (tenant, filled) = (load([exports(&model, &gaps), terraform(&plan)], false), plan.applied(&model));
        for question in questions {
            let (partial, truth) = (ask(&tenant, &question), filled.verdict(&question));
            let holds = match partial {
                Verdict::Allowed | Verdict::Denied => partial == truth,
                // Without a manifest, a grant to a group whose members are not loaded is a near miss.
                Verdict::NotAllowed if gaps.unread.is_none() && !gaps.unlisted.is_empty() => true,
                Verdict::NotAllowed => truth >= Verdict::NotAllowed,
                Verdict::Undetermined => true,
            };
            prop_assert!(holds, "{:?} where the truth is {:?}: {:?}", partial, truth, question);
        }
    }
}
