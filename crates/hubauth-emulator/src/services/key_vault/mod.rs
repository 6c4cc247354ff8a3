//! Key Vault: get and list secrets.

pub(crate) mod secrets;

use axum::response::Response;
use hubauth_core::Error;
use rbac_model::{Action, Plane};
use serde_json::{Value, json};

use self::secrets::Secrets;
use super::visit::{Service, Visit};
use crate::config;
use crate::http::{Answer, Call, Refusal, borrowed, json, with_header};
use crate::world::contents::Contents;
use crate::world::resource::ResourceState;

const PAGE: usize = 25;

pub(crate) struct KeyVault;

impl Service for KeyVault {
    fn new_contents(&self, config: &config::Resource) -> Result<Box<dyn Contents>, Error> {
        Ok(Box::new(Secrets::new(&config.secrets)?))
    }

    fn answer(&self, visit: &mut Visit<'_>, call: &mut Call) -> Answer {
        answer(visit, call)
    }

    fn word(&self, visit: &Visit<'_>, _: &Call, answer: Answer) -> Response {
        answer.unwrap_or_else(|refusal| word(&refusal, &visit.directory.authority, visit.resource))
    }

    fn word_firewall(&self) -> Response {
        let message = "Client address is not authorized and caller is not a trusted service.";
        forbidden("ForbiddenByFirewall", message)
    }
}

fn answer(visit: &Visit<'_>, call: &Call) -> Answer {
    let (segments, vault) = (call.segments(), &*visit.resource);
    let segments = borrowed(&segments);
    let verb = match (call.method(), segments.as_slice()) {
        ("GET", ["secrets"] | ["secrets", _, "versions"]) => "readMetadata/action",
        ("GET", ["secrets", _] | ["secrets", _, _]) => "getSecret/action",
        ("PUT", ["secrets", _]) => "setSecret/action",
        ("DELETE", ["secrets", _]) => "delete",
        _ => return Err(Refusal::no_route()),
    };
    let action = Action::new(
        &format!("Microsoft.KeyVault/vaults/secrets/{verb}"),
        Plane::Data,
    );
    visit.authorize_entra(call.bearer()?, action, &vault.scope)?;
    let version = call
        .query("api-version")
        .ok_or_else(|| Refusal::new(400, "api-version is missing"))?;

    let secrets = &vault.contents::<Secrets>()?.by_name;
    let attributes = json!({ "enabled": true });
    match (verb, segments.as_slice()) {
        (_, ["secrets"]) => {
            let skip = call
                .query("$skiptoken")
                .and_then(|token| token.parse().ok())
                .unwrap_or(0_usize);
            let page = secrets.values().skip(skip).take(PAGE);
            let items = page.map(|secret| json!({ "id": format!("{}/secrets/{}", vault.endpoint, secret.name), "attributes": attributes }));
            let next = skip.saturating_add(PAGE);
            let next = (next < secrets.len()).then(|| {
                format!(
                    "{}/secrets?api-version={version}&$skiptoken={next}",
                    vault.endpoint
                )
            });
            Ok(json(
                200,
                &json!({ "value": items.collect::<Value>(), "nextLink": next }),
            ))
        }
        ("getSecret/action", ["secrets", name, wanted @ ..]) => {
            let secret = secrets
                .get(&name.to_ascii_lowercase())
                .filter(|secret| wanted.iter().all(|v| *v == secret.version));
            let secret = secret.ok_or_else(|| {
                Refusal::new(404, "the vault has no such secret").coded("SecretNotFound")
            })?;
            let id = format!(
                "{}/secrets/{}/{}",
                vault.endpoint, secret.name, secret.version
            );
            Ok(json(
                200,
                &json!({ "value": secret.value.expose_secret(), "id": id, "attributes": attributes }),
            ))
        }
        _ => Err(Refusal::not_emulated("this route")),
    }
}

fn word(refusal: &Refusal, authority: &str, vault: &ResourceState) -> Response {
    let (code, message) = match refusal.status {
        401 => ("Unauthorized", "The request has no valid token."),
        403 => {
            return forbidden(
                "ForbiddenByRbac",
                "Caller is not authorized to perform action on resource.",
            );
        }
        _ => (
            if refusal.code.is_empty() {
                "BadRequest"
            } else {
                refusal.code
            },
            refusal.reason.as_str(),
        ),
    };
    let response = json(
        refusal.status,
        &json!({ "error": { "code": code, "message": message } }),
    );
    if refusal.status != 401 {
        return response;
    }
    let challenge = format!(
        r#"Bearer authorization="{authority}/{}", resource="{}""#,
        vault.tenant_id,
        vault.entra_resource()
    );
    with_header(response, "www-authenticate", &challenge)
}

fn forbidden(cause: &str, message: &str) -> Response {
    let error = json!({ "code": "Forbidden", "message": message, "innererror": { "code": cause } });
    json(403, &json!({ "error": error }))
}
