//! The REST calls that move messages. For any other call, use [`Request`] itself.

use hubauth_service::shared::http::Method;
use hubauth_service::{RequestExt, for_broker};

use crate::Request;
use crate::access::entity_path;

/// Sends to a queue or topic. Give it its content with [`Request::json`] or [`Request::body`].
/// It takes a [`time_to_live`](Request::time_to_live).
pub fn send(entity: &str) -> Request {
    on_entity(Method::POST, entity, "/messages")
}

/// Receives and deletes the next message of a queue or of `topic/subscriptions/name`, without
/// waiting. The status is 204 if there is none.
pub fn receive_and_delete(entity: &str) -> Request {
    on_entity(Method::DELETE, entity, "/messages/head").query("timeout", "0")
}

/// Reads an entity's description, in Atom XML.
pub fn get_entity(entity: &str) -> Request {
    on_entity(Method::GET, entity, "").query("api-version", "2021-05")
}

fn on_entity(method: Method, entity: &str, route: &str) -> Request {
    let segments = || entity.trim_matches('/').split('/').enumerate();
    let template: String = segments()
        .map(|(index, _)| format!("/{{{index}}}"))
        .collect();
    let is_send = method == Method::POST;
    let request = for_broker(Request::new(method, &(template + route)), is_send);
    match entity_path(entity) {
        Ok(_) => segments().fold(request, |request, (index, name)| {
            request.param(&index.to_string(), name)
        }),
        Err(error) => request.require(Err(error)),
    }
}
