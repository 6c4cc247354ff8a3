//! The groups that SignalR remembers for a user, so that their later connections join too.

use std::collections::HashMap;

use hubauth_core::UnixTime;

use crate::http::Refusal;

const MAX_ENTRIES: usize = 100_000;

/// When each membership ends, by hub in lower case, user and group.
#[derive(Default)]
pub(crate) struct UserGroups(HashMap<(String, String, String), UnixTime>);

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
        self.0.insert(
            (hub.to_ascii_lowercase(), user.to_owned(), group.to_owned()),
            until,
        );
        Ok(())
    }

    /// With no group, it removes the user from all.
    pub(super) fn remove(&mut self, hub: &str, user: &str, group: Option<&str>) {
        self.0.retain(|(own_hub, own_user, own_group), _| {
            let is_users = own_hub.eq_ignore_ascii_case(hub) && own_user == user;
            !(is_users && group.is_none_or(|group| group == own_group))
        });
    }

    pub(crate) fn of_user(&self, hub: &str, user: &str, now: UnixTime) -> Vec<String> {
        let is_current =
            |((own_hub, own_user, _), until): &(&(String, String, String), &UnixTime)| {
                own_hub.eq_ignore_ascii_case(hub) && own_user == user && now < **until
            };
        self.0
            .iter()
            .filter(is_current)
            .map(|((_, _, group), _)| group.clone())
            .collect()
    }
}
