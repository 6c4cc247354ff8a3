//! Seeded Terraform plans with modules, `count` and `for_each`. The tenant after each is worked out
//! from what its workloads mean, and judged by the reference, so it owes nothing to the reader.

use std::collections::BTreeMap;

use fastrand::Rng;
use rbac_model::{Action, Plane, Query, Verdict};
use serde_json::{Value, json};

use crate::reference::{Block, Grant, Model, Question};
use crate::{BUS, tenant_of};

const SEND: &str = "Microsoft.ServiceBus/namespaces/messages/send/action";
const RECEIVE: &str = "Microsoft.ServiceBus/namespaces/messages/receive/action";
const ASSIGN: &str = "Microsoft.Authorization/roleAssignments/write";
const ORDERS: &str =
    "/subscriptions/s/resourceGroups/g/providers/Microsoft.ServiceBus/namespaces/bus/queues/orders";
/// Each role's name, and the action of it that matters here.
const ROLES: [(&str, &str); 3] = [
    ("Azure Service Bus Data Sender", SEND),
    ("Azure Service Bus Data Receiver", RECEIVE),
    ("Owner", ASSIGN),
];
const APP: u8 = 0;

/// Where a workload's resources are written.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Layout {
    Root,
    /// The assignment is two modules down, and gets its parts through variables.
    Variables,
    /// The rest is in a module, whose outputs the assignment takes.
    Outputs,
    /// All is in a module that is repeated.
    RepeatedModule,
    /// Each resource is repeated, and they are paired by their keys.
    RepeatedResources,
}

/// Whom a workload's assignment is for.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Holder {
    App,
    NewIdentity,
    NewWebApp,
    /// A new identity, by way of a local.
    Local,
    /// `var.flag ? data.….principal_id : identity.principal_id`, which apply settles for the app or not.
    Choice {
        is_app: bool,
    },
}

struct Workload {
    name: String,
    layout: Layout,
    /// Such as `[0]` or `["a.b"]`, or one that is empty.
    keys: Vec<&'static str>,
    holder: Holder,
    role: usize,
    is_role_new: bool,
    /// `None` gives each instance a new queue.
    scope: Option<&'static str>,
}

/// What must or must not be allowed.
struct Right {
    question: Question,
    is_wanted: bool,
}

#[derive(Default)]
struct Deployment {
    changes: Vec<Value>,
    root: Value,
    /// The tenant after apply.
    after: Model,
    /// The name in the plan of each of the model's principals.
    principals: Vec<String>,
    rights: Vec<Right>,
}

impl Workload {
    fn random(number: usize, rng: &mut Rng) -> Self {
        use Layout::*;
        let layout = [Root, Variables, Outputs, RepeatedModule, RepeatedResources][rng.usize(..5)];
        let all_keys = [
            ["[0]", "[1]", "[2]"],
            [r#"["a"]"#, r#"["b.c"]"#, r#"["d\"]"]"#],
        ][rng.usize(..2)];
        let is_repeated = matches!(layout, RepeatedModule | RepeatedResources);
        let holder = match rng.usize(..20) {
            0 => Holder::Local,
            1 => Holder::Choice { is_app: rng.bool() },
            2..7 => Holder::App,
            7..11 => Holder::NewWebApp,
            _ => Holder::NewIdentity,
        };
        Self {
            name: format!("w{number}"),
            layout,
            keys: if is_repeated {
                all_keys[..rng.usize(1..=3)].to_vec()
            } else {
                vec![""]
            },
            holder,
            role: rng.usize(..ROLES.len()),
            is_role_new: rng.usize(..4) == 0,
            scope: [None, None, Some(ORDERS), Some(BUS)][rng.usize(..4)],
        }
    }

    fn identity_type(&self) -> &'static str {
        if self.holder == Holder::NewWebApp {
            "azurerm_linux_web_app"
        } else {
            "azurerm_user_assigned_identity"
        }
    }

    fn address(&self, kind: &str, key: &str) -> String {
        let name = &self.name;
        match (self.layout, kind == "azurerm_role_assignment") {
            (Layout::Variables, true) => format!("module.{name}.module.inner.{kind}.{name}"),
            (Layout::Outputs, false) => format!("module.{name}.{kind}.{name}"),
            (Layout::RepeatedModule, _) => format!("module.{name}{key}.{kind}.{name}"),
            _ => format!("{kind}.{name}{key}"),
        }
    }

    /// What Terraform lists for an attribute of one of the workload's resources.
    fn references(&self, kind: &str, attribute: &str) -> Vec<String> {
        let resource = format!("{kind}.{}", self.name);
        if self.layout != Layout::RepeatedResources {
            return vec![format!("{resource}.{attribute}"), resource];
        }
        let index = if self.keys[0] == "[0]" {
            "count.index"
        } else {
            "each.key"
        };
        vec![resource, index.to_owned()]
    }

