use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use rbac_model::*;

use crate::reference::{Block, Deny, Grant, Model, Question};

const ROOT: &str = "/providers/Microsoft.Management/managementGroups/root";
const M1: &str = "/providers/Microsoft.Management/managementGroups/m";
const M2: &str = "/providers/Microsoft.Management/managementGroups/mm";
const SCOPES: &[&str] = &[
    "/",
    ROOT,
    M1,
    M2,
    "/subscriptions/a",
    "/subscriptions/ab",
    "/subscriptions/a/resourceGroups/g",
    "/subscriptions/a/resourceGroups/gg",
    "/subscriptions/a/resourceGroups/g/providers/N/t/r",
    "/subscriptions/a/resourceGroups/g/providers/N/t/r/c/d",
    "/subscriptions/ab/providers/N/t/r",
];

pub(crate) fn block() -> impl Strategy<Value = Block> {
    (
        prop::bool::weighted(0.8),
        vec("\\*|[aB*/]{1,4}", 1..3),
        vec("[aB*/]{1,3}", 0..2),
    )
        .prop_map(|(is_data, included, excluded)| Block {
            is_data,
            included,
            excluded,
        })
}

pub(crate) fn grant() -> impl Strategy<Value = Grant> {
    (
        0..6u8,
        0..4usize,
        select(SCOPES),
        option::weighted(0.2, "[ab*]{1,2}"),
    )
        .prop_map(|(principal, role, scope, guard)| Grant {
            principal,
            role,
            scope,
            guard,
        })
}

fn deny() -> impl Strategy<Value = Deny> {
    (
        option::of(0..6u8),
        option::of(0..6u8),
        select(SCOPES),
        any::<bool>(),
        block(),
    )
        .prop_map(|(principal, excluded, scope, only_at_scope, block)| Deny {
            principal,
            excluded,
            scope,
            only_at_scope,
            block,
        })
}

pub(crate) fn model() -> impl Strategy<Value = Model> {
    let groups = &[ROOT, M1, M2][..];
    let tree = (select(&groups[..2]), select(groups), select(groups)).prop_map(|(m2, a, ab)| {
        vec![
            (M1, ROOT),
            (M2, m2),
            ("/subscriptions/a", a),
            ("/subscriptions/ab", ab),
        ]
    });
    (
        vec(option::weighted(0.85, vec(block(), 1..3)), 4),
        vec(grant(), 0..14),
        vec(deny(), 0..3),
        vec((0..6u8, 0..6u8), 0..6),
        tree,
    )
        .prop_map(|(roles, assignments, denies, memberships, tree)| Model {
            roles,
            assignments,
            denies,
            memberships,
            tree,
        })
}

pub(crate) fn questions() -> impl Strategy<Value = Vec<Question>> {
    let question = (
        0..6u8,
        "[Ab/]{1,3}",
        prop::bool::weighted(0.8),
        select(SCOPES),
    );
    vec(
        question.prop_map(|(principal, action, is_data, scope)| Question {
            principal,
            action,
            is_data,
            scope,
        }),
        12,
    )
}

pub(crate) fn plane(is_data: bool) -> Plane {
    if is_data { Plane::Data } else { Plane::Control }
}

