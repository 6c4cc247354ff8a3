//! SignalR and Web PubSub, which share their REST API's shape and their way of refusing.

mod connections;
mod keys;
mod rest;
mod signalr;
mod signalr_socket;
mod web_pubsub;
mod web_pubsub_socket;

use axum::response::Response;
use rbac_model::Operation;
use serde_json::json;
use token_signing::jwt::Unverified;

use super::{Visit, action_of, borrowed};
use crate::config::Kind;
use crate::http::{Answer, Call, Refusal, empty, json, with_header};

#[derive(Default)]
pub(crate) struct Hubs {
    connections: connections::Connections,
    keys: keys::IssuedKeys,
}

const API_VERSIONS: [&str; 10] = [
    "2021-05-01-preview",
    "2021-08-01-preview",
    "2021-10-01",
    "2022-06-01",
    "2022-11-01",
    "2023-07-01",
    "2024-01-01",
    "2024-12-01",
    "2026-07-01",
    "1.0",
];

pub(super) fn answer(visit: &mut Visit<'_>, call: &mut Call) -> Answer {
    let (segments, is_signalr) = (call.segments(), visit.resource.kind == Kind::SignalR);
    let (hub, route) = match (call.method(), borrowed(&segments).as_slice()) {
        ("OPTIONS", _) => return Ok(empty(204)),
        ("GET" | "HEAD", ["api", "health"] | ["api", "v1", "health"]) => return Ok(empty(200)),
        (_, ["client" | "clients", ..]) if is_signalr => return signalr::client(visit, call),
        (_, ["client" | "clients", ..]) => return web_pubsub::client(visit, call),
        (_, ["api", "hubs", hub, route @ ..] | ["api", "v1", "hubs", hub, route @ ..]) => {
            (hub.to_string(), route.to_vec())
        }
        _ => (call.query("hub").unwrap_or_default(), Vec::new()),
    };
    let product = visit.resource.kind.service().map(|(_, product)| product);
    let operation =
        product.and_then(|product| Operation::of_request(product, call.method(), call.path()));
    let operation = operation.ok_or_else(Refusal::no_route)?;
    let principal = authorize(visit, call, operation)?;

    let has_version =
        call.query("api-version").is_some_and(|version| API_VERSIONS.contains(&version.as_str()));
    if call.path().starts_with("/api/") && !call.path().starts_with("/api/v1/") && !has_version {
        return Err(Refusal::new(400, "api-version is missing or not known"));
    }
    if operation == Operation::SignalRNegotiate {
        return signalr::temporary_key(visit);
    }
    hubauth_service::check_hub_name(&hub)?;
    match operation {
        Operation::SignalRServerConnection => signalr_socket::accept_server(call),
        Operation::SignalRGenerateToken => signalr::generate_token(visit, call, &hub, principal),
        Operation::WebPubSubNegotiate => web_pubsub::generate_token(visit, call, &hub, principal),
        _ => rest::answer(visit, call, &hub, &route),
    }
}

/// Returns the Entra principal, or `None` for a token that was signed with an access key.
fn authorize(
    visit: &Visit<'_>,
    call: &Call,
    operation: Operation,
) -> Result<Option<String>, Refusal> {
    let token = match operation {
        Operation::SignalRServerConnection => call.connection_token()?,
        _ => call.bearer()?.to_owned(),
    };
    if Unverified::parse(&token)?.header("alg") == Some("RS256") {
        return visit
            .authorize_entra(&token, action_of(operation)?, &visit.resource.scope)
            .map(Some);
    }
    keys::verify_with_access_keys(visit, &token, call).map(|_| None)
}

pub(super) fn word(refusal: Refusal) -> Response {
    let code = match refusal.status {
        401 => {
            let description = match refusal.code {
                "" => return with_header(empty(401), "www-authenticate", "Bearer"),
                "wrong-audience" | "wrong-token-kind" => "The audience is invalid",
                "wrong-issuer" => "The issuer is invalid",
                "expired" => "The token expired",
                "bad-signature" | "local-auth-disabled" => "The signature key was not found",
                _ => "The token is invalid",
            };
            let challenge =
                format!(r#"Bearer error="invalid_token", error_description="{description}""#);
            return with_header(empty(401), "www-authenticate", &challenge);
        }
        _ if !refusal.code.is_empty() => refusal.code,
        400 | 413 => "Error.BadRequest",
        403 => "Error.Forbidden",
        404 => "Error.NotFound",
        501 => "Error.NotImplemented",
        _ => "Error.Failed",
    };
    // Azure does not explain a 403, so clients must not come to rely on it here. The log does.
    let message =
        if refusal.status == 403 { "The caller may not do this." } else { &refusal.reason };
    with_header(
        json(refusal.status, &json!({ "code": code, "message": message })),
        "x-ms-error-code",
        code,
    )
}

/// Browsers send credentials, so the origin must be echoed.
pub(super) fn with_cors(call: &Call, response: Response) -> Response {
    let Some(origin) = call.header("origin") else { return response };
    let headers = [
        ("access-control-allow-origin", origin),
        ("access-control-allow-credentials", "true"),
        (
            "access-control-allow-headers",
            call.header("access-control-request-headers").unwrap_or("authorization"),
        ),
        ("access-control-allow-methods", "GET, POST, DELETE"),
    ];
    headers.into_iter().fold(response, |response, (name, value)| with_header(response, name, value))
}