    /// The references of each part of the assignment that is not known until apply.
    fn unknown_parts(&self) -> BTreeMap<&'static str, Vec<String>> {
        let mut parts = BTreeMap::new();
        let identity = |attribute| self.references(self.identity_type(), attribute);
        let principal = match self.holder {
            Holder::App => None,
            Holder::NewIdentity => Some(identity("principal_id")),
            Holder::NewWebApp => Some(identity("identity[0].principal_id")),
            Holder::Local => Some(vec!["local.principal".to_owned()]),
            Holder::Choice { .. } => Some(
                [
                    vec!["data.azuread_service_principal.app.object_id".to_owned()],
                    identity("principal_id"),
                ]
                .concat(),
            ),
        };
        parts.extend(principal.map(|references| ("principal_id", references)));
        if self.scope.is_none() {
            parts.insert("scope", self.references("azurerm_servicebus_queue", "id"));
        }
        if self.is_role_new {
            parts.insert(
                "role_definition_id",
                self.references("azurerm_role_definition", "role_definition_resource_id"),
            );
        }
        parts
    }
}

impl Deployment {
    fn random(seed: u64) -> (Self, Vec<Workload>) {
        let mut rng = Rng::with_seed(seed);
        let mut deployment = Self {
            root: json!({ "resources": [] }),
            principals: vec!["app".to_owned()],
            ..Self::default()
        };
        for (_, action) in ROLES {
            let block = Block {
                is_data: action != ASSIGN,
                included: vec![action.to_owned()],
                excluded: Vec::new(),
            };
            deployment.after.roles.push(Some(vec![block]));
            deployment.require(APP, action, ORDERS, action == SEND);
        }
        if rng.usize(..10) == 0 {
            let change = json!({ "actions": ["delete"], "before": todays_assignment() });
            deployment.changes.push(json!({ "address": "azurerm_role_assignment.old", "type": "azurerm_role_assignment", "change": change }));
        } else {
            deployment.after.assignments.push(Grant {
                principal: APP,
                role: 0,
                scope: BUS,
                guard: None,
            });
        }
        let workloads =
            Vec::from_iter((0..rng.usize(1..=4)).map(|number| Workload::random(number, &mut rng)));
        for workload in &workloads {
            deployment.configure(workload);
            for key in &workload.keys {
                deployment.add_instance(workload, key);
            }
        }
        (deployment, workloads)
    }

    fn require(&mut self, principal: u8, action: &str, scope: &'static str, is_wanted: bool) {
        let question = Question {
            principal,
            action: action.to_owned(),
            is_data: action != ASSIGN,
            scope,
        };
        self.rights.push(Right {
            question,
            is_wanted,
        });
    }

    fn create(&mut self, workload: &Workload, kind: &str, key: &str, after: Value) {
        let change = json!({ "actions": ["create"], "after": after });
        self.changes.push(json!({ "address": workload.address(kind, key), "mode": "managed", "type": kind, "change": change }));
    }

    fn add_instance(&mut self, workload: &Workload, key: &str) {
        let unique = format!("n{}", self.changes.len());
        let (role_name, action) = ROLES[workload.role];
        let mut after = json!({ "principal_id": "app", "scope": workload.scope, "role_definition_name": role_name });
        for part in workload.unknown_parts().into_keys() {
            after[part] = Value::Null;
        }
        if workload.is_role_new {
            after["role_definition_name"] = Value::Null;
            let list = if action == ASSIGN {
                "actions"
            } else {
                "data_actions"
            };
            self.create(
                workload,
                "azurerm_role_definition",
                key,
                json!({ "name": unique, "permissions": [{ list: [action] }] }),
            );
        }
        let scope = workload.scope.unwrap_or_else(|| {
            self.create(
                workload,
                "azurerm_servicebus_queue",
                key,
                json!({ "name": unique, "namespace_id": BUS }),
            );
            format!("{BUS}/queues/{unique}").leak()
        });
        let mut principal = APP;
        if workload.holder != Holder::App {
            let kind = workload.identity_type();
            self.create(
                workload,
                kind,
                key,
                json!({ "identity": [{ "type": "SystemAssigned" }] }),
            );
            let new = self.principals.len() as u8;
            self.principals.push(workload.address(kind, key));
            for (_, asked) in ROLES {
                self.require(new, asked, scope, asked == action);
            }
            if workload.holder != (Holder::Choice { is_app: true }) {
                principal = new;
            }
        }
        self.create(workload, "azurerm_role_assignment", key, after);
        self.after.assignments.push(Grant {
            principal,
            role: workload.role,
            scope,
            guard: None,
        });
    }

