//! Which operation a REST call is.

use super::expand;
use crate::Operation::{self, *};
use crate::Product;

/// Methods, the path below the hub with `*` for a name, and the operation.
type Route = (&'static str, &'static str, Operation);

const SIGNALR: &[Route] = &[
    ("POST", ":generateToken", SignalRGenerateToken),
    ("POST", ":send", SignalRBroadcast),
    ("POST", "groups/*/:send", SignalRSendToGroup),
    ("POST", "users/*/:send", SignalRSendToUser),
    (
        "POST",
        "connections/*/{:send,:invoke,streams/*/:send,streams/*/:complete}",
        SignalRSendToConnection,
    ),
    ("GET HEAD", "connections/*", SignalRCheckConnection),
    (
        "GET HEAD",
        "{groups/*,groups/*/connections,users/*/groups/*}",
        SignalRCheckGroup,
    ),
    ("GET HEAD", "users/*", SignalRCheckUser),
    (
        "PUT DELETE",
        "{groups/*/connections,users/*/groups}/*",
        SignalRManageGroups,
    ),
    (
        "DELETE",
        "{connections,users}/*/groups",
        SignalRManageGroups,
    ),
    ("POST", "groups/*/:closeConnections", SignalRManageGroups),
    ("DELETE", "connections/*", SignalRCloseConnection),
    (
        "POST",
        "connections/{:refreshAuth,claims}",
        SignalRCloseConnection,
    ),
    ("POST", "users/*/:closeConnections", SignalRCloseUser),
    ("POST", ":closeConnections", SignalRCloseAll),
    ("POST", ":execute", SignalRExecute),
];

const SIGNALR_V1: &[Route] = &[
    ("POST", "", SignalRBroadcast),
    ("POST", "groups/*", SignalRSendToGroup),
    ("POST", "users/*", SignalRSendToUser),
    ("POST", "connections/*", SignalRSendToConnection),
    ("GET HEAD", "connections/*", SignalRCheckConnection),
    ("GET HEAD", "groups/{*,*/users/*}", SignalRCheckGroup),
    ("GET HEAD", "users/*", SignalRCheckUser),
    (
        "PUT DELETE",
        "groups/*/{connections,users}/*",
        SignalRManageGroups,
    ),
    ("DELETE", "users/*/groups", SignalRManageGroups),
    ("DELETE", "connections/*", SignalRCloseConnection),
];

const WEB_PUBSUB: &[Route] = &[
    ("POST", ":generateToken", WebPubSubNegotiate),
    ("POST", ":send", WebPubSubBroadcast),
    ("POST", "groups/*/:send", WebPubSubSendToGroup),
    ("POST", "users/*/:send", WebPubSubSendToUser),
    ("POST", "connections/*/:send", WebPubSubSendToConnection),
    (
        "HEAD",
        "{,permissions/*/}connections/*",
        WebPubSubCheckConnection,
    ),
    ("HEAD", "groups/*", WebPubSubCheckGroup),
    ("GET", "groups/*/connections", WebPubSubCheckGroup),
    ("HEAD", "users/*", WebPubSubCheckUser),
    (
        "PUT DELETE",
        "{groups/*/connections,users/*/groups}/*",
        WebPubSubManageGroups,
    ),
    (
        "DELETE",
        "{connections,users}/*/groups",
        WebPubSubManageGroups,
    ),
    (
        "POST",
        "{:addToGroups,:removeFromGroups}",
        WebPubSubManageGroups,
    ),
    ("DELETE", "connections/*", WebPubSubManageConnections),
    (
        "POST",
        "{,groups/*/,users/*/}:closeConnections",
        WebPubSubManageConnections,
    ),
    (
        "PUT DELETE",
        "permissions/*/connections/*",
        WebPubSubManageConnections,
    ),
];

impl Operation {
    /// The operation of a documented REST call. `path` is as sent, without a query. A Service Bus
    /// path does not show whether it names a queue or a topic, so a queue is assumed.
    pub fn of_request(product: Product, method: &str, path: &str) -> Option<Self> {
        let path = path.trim_matches('/').to_ascii_lowercase();
        let segments: Vec<_> = path.split('/').collect();
        match (product, method, segments.as_slice()) {
            (
                Product::SignalR,
                "GET",
                ["api", "v1", "auth", "accesskey"] | ["api", "auth", "accesskey"],
            ) => Some(SignalRNegotiate),
            (Product::SignalR, "GET", ["server"]) => Some(SignalRServerConnection),
            (Product::SignalR, _, ["api", "hubs", _, rest @ ..]) => find(SIGNALR, method, rest),
            (Product::SignalR, _, ["api", "v1", "hubs", _, rest @ ..]) => {
                find(SIGNALR_V1, method, rest)
            }
            (Product::WebPubSub, _, ["api", "hubs", _, rest @ ..]) => {
                find(WEB_PUBSUB, method, rest)
            }
            (Product::ServiceBus, _, segments) => of_service_bus(method, segments),
            (Product::EventHubs, "POST", [_, .., "messages"]) => Some(EventHubsSend),
            _ => None,
        }
    }
}

fn find(routes: &[Route], method: &str, segments: &[&str]) -> Option<Operation> {
    let fits = |pattern: &String| {
        let parts: Vec<_> = pattern.split('/').filter(|part| !part.is_empty()).collect();
        let same = |(part, segment): (&&str, &&str)| {
            (*part == "*" && !segment.is_empty()) || part.eq_ignore_ascii_case(segment)
        };
        parts.len() == segments.len() && parts.iter().zip(segments).all(same)
    };
    let mut of_method = routes
        .iter()
        .filter(|(methods, ..)| methods.split(' ').any(|listed| listed == method));
    of_method
        .find(|(_, patterns, _)| expand(patterns).iter().any(fits))
        .map(|&(.., operation)| operation)
}

fn of_service_bus(method: &str, segments: &[&str]) -> Option<Operation> {
    let of_subscription = segments
        .iter()
        .skip(1)
        .any(|&segment| segment == "subscriptions");
    Some(match (method, segments) {
        (_, [""]) => return None,
        ("POST", [_, .., "messages"]) => ServiceBusSend,
        // Receive-and-delete, peek-lock, and settling or renewing a lock.
        ("POST" | "DELETE", [_, .., "messages", "head"])
        | ("POST" | "PUT" | "DELETE", [_, .., "messages", _, _]) => ServiceBusReceive,
        ("GET", ["$resources" | "%24resources", "topics"]) => ServiceBusGetTopic,
        ("GET", _) if of_subscription => ServiceBusGetSubscription,
        ("PUT", _) if of_subscription => ServiceBusWriteSubscription,
        ("DELETE", _) if of_subscription => ServiceBusDeleteSubscription,
        ("GET", _) => ServiceBusGetQueue,
        ("PUT", _) => ServiceBusWriteQueue,
        ("DELETE", _) => ServiceBusDeleteQueue,
        _ => return None,
    })
}
