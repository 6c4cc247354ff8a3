//! Web PubSub's REST calls. Send a message with a client's `send`, and run the others, which have typed
//! replies, with its `call`. For any other route, use [`Request`] itself.
//!
//! Give a send its content with [`Request::json`] or [`Request::body`]. Each send takes a
//! [`time_to_live`](Request::time_to_live).

use hubauth_hub::{action, on_hub, question};
use hubauth_service::{Reach, RequestExt, check_filter, check_group_name};
use serde_json::json;

use crate::http::Method;
use crate::{Call, Filter, Permission, Request};

const CLOSING: &[&str] = &["excluded", "reason"];
const BROADCAST: &[&str] = &["excluded", "filter", "messageTtlSeconds"];

/// Sends to every client of `hub`. It takes a [`filter`](Request::filter), and [`excluding`](Request::excluding).
pub fn send_to_all(hub: &str) -> Request {
    on_hub(Method::POST, hub, "/:send", &[], BROADCAST)
}

/// Sends to every connection of one user. It takes a [`filter`](Request::filter).
pub fn send_to_user(hub: &str, user: &str) -> Request {
    on_hub(
        Method::POST,
        hub,
        "/users/{user}/:send",
        &[("user", user)],
        &["filter", "messageTtlSeconds"],
    )
}

/// Sends to a group. It takes a [`filter`](Request::filter), and [`excluding`](Request::excluding).
pub fn send_to_group(hub: &str, group: &str) -> Request {
    on_hub(
        Method::POST,
        hub,
        "/groups/{group}/:send",
        &[("group", group)],
        BROADCAST,
    )
}

/// Sends to one connection.
pub fn send_to_connection(hub: &str, id: &str) -> Request {
    on_hub(
        Method::POST,
        hub,
        "/connections/{id}/:send",
        &[("id", id)],
        &["messageTtlSeconds"],
    )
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
    let request = on_hub(
        Method::DELETE,
        hub,
        "/connections/{id}/groups",
        &[("id", id)],
        &[],
    );
    action(
        request.query("api-version", "2022-11-01"),
        Reach::Everywhere,
    )
}

/// Adds the connections that a user has now to a group. It fails if there are none.
pub fn add_user_to_group(hub: &str, group: &str, user: &str) -> Call<()> {
    let request = route(
        Method::PUT,
        hub,
        "/users/{user}/groups/{group}",
        &[("user", user), ("group", group)],
        &[],
    );
    action(request, Reach::WhereverItIs)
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

/// Adds the connections that `filter` picks to each of `groups`.
pub fn add_to_groups(hub: &str, groups: &[&str], filter: &Filter) -> Call<()> {
    change_groups(hub, "/:addToGroups", groups, filter)
}

/// Removes the connections that `filter` picks from each of `groups`.
pub fn remove_from_groups(hub: &str, groups: &[&str], filter: &Filter) -> Call<()> {
    change_groups(hub, "/:removeFromGroups", groups, filter)
}

/// Gives a connection a permission on one group.
pub fn grant_permission(hub: &str, id: &str, permission: Permission, group: &str) -> Call<()> {
    action(
        on_permission(Method::PUT, hub, id, permission, group),
        Reach::WhereverItIs,
    )
}

/// Takes a permission on one group from a connection. It stays in that group until it is removed.
pub fn revoke_permission(hub: &str, id: &str, permission: Permission, group: &str) -> Call<()> {
    action(
        on_permission(Method::DELETE, hub, id, permission, group),
        Reach::Everywhere,
    )
}

/// Whether a connection has a permission on a group.
pub fn has_permission(hub: &str, id: &str, permission: Permission, group: &str) -> Call<bool> {
    question(on_permission(Method::HEAD, hub, id, permission, group))
}

#[cfg(feature = "http")]
pub(crate) fn list_group(hub: &str, group: &str) -> Request {
    on_hub(
        Method::GET,
        hub,
        "/groups/{group}/connections",
        &[("group", group)],
        &[],
    )
    .query("api-version", "2024-12-01")
}

#[cfg(feature = "http")]
pub(crate) fn generate_token(hub: &str) -> Request {
    on_hub(Method::POST, hub, "/:generateToken", &[], &[])
}

fn change_groups(hub: &str, route: &str, groups: &[&str], filter: &Filter) -> Call<()> {
    let request = on_hub(Method::POST, hub, route, &[], &[])
        .query("api-version", "2023-07-01")
        .require(groups.iter().try_for_each(|group| check_group_name(group)))
        .require(check_filter(filter))
        .json(&json!({ "groups": groups, "filter": filter.to_string() }));
    action(request, Reach::Everywhere)
}

fn on_permission(
    method: Method,
    hub: &str,
    id: &str,
    permission: Permission,
    group: &str,
) -> Request {
    let permission = match permission {
        Permission::JoinLeave => "joinLeaveGroup",
        Permission::Send => "sendToGroup",
    };
    let names = [("permission", permission), ("id", id)];
    route(
        method,
        hub,
        "/permissions/{permission}/connections/{id}",
        &names,
        &[],
    )
    // Without a name, the call would be about every group.
    .require(check_group_name(group))
    .query("targetName", group)
}

/// A route that the first stable version has.
fn route(
    method: Method,
    hub: &str,
    route: &str,
    names: &[(&str, &str)],
    options: &'static [&'static str],
) -> Request {
    on_hub(method, hub, route, names, options).query("api-version", "2021-10-01")
}