    fn configure(&mut self, workload: &Workload) {
        let name = &workload.name;
        let (mut direct, mut variables, mut outputs, mut from_outputs) =
            (json!({}), json!({}), json!({}), json!({}));
        for (part, references) in workload.unknown_parts() {
            direct[part] = json!({ "references": references });
            variables[part] = json!({ "references": [format!("var.{part}")] });
            outputs[part] = json!({ "expression": direct[part] });
            from_outputs[part] = json!({ "references": [format!("module.{name}.{part}"), format!("module.{name}")] });
        }
        let block = |expressions: &Value| json!({ "address": format!("azurerm_role_assignment.{name}"), "expressions": expressions });
        let call = &mut self.root["module_calls"][name];
        *call = json!({});
        match workload.layout {
            Layout::Root | Layout::RepeatedResources => self.root["resources"]
                .as_array_mut()
                .unwrap()
                .push(block(&direct)),
            Layout::RepeatedModule => call["module"] = json!({ "resources": [block(&direct)] }),
            Layout::Variables => {
                let inner = json!({ "expressions": variables, "module": { "resources": [block(&variables)] } });
                *call = json!({ "expressions": direct, "module": { "module_calls": { "inner": inner } } });
            }
            Layout::Outputs => {
                call["module"] = json!({ "outputs": outputs });
                self.root["resources"]
                    .as_array_mut()
                    .unwrap()
                    .push(block(&from_outputs));
            }
        }
    }
}

fn todays_assignment() -> Value {
    json!({ "principal_id": "app", "scope": BUS, "role_definition_name": ROLES[0].0 })
}

/// What became of the plans, for one file of rights.
#[derive(Debug, Default)]
struct Tally {
    harmful: usize,
    passed: usize,
    /// The harmless ones that did not pass, by their cause.
    open: BTreeMap<&'static str, usize>,
}

/// The rights are the app's, and with `asks_about_new` also those of each new identity.
fn check_plans(asks_about_new: bool) -> Tally {
    let mut tally = Tally::default();
    for seed in 0..200 {
        let (deployment, workloads) = Deployment::random(seed);
        let plan = json!({ "format_version": "1.2", "resource_changes": deployment.changes, "configuration": { "root_module": deployment.root } });
        let tenant = tenant_of(json!([todays_assignment(), plan]));
        let (mut is_harmless, mut passes) = (true, true);
        for Right {
            question,
            is_wanted,
        } in &deployment.rights
        {
            if question.principal != APP && !asks_about_new {
                continue;
            }
            let plane = if question.is_data {
                Plane::Data
            } else {
                Plane::Control
            };
            let principal = &deployment.principals[usize::from(question.principal)];
            let query = Query::new(
                principal,
                Action::new(&question.action, plane),
                &question.scope.parse().unwrap(),
            );
            let (verdict, truth) = (
                tenant.check(&query).verdict(),
                deployment.after.verdict(question),
            );
            assert!(
                verdict == truth || verdict == Verdict::Undetermined,
                "seed {seed}: {verdict:?} for {question:?}"
            );
            let wanted = if *is_wanted {
                Verdict::Allowed
            } else {
                Verdict::NotAllowed
            };
            is_harmless &= truth == wanted;
            passes &= verdict == wanted;
        }
        if !is_harmless {
            assert!(!passes, "seed {seed}");
            tally.harmful += 1;
        } else if passes {
            tally.passed += 1;
        } else {
            let cause = workloads.iter().filter_map(cause_of_doubt).min();
            *tally
                .open
                .entry(cause.unwrap_or_else(|| panic!("seed {seed} is open without a cause")))
                .or_default() += 1;
        }
    }
    println!("{tally:?}");
    tally
}

fn cause_of_doubt(workload: &Workload) -> Option<&'static str> {
    match workload.holder {
        Holder::Local => Some("a local"),
        Holder::Choice { .. } => Some("a choice of values"),
        _ if workload.layout == Layout::RepeatedResources && workload.keys.len() > 1 => {
            Some("resources that are paired by a computed index")
        }
        _ => None,
    }
}

#[test]
fn no_plan_that_breaks_a_right_passes_and_nine_in_ten_others_do() {
    let tally = check_plans(false);
    let open: usize = tally.open.values().sum();
    assert!(tally.harmful >= 20 && tally.passed >= 9 * open, "{tally:?}");
}

#[test]
fn the_rights_of_new_identities_are_decided_unless_the_plan_hides_who_gets_what() {
    let tally = check_plans(true);
    assert!(tally.passed > tally.open.values().sum(), "{tally:?}");
}
