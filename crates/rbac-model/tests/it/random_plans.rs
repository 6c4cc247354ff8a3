//! Random tenants as files, with plans over them and parts left unknown, against the reference.

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::Index;
use rbac_model::*;
use serde_json::{Value, json};

use crate::random_tenants::{FIRST_NEW, ask, block, grant, model, questions};
use crate::reference::{Block, Grant, Model, Plan, Question};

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

const NAMESPACE: &str = "/subscriptions/a/resourceGroups/g/providers/N/t/r";
const NEW_QUEUE: &str = "/subscriptions/a/resourceGroups/g/providers/N/t/r/queues/q";
const NEW_ROLE: usize = 4;

/// How a plan gives one part of an assignment.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Form {
    WrittenOut,
    /// A reference to something new.
    New,
    /// A choice between something new and something else. Apply takes the new one if this is true.
    Either(bool),
}

/// An assignment with the values that apply gives it, and how the plan gives them.
#[derive(Debug, Clone)]
struct Referring {
    grant: Grant,
    forms: [Form; 3],
    /// Whether the plan hides which of the new identities it means.
    is_index_computed: bool,
}

fn referring() -> impl Strategy<Value = Referring> {
    let form = || prop_oneof![2 => Just(Form::WrittenOut), 4 => Just(Form::New), 1 => any::<bool>().prop_map(Form::Either)];
    (grant(), [form(), form(), form()], 0..2u8, any::<bool>()).prop_map(
        |(mut grant, forms, index, is_index_computed)| {
            let [principal, role, scope] =
                forms.map(|form| matches!(form, Form::New | Form::Either(true)));
            if principal {
                grant.principal = FIRST_NEW + index;
            }
            if role {
                grant.role = NEW_ROLE;
            }
            if scope {
                grant.scope = NEW_QUEUE;
            }
            Referring {
                grant,
                forms,
                is_index_computed,
            }
        },
    )
}

/// A plan that creates two identities, a queue and a role, and assignments that refer to them.
fn with_references(assignments: &[Referring], new_role: &[Block]) -> Value {
    let create = |address: &str, after: Value| json!({ "address": address, "type": address.split('.').next(), "change": { "actions": ["create"], "after": after } });
    let mut changes = vec![
        create("azurerm_user_assigned_identity.new[0]", json!({})),
        create("azurerm_user_assigned_identity.new[1]", json!({})),
        create(
            "azurerm_servicebus_queue.new",
            json!({ "name": "q", "namespace_id": NAMESPACE }),
        ),
        create(
            "azurerm_role_definition.new",
            json!({ "name": "New", "permissions": permissions(new_role) }),
        ),
    ];
    let mut blocks = Vec::new();
    for (number, it) in assignments.iter().enumerate() {
        let identity = if it.is_index_computed {
            vec![
                "azurerm_user_assigned_identity.new".to_owned(),
                "count.index".to_owned(),
            ]
        } else {
            vec![format!(
                "azurerm_user_assigned_identity.new[{}].principal_id",
                it.grant.principal % 2
            )]
        };
        let parts = [
            ("principal_id", identity),
            (
                "role_definition_id",
                vec!["azurerm_role_definition.new.role_definition_resource_id".to_owned()],
            ),
            ("scope", vec!["azurerm_servicebus_queue.new.id".to_owned()]),
        ];
        let (mut after, mut expressions) = (assignment(&it.grant), json!({}));
        for ((name, mut references), form) in parts.into_iter().zip(it.forms) {
            match form {
                Form::WrittenOut => continue,
                Form::New => {}
                Form::Either(_) => references.push("data.external.other.result".to_owned()),
            }
            after[name] = Value::Null;
            expressions[name] = json!({ "references": references });
        }
        let address = format!("azurerm_role_assignment.a{number}");
        changes.push(create(&address, after));
        blocks.push(json!({ "address": address, "expressions": expressions }));
    }
    json!({ "format_version": "1.2", "resource_changes": changes, "configuration": { "root_module": { "resources": blocks } } })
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
    fn an_answer_about_new_identities_scopes_and_roles_stands_after_apply(
        model in model(),
        assignments in vec(referring(), 1..4),
        new_role in vec(block(), 1..3),
        is_plan_first: bool,
        questions in questions(),
    ) {
        let tenant = load([exports(&model, &Gaps::default()), with_references(&assignments, &new_role)], is_plan_first);
        let mut applied = model;
        applied.roles.push(Some(new_role));
        applied.assignments.extend(assignments.iter().map(|it| it.grant.clone()));
        let is_plain = |it: &Referring| !it.is_index_computed && !it.forms.iter().any(|form| matches!(form, Form::Either(_)));
        for (turn, question) in questions.into_iter().enumerate() {
            // Most questions go to what is new.
            let principal = [FIRST_NEW, FIRST_NEW + 1, question.principal][turn % 3];
            let scope = [NEW_QUEUE, question.scope][turn % 2];
            let question = Question { principal, scope, ..question };
            let (before, truth) = (ask(&tenant, &question), applied.verdict(&question));
            let may_stay_open = !assignments.iter().all(is_plain);
            prop_assert!(before == truth || (before == Verdict::Undetermined && may_stay_open), "{:?} where the truth is {:?}: {:?}", before, truth, question);
        }
    }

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
