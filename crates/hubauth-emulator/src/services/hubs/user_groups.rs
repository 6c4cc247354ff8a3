//! The groups that SignalR remembers for a user, so that their later connections join too.

use std::collections::HashMap;

use hubauth_core::UnixTime;

use crate::http::Refusal;

const MAX_ENTRIES: usize = 100_000;

/// When each membership ends.
#[derive(Default)]
pub(crate) struct UserGroups(HashMap<Membership, UnixTime>);

#[derive(PartialEq, Eq, Hash)]
struct Membership {
    /// In lower case.
    hub: String,
    user: String,
    group: String,
}

impl Membership {
    fn is_of(&self, hub: &str, user: &str) -> bool {
        self.hub.eq_ignore_ascii_case(hub) && self.user == user
    }
}

impl UserGroups {
    pub(super) fn add(
        &mut self,
        hub: &str,
        user: &str,
        group: &str,
        until: UnixTime,
    ) -> Result<(), Refusal> {
        if self.0.len() >= MAX_ENTRIES {
            let reason =
                format!("the resource has the limit of {MAX_ENTRIES} memberships of users");
            return Err(Refusal::new(429, reason));
        }
        let membership = Membership {
            hub: hub.to_ascii_lowercase(),
            user: user.to_owned(),
            group: group.to_owned(),
        };
        self.0.insert(membership, until);
        Ok(())
    }

    /// With no group, it removes the user from all.
    pub(super) fn remove(&mut self, hub: &str, user: &str, group: Option<&str>) {
        self.0.retain(|membership, _| {
            let is_named = group.is_none_or(|group| group == membership.group);
            !(is_named && membership.is_of(hub, user))
        });
    }

    pub(crate) fn of_user(&self, hub: &str, user: &str, now: UnixTime) -> Vec<String> {
        self.0
            .iter()
            .filter(|(membership, until)| membership.is_of(hub, user) && now < **until)
            .map(|(membership, _)| membership.group.clone())
            .collect()
    }
}
