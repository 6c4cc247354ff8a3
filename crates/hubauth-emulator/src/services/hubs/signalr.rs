//! SignalR's own routes: temporary keys, minted tokens, and a client's negotiate and connect.

use serde_json::json;
use signalr_auth::{Access, Builder, Options};

use super::connections::Session;
use super::{keys, rest, signalr_socket};
use crate::Clock;
use crate::http::{Answer, Call, Refusal, json};
use crate::services::Visit;
use crate::world::new_guid;

pub(super) fn temporary_key(visit: &mut Visit<'_>) -> Answer {
    let (id, key) = visit.resource.hubs.keys.new_temporary(visit.now)?;
    Ok(json(200, &json!({ "KeyId": id, "AccessKey": key.expose_secret() })))
}

pub(super) fn generate_token(
    visit: &mut Visit<'_>,
    call: &Call,
    hub: &str,
    principal: Option<String>,
) -> Answer {
    let builder = Builder::new(keys::minting_string(visit, principal)?)
        .options(Options::new().clock(Clock::fixed(visit.now)));
    let signer =
        call.query("application").into_iter().fold(builder, Builder::application).signer()?;
    let access =
        Access::hub(hub).user(call.query("userId").unwrap_or_default()).ttl(rest::asked_ttl(call)?);
    Ok(json(200, &json!({ "token": signer.negotiate(&access)?.token().expose_secret() })))
}

pub(super) fn client(visit: &mut Visit<'_>, call: &mut Call) -> Answer {
    let is_negotiate = match call.path().trim_end_matches('/') {
        "/client/negotiate" if call.method() == "POST" => true,
        "/client" => false,
        _ => return Err(Refusal::no_route()),
    };
    let Ok([hub]) = <[String; 1]>::try_from(call.queries("hub")) else {
        return Err(Refusal::new(400, "expected one hub parameter"));
    };
    let (claims, _) = keys::verify_client(visit, call)?;
    let connections = &mut visit.resource.hubs.connections;
    if is_negotiate {
        let (token, id) = connections.negotiate();
        let transports = json!([{ "transport": "WebSockets", "transferFormats": ["Text"] }]);
        let version =
            u8::from(call.query("negotiateVersion").is_some_and(|version| version != "0"));
        let body = json!({ "negotiateVersion": version, "connectionId": id, "connectionToken": token, "availableTransports": transports });
        return Ok(json(200, &body));
    }
    let upgrade = call.websocket()?;
    let id = call.query("id").map_or_else(|| Some(new_guid()), |given| connections.claim(&given));
    let id = id.ok_or_else(|| Refusal::new(404, "no connection was negotiated with this id"))?;
    let user = ["asrs.s.uid", "nameid", "sub"].into_iter().find_map(|name| claims.text(name));
    let session = Session::open(visit, id, &hub, user, &[])?;
    Ok(upgrade.on_upgrade(async |socket| {
        signalr_socket::run(socket, session).await;
    }))
}
