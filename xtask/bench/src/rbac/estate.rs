//! A tenant as plain lists. Everything in it grows with its assignments.

use std::collections::HashMap;

use anyhow::{Context, Result};
use fastrand::Rng;
use rbac_model::{Action, Condition, Operation, Role, Scope, roles};

/// Distinct questions, drawn from the whole tenant, whose data fits the CPU's cache at either size.
pub const FEW_QUESTIONS: usize = 256;
/// So many that, in the larger tenant, most look-ups wait for main memory.
pub const MANY_QUESTIONS: usize = 4096;

const QUEUES_IN_A_SUBSCRIPTION: usize = 500;

/// A tenant with nested groups, management groups, conditions and deny assignments.
#[derive(Debug, Default)]
pub struct Estate {
    pub(super) assignments: Vec<Grant>,
    pub(super) denies: Vec<Deny>,
    /// The groups that each user or group is directly in.
    pub(super) groups_of: HashMap<String, Vec<String>>,
    /// The management group above each subscription and management group, except the root one.
    pub(super) parents: Vec<(Scope, Scope)>,
    pub(super) questions: Vec<Question>,
}

#[derive(Debug)]
pub(super) struct Grant {
    pub(super) holder: String,
    pub(super) role: &'static Role,
    pub(super) scope: Scope,
    pub(super) condition: Option<Condition>,
}

/// Every data action is refused to one group, except to one user.
#[derive(Debug)]
pub(super) struct Deny {
    pub(super) group: String,
    pub(super) spared: String,
    pub(super) scope: Scope,
}

#[derive(Debug)]
pub(super) struct Question {
    pub(super) user: String,
    pub(super) action: Action,
    pub(super) scope: Scope,
}

/// How many there are of each thing.
#[derive(Clone, Copy)]
struct Counts {
    assignments: usize,
    users: usize,
    groups: usize,
    /// The first groups, which hold the others.
    outer_groups: usize,
    queues: usize,
}

impl Estate {
    /// Five assignments a principal, and a deny assignment for every hundred. Half of the questions
    /// are about a scope where the user holds some role.
    pub fn new(assignments: usize) -> Result<Self> {
        let counts = Counts {
            assignments,
            users: assignments * 9 / 50,
            groups: assignments / 50,
            outer_groups: assignments / 500,
            queues: assignments / 2,
        };
        let random = &mut Rng::with_seed(7);
        let mut estate = Self::default();
        estate.add_management_groups(counts)?;
        estate.add_groups(counts, random);
        estate.add_denies(counts, random)?;
        let held_by_users = estate.add_assignments(counts, random)?;
        let send = Operation::ServiceBusSend.actions().remove(0);
        for _ in 0..MANY_QUESTIONS {
            let (user, held) = random.choice(&held_by_users).context("no user")?;
            let number = if random.bool() {
                *held
            } else {
                random.usize(..counts.queues)
            };
            let (user, action) = (user.clone(), send.clone());
            estate.questions.push(Question {
                user,
                action,
                scope: queue(number)?,
            });
        }
        Ok(estate)
    }

    /// Each subscription has a team's group above it, then a division's, then the root one.
    fn add_management_groups(&mut self, counts: Counts) -> Result<()> {
        let division = |number: usize| Scope::management_group(&format!("division-{number}"));
        let subscriptions = counts.queues.div_ceil(QUEUES_IN_A_SUBSCRIPTION);
        for number in 0..subscriptions {
            self.parents.push((subscription(number)?, team(number)?));
            self.parents.push((team(number)?, division(number / 5)?));
        }
        for number in 0..subscriptions.div_ceil(5) {
            self.parents.push((division(number)?, root_group()?));
        }
        Ok(())
    }

    /// A user is in two groups, and each of those is in an outer one.
    fn add_groups(&mut self, counts: Counts, random: &mut Rng) {
        let inner = counts.outer_groups..counts.groups;
        for number in inner.clone() {
            self.groups_of
                .insert(group(number), vec![group(number % counts.outer_groups)]);
        }
        for number in 0..counts.users {
            let groups = [(); 2].map(|()| group(random.usize(inner.clone())));
            self.groups_of.insert(user(number), groups.into());
        }
    }

