//! SignalR's REST calls. Send a message with a client's `send`, and run the others, which have typed
//! replies, with its `call`. For any other route, use [`Request`] itself.
//!
//! In a send, `target` is the method to invoke on the clients, and `arguments` must serialize as an array.

use std::time::Duration;

use hubauth_hub::{action, on_hub, question};
use hubauth_service::Reach;
use serde::Serialize;

use crate::http::Method;
use crate::{Call, Request};

const CLOSING: &[&str] = &["excluded", "reason"];

/// Sends to every client of `hub`. It takes [`excluding`](Request::excluding).
pub fn send_to_all(hub: &str, target: &str, arguments: impl Serialize) -> Request {
    let request = route(Method::POST, hub, "/:send", &[], &["excluded"]);
    with_message(request, target, arguments)
}

/// Sends to every connection of one user.
pub fn send_to_user(hub: &str, user: &str, target: &str, arguments: impl Serialize) -> Request {
    let request = route(
        Method::POST,
        hub,
        "/users/{user}/:send",
        &[("user", user)],
        &[],
    );
    with_message(request, target, arguments)
}

/// Sends to a group. It takes [`excluding`](Request::excluding).
pub fn send_to_group(hub: &str, group: &str, target: &str, arguments: impl Serialize) -> Request {
    let request = route(
        Method::POST,
        hub,
        "/groups/{group}/:send",
        &[("group", group)],
        &["excluded"],
    );
    with_message(request, target, arguments)
}

/// Sends to one connection.
pub fn send_to_connection(hub: &str, id: &str, target: &str, arguments: impl Serialize) -> Request {
    let request = route(
        Method::POST,
        hub,
        "/connections/{id}/:send",
        &[("id", id)],
        &[],
    );
    with_message(request, target, arguments)
}

/// Adds a connection to a group.
pub fn add_connection_to_group(hub: &str, group: &str, id: &str) -> Call<()> {
    let request = route(
        Method::PUT,
        hub,
        "/groups/{group}/connections/{id}",
        &[("group", group), ("id", id)],
        &[],
    );
    action(request, Reach::OnItsEndpoint)
}

/// Removes a connection from a group.
pub fn remove_connection_from_group(hub: &str, group: &str, id: &str) -> Call<()> {
    let request = route(
        Method::DELETE,
        hub,
        "/groups/{group}/connections/{id}",
        &[("group", group), ("id", id)],
        &[],
    );
    action(request, Reach::Everywhere)
}

/// Removes a connection from all of its groups.
pub fn remove_connection_from_all_groups(hub: &str, id: &str) -> Call<()> {
    let request = route(
        Method::DELETE,
        hub,
        "/connections/{id}/groups",
        &[("id", id)],
        &[],
    );
    action(request, Reach::Everywhere)
}

/// Adds a user to a group: their connections, and later ones for up to a year. Of groups that are
/// joined so, the service keeps a user's last 100.
pub fn add_user_to_group(hub: &str, group: &str, user: &str) -> Call<()> {
    action(join_group(hub, group, user), Reach::Everywhere)
}

/// Adds a user's connections to a group, and those that they open within `duration`.
///
/// **No connection leaves when the time ends.** For that, call [`remove_user_from_group`].
pub fn add_user_to_group_for(hub: &str, group: &str, user: &str, duration: Duration) -> Call<()> {
    // The service takes a signed number.
    let seconds = duration.as_secs().min(i32::MAX as u64);
    action(
        join_group(hub, group, user).query("ttl", &seconds.to_string()),
        Reach::Everywhere,
    )
}

/// Removes a user from a group.
pub fn remove_user_from_group(hub: &str, group: &str, user: &str) -> Call<()> {
    let request = route(
        Method::DELETE,
        hub,
        "/users/{user}/groups/{group}",
        &[("user", user), ("group", group)],
        &[],
    );
    action(request, Reach::Everywhere)
}

