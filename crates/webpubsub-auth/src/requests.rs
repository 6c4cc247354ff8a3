//! The REST calls that send a message. Give each its content with [`Request::json`] or
//! [`Request::body`]. For any other call, use [`Request`] itself.

use hubauth_service::{check_group_name, check_hub_name};

use crate::Request;

/// Sends to every client of `hub`.
pub fn send_to_all(hub: &str) -> Request {
    post(hub, "/:send")
}

/// Sends to every connection of one user.
pub fn send_to_user(hub: &str, user: &str) -> Request {
    post(hub, "/users/{user}/:send").param("user", user)
}

/// Sends to a group.
pub fn send_to_group(hub: &str, group: &str) -> Request {
    post(hub, "/groups/{group}/:send").require(check_group_name(group)).param("group", group)
}

/// Sends to one connection.
pub fn send_to_connection(hub: &str, id: &str) -> Request {
    post(hub, "/connections/{id}/:send").param("id", id)
}

pub(crate) fn post(hub: &str, route: &str) -> Request {
    Request::post(&format!("/api/hubs/{{hub}}{route}"))
        .require(check_hub_name(hub))
        .param("hub", hub)
}
