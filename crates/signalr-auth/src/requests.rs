//! The REST calls that send a message. For any other call, use [`Request`] itself.
//!
//! `target` is the method to invoke on the clients. `arguments` must serialize as an array.

use hubauth_service::{check_group_name, check_hub_name};
use serde::Serialize;

use crate::Request;

/// Sends to every client of `hub`.
pub fn send_to_all(hub: &str, target: &str, arguments: impl Serialize) -> Request {
    send("", hub, target, arguments)
}

/// Sends to every connection of one user.
pub fn send_to_user(hub: &str, user: &str, target: &str, arguments: impl Serialize) -> Request {
    send("/users/{user}", hub, target, arguments).param("user", user)
}

/// Sends to a group.
pub fn send_to_group(hub: &str, group: &str, target: &str, arguments: impl Serialize) -> Request {
    send("/groups/{group}", hub, target, arguments)
        .require(check_group_name(group))
        .param("group", group)
}

/// Sends to one connection.
pub fn send_to_connection(hub: &str, id: &str, target: &str, arguments: impl Serialize) -> Request {
    send("/connections/{id}", hub, target, arguments).param("id", id)
}

fn send(recipients: &str, hub: &str, target: &str, arguments: impl Serialize) -> Request {
    #[derive(Serialize)]
    struct Message<'a, A> {
        target: &'a str,
        arguments: A,
    }
    Request::post(&format!("/api/hubs/{{hub}}{recipients}/:send"))
        .require(check_hub_name(hub))
        .param("hub", &hub.to_ascii_lowercase())
        .json(&Message { target, arguments })
}