    /// They are on resource groups and subscriptions in turn, and name inner and outer groups.
    fn add_denies(&mut self, counts: Counts, random: &mut Rng) -> Result<()> {
        for number in 0..counts.assignments / 100 {
            let scope = above(&queue(random.usize(..counts.queues))?, 2 + number % 2)?;
            let among = if random.bool() {
                counts.outer_groups
            } else {
                counts.groups
            };
            let group = group(random.usize(..among));
            self.denies.push(Deny {
                group,
                spared: user(random.usize(..counts.users)),
                scope,
            });
        }
        Ok(())
    }

    /// One in a hundred is on a management group, and one in ten has a condition. Returns each
    /// user's assignments, with a queue that they reach.
    fn add_assignments(
        &mut self,
        counts: Counts,
        random: &mut Rng,
    ) -> Result<Vec<(String, usize)>> {
        let is_useful =
            |role: &&Role| role.name().contains("Service Bus") || role.name() == "Reader";
        let useful: Vec<_> = roles::all().iter().filter(is_useful).collect();
        let conditions = [condition_on("send")?, condition_on("receive")?];
        let mut held_by_users = Vec::new();
        for number in 0..counts.assignments {
            let reached = random.usize(..counts.queues);
            let scope = match random.usize(..100) {
                0 => team(reached / QUEUES_IN_A_SUBSCRIPTION)?,
                _ => above(&queue(reached)?, random.usize(..3))?,
            };
            let principal = number % (counts.users + counts.groups);
            let holder = if principal < counts.users {
                held_by_users.push((user(principal), reached));
                user(principal)
            } else {
                group(principal - counts.users)
            };
            let role = *random.choice(&useful).context("no role")?;
            let condition = conditions.get(random.usize(..20)).cloned();
            self.assignments.push(Grant {
                holder,
                role,
                scope,
                condition,
            });
        }
        Ok(held_by_users)
    }
}

/// Lets every other action through, and this one only for some values of an attribute.
fn condition_on(verb: &str) -> Result<Condition> {
    let action = format!("Microsoft.ServiceBus/namespaces/messages/{verb}/action");
    let attribute = "@Resource[Microsoft.ServiceBus/namespaces:name] StringEquals 'bus-0'";
    Ok(format!("((!(ActionMatches{{'{action}'}})) OR ({attribute}))").parse()?)
}

fn guid(kind: usize, number: usize) -> String {
    let scattered = (number as u32).wrapping_mul(0x9e37_79b9);
    format!("{scattered:08x}-{kind:04x}-4000-8000-{number:012x}")
}

fn user(number: usize) -> String {
    guid(1, number)
}

fn group(number: usize) -> String {
    guid(2, number)
}

pub(super) fn root_group() -> Result<Scope> {
    Ok(Scope::management_group("root")?)
}

fn team(subscription: usize) -> Result<Scope> {
    Ok(Scope::management_group(&format!("team-{subscription}"))?)
}

fn subscription(number: usize) -> Result<Scope> {
    Ok(format!("/subscriptions/{}", guid(0, number)).parse()?)
}

fn queue(number: usize) -> Result<Scope> {
    let subscription = subscription(number / QUEUES_IN_A_SUBSCRIPTION)?;
    let resource_group = format!("{subscription}/resourceGroups/rg-{}", number / 50);
    let namespace = format!(
        "providers/Microsoft.ServiceBus/namespaces/bus-{}",
        number / 10
    );
    Ok(format!("{resource_group}/{namespace}/queues/q-{number}").parse()?)
}

fn above(scope: &Scope, levels: usize) -> Result<Scope> {
    std::iter::successors(Some(scope.clone()), Scope::parent)
        .nth(levels)
        .context("no scope")
}