fn build(model: &Model) -> Tenant {
    let scope = |text: &str| text.to_uppercase().parse::<Scope>().unwrap();
    let permissions = |b: &Block| {
        Permissions::new()
            .include(plane(b.is_data), &b.included)
            .exclude(plane(b.is_data), &b.excluded)
    };
    let mut tenant = Tenant::new();
    for grant in &model.assignments {
        let guard = grant.guard.iter().map(|guard| {
            format!("!ActionMatches{{'{guard}'}} OR Exists @Request[x]")
                .parse()
                .unwrap()
        });
        let assignment = Assignment::new(
            &*grant.principal.to_string(),
            &grant.role.to_string(),
            scope(grant.scope),
        );
        tenant
            .assign(guard.fold(assignment, Assignment::with_condition))
            .unwrap();
    }
    for (id, blocks) in model
        .roles
        .iter()
        .enumerate()
        .filter_map(|(id, role)| Some((id.to_string(), role.as_ref()?)))
    {
        tenant.define(
            blocks
                .iter()
                .map(permissions)
                .fold(Role::custom(&id, &id), Role::with_block),
        );
    }
    for deny in &model.denies {
        let named = deny
            .principal
            .map_or(DenyAssignment::EVERYONE.to_owned(), |id| id.to_string());
        let built = DenyAssignment::new("d", scope(deny.scope))
            .with_block(permissions(&deny.block))
            .with_principal(&*named);
        let built = deny
            .excluded
            .iter()
            .fold(built, |built, id| built.with_excluded(&*id.to_string()));
        tenant.deny(if deny.only_at_scope {
            built.only_at_scope()
        } else {
            built
        });
    }
    for (group, member) in &model.memberships {
        tenant.add_members(&*group.to_string(), [&*member.to_string()]);
    }
    tenant.attach(&scope(ROOT), None).unwrap();
    for (child, parent) in &model.tree {
        tenant.attach(&scope(child), Some(&scope(parent))).unwrap();
    }
    tenant
}

/// From this number on, a principal is an identity that a plan creates.
pub(crate) const FIRST_NEW: u8 = 6;

/// The verdict, which `who_can` must share.
pub(crate) fn ask(tenant: &Tenant, question: &Question) -> Verdict {
    let (id, scope) = (
        match question.principal.checked_sub(FIRST_NEW) {
            Some(index) => format!("azurerm_user_assigned_identity.new[{index}]"),
            None => question.principal.to_string(),
        },
        question.scope.parse().unwrap(),
    );
    let action = Action::new(&question.action, plane(question.is_data));
    let query = Query::new(&id, action.clone(), &scope);
    let (decision, who) = (tenant.check(&query), tenant.who_can(&action, &scope));
    let lists = |holders: &[Holder]| holders.iter().any(|holder| holder.id() == id);
    assert_eq!(lists(who.principals()), decision.is_allowed());
    let is_open = decision.verdict() == Verdict::Undetermined;
    let has_unnamed = who
        .undetermined()
        .iter()
        .any(|holder| holder.id() == "(unknown)");
    assert!(lists(who.undetermined()) == is_open || (is_open && has_unnamed));
    assert!(!decision.reasons().is_empty());
    decision.verdict()
}

proptest! {
    #[test]
    fn the_engine_agrees_with_the_reference(model in model(), questions in questions()) {
        let tenant = build(&model);
        for question in questions {
            prop_assert_eq!(ask(&tenant, &question), model.verdict(&question), "{:?}", question);
        }
    }

    #[test]
    fn a_partial_tree_gives_the_same_answer_or_none(model in model(), known in vec(any::<bool>(), 4), questions in questions()) {
        let tree = model.tree.iter().zip(known).filter(|(_, known)| *known).map(|(edge, _)| *edge).collect();
        let tenant = build(&Model { tree, ..model.clone() });
        for question in questions {
            let (partial, whole) = (ask(&tenant, &question), model.verdict(&question));
            let both_refuse = (partial, whole) == (Verdict::NotAllowed, Verdict::Denied);
            prop_assert!(partial == whole || partial == Verdict::Undetermined || both_refuse, "{:?}", question);
        }
    }

    #[test]
    fn a_grant_never_removes_access_and_a_deny_never_gives_it(model in model(), grant in grant(), deny in deny(), questions in questions()) {
        let (mut more, mut less) = (model.clone(), model.clone());
        more.assignments.push(grant);
        less.denies.push(deny);
        let tenants = [more, model, less].map(|model| build(&model));
        for question in questions {
            // Verdicts are ordered from Allowed to Denied.
            prop_assert!(tenants.iter().map(|tenant| ask(tenant, &question)).is_sorted(), "{:?}", question);
        }
    }
}
