//! Managed identity, in the forms of App Service and of the instance metadata service (IMDS).

use axum::response::Response;
use hubauth_core::{Secret, UnixTime};
use serde_json::json;

use super::refusals::{self, check_audience, check_up};
use crate::http::{Answer, Call, Refusal, json};
use crate::ids::new_guid;
use crate::world::World;
use crate::world::directory::{Account, SYSTEM_IDENTITY, TOKEN_LIFE};

pub(crate) const APP_SERVICE_PATH: &str = "/msi/token";

pub(crate) fn answer(world: &mut World, call: &Call) -> Answer {
    let (now, directory) = (world.now(), &mut world.directory);
    match (call.method(), call.path().trim_end_matches('/')) {
        ("GET", APP_SERVICE_PATH)
            if call.header("x-identity-header").map(Secret::from).as_ref()
                == Some(&directory.identity_header) => {}
        ("GET", APP_SERVICE_PATH) => {
            return Err(Refusal::new(401, "X-IDENTITY-HEADER is missing or wrong"));
        }
        ("GET", "/metadata/identity/oauth2/token") if call.header("metadata") == Some("true") => {}
        ("GET", "/metadata/identity/oauth2/token") => {
            return Err(Refusal::new(400, "the header Metadata: true is missing"));
        }
        _ => return Err(Refusal::no_route()),
    }
    check_up(directory)?;
    let (Some(_), Some(audience)) = (call.query("api-version"), call.query("resource")) else {
        return Err(Refusal::new(400, "api-version and resource are required"));
    };
    check_audience(directory, &audience)?;

    let named = [
        "client_id",
        "object_id",
        "principal_id",
        "msi_res_id",
        "mi_res_id",
    ]
    .iter()
    .find_map(|&key| Some((key, call.query(key)?)));
    let is_asked_for = |account: &&Account| match &named {
        None => account.name == SYSTEM_IDENTITY,
        Some(("client_id", id)) => account.client_id.eq_ignore_ascii_case(id),
        Some(("object_id" | "principal_id", id)) => account.home().1.eq_ignore_ascii_case(id),
        Some((_, id)) => id.rsplit('/').next() == Some(&account.name),
    };
    let identity = directory
        .accounts
        .iter()
        .filter(|account| account.secret.is_none())
        .find(is_asked_for);
    let identity = identity.ok_or_else(|| {
        let reason = match is_app_service(call) {
            true => "Unable to load the proper Managed Identity.",
            false => "Identity not found",
        };
        Refusal::new(400, reason)
    })?;
    let (name, client_id, tenant_id) = (
        identity.name.clone(),
        identity.client_id.clone(),
        identity.home().0.to_owned(),
    );
    let mut body = json!({
        "access_token": directory.issue(&name, &tenant_id, &audience, now)?.expose_secret(),
        "expires_on": now.saturating_add(TOKEN_LIFE).as_secs().to_string(),
        "resource": audience, "token_type": "Bearer", "client_id": client_id,
    });
    if let Some(fields) = body.as_object_mut().filter(|_| !is_app_service(call)) {
        fields.insert("expires_in".into(), TOKEN_LIFE.as_secs().to_string().into());
        fields.insert("not_before".into(), now.as_secs().to_string().into());
    }
    Ok(json(200, &body))
}

pub(crate) fn word(refusal: &Refusal, call: &Call, now: UnixTime) -> Response {
    if !is_app_service(call) {
        return refusals::word(refusal, call, now);
    }
    let Refusal { status, reason, .. } = refusal;
    json(
        *status,
        &json!({ "statusCode": status, "message": reason, "correlationId": new_guid() }),
    )
}

fn is_app_service(call: &Call) -> bool {
    call.path().trim_end_matches('/') == APP_SERVICE_PATH
}