/// Removes a user from all of their groups.
pub fn remove_user_from_all_groups(hub: &str, user: &str) -> Call<()> {
    let request = route(
        Method::DELETE,
        hub,
        "/users/{user}/groups",
        &[("user", user)],
        &[],
    );
    action(request, Reach::Everywhere)
}

/// Whether a connection is open.
pub fn connection_exists(hub: &str, id: &str) -> Call<bool> {
    question(route(
        Method::HEAD,
        hub,
        "/connections/{id}",
        &[("id", id)],
        &[],
    ))
}

/// Whether a user has an open connection.
pub fn user_exists(hub: &str, user: &str) -> Call<bool> {
    question(route(
        Method::HEAD,
        hub,
        "/users/{user}",
        &[("user", user)],
        &[],
    ))
}

/// Whether a group has a connection.
pub fn group_exists(hub: &str, group: &str) -> Call<bool> {
    question(route(
        Method::HEAD,
        hub,
        "/groups/{group}",
        &[("group", group)],
        &[],
    ))
}

/// Whether a user is in a group.
pub fn user_is_in_group(hub: &str, group: &str, user: &str) -> Call<bool> {
    question(route(
        Method::HEAD,
        hub,
        "/users/{user}/groups/{group}",
        &[("user", user), ("group", group)],
        &[],
    ))
}

/// Closes a connection. It takes a [`reason`](Call::reason). A client whose token is still valid can
/// connect again.
pub fn close_connection(hub: &str, id: &str) -> Call<()> {
    let request = route(
        Method::DELETE,
        hub,
        "/connections/{id}",
        &[("id", id)],
        &["reason"],
    );
    action(request, Reach::Everywhere)
}

/// Closes a user's connections. It takes a [`reason`](Call::reason), and [`excluding`](Call::excluding).
pub fn close_user_connections(hub: &str, user: &str) -> Call<()> {
    let request = route(
        Method::POST,
        hub,
        "/users/{user}/:closeConnections",
        &[("user", user)],
        CLOSING,
    );
    action(request, Reach::Everywhere)
}

/// Closes a group's connections. It takes a [`reason`](Call::reason), and [`excluding`](Call::excluding).
pub fn close_group_connections(hub: &str, group: &str) -> Call<()> {
    let request = route(
        Method::POST,
        hub,
        "/groups/{group}/:closeConnections",
        &[("group", group)],
        CLOSING,
    );
    action(request, Reach::Everywhere)
}

/// Closes all of a hub's connections. It takes a [`reason`](Call::reason), and [`excluding`](Call::excluding).
pub fn close_all_connections(hub: &str) -> Call<()> {
    let request = route(Method::POST, hub, "/:closeConnections", &[], CLOSING);
    action(request, Reach::Everywhere)
}

#[cfg(feature = "http")]
pub(crate) fn list_group(hub: &str, group: &str) -> Request {
    route(
        Method::GET,
        hub,
        "/groups/{group}/connections",
        &[("group", group)],
        &[],
    )
    .query("api-version", "2024-12-01")
}

fn join_group(hub: &str, group: &str, user: &str) -> Request {
    route(
        Method::PUT,
        hub,
        "/users/{user}/groups/{group}",
        &[("user", user), ("group", group)],
        &[],
    )
}

/// SignalR names hubs in lower case. Unless a request names a version, it gets the first that has these routes.
pub(crate) fn route(
    method: Method,
    hub: &str,
    route: &str,
    names: &[(&str, &str)],
    options: &'static [&'static str],
) -> Request {
    on_hub(method, &hub.to_ascii_lowercase(), route, names, options)
}

fn with_message(request: Request, target: &str, arguments: impl Serialize) -> Request {
    #[derive(Serialize)]
    struct Message<'a, A> {
        target: &'a str,
        arguments: A,
    }
    request.json(&Message { target, arguments })
}
