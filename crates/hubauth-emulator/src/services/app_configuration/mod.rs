//! App Configuration: get and list settings, by HMAC or by Entra ID.

mod filter;
mod hmac;
pub(crate) mod store;

use axum::response::Response;
use hubauth_core::Error;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use rbac_model::{Action, Plane};
use serde_json::{Value, json};

use self::filter::Filter;
use self::store::{Item, Store};
use super::visit::{Service, Visit};
use crate::config;
use crate::http::{Answer, Call, Refusal, empty, json, with_header};
use crate::world::contents::Contents;

const PAGE: usize = 100;

pub(crate) struct AppConfiguration;

impl Service for AppConfiguration {
    fn new_contents(&self, _: &config::Resource) -> Result<Box<dyn Contents>, Error> {
        Ok(Box::new(Store::default()))
    }

    fn answer(&self, visit: &mut Visit<'_>, call: &mut Call) -> Answer {
        let key = call.path().strip_prefix("/kv/");
        let verb = match (call.method(), key) {
            ("GET" | "HEAD", _) if key.is_some() || call.path() == "/kv" => "read",
            ("PUT", Some(_)) => "write",
            ("DELETE", Some(_)) => "delete",
            _ => return Err(Refusal::no_route()),
        };
        if let Ok(token) = call.bearer() {
            let action = format!("Microsoft.AppConfiguration/configurationStores/keyValues/{verb}");
            visit.authorize_entra(
                token,
                Action::new(&action, Plane::Data),
                &visit.resource.scope,
            )?;
        } else {
            hmac::authorize(visit, call)?;
        }
        let version = call
            .query("api-version")
            .ok_or_else(|| Refusal::new(400, "api-version is missing"))?;
        let store = visit.resource.contents::<Store>()?;
        match (verb, key) {
            ("read", Some(key)) => get(store, &percent_decode_str(key).decode_utf8_lossy(), call),
            ("read", None) => list(store, &version, call),
            _ => Err(Refusal::not_emulated(
                "changes by this route; use the control path /settings",
            )),
        }
    }

    fn word(&self, _: &Visit<'_>, _: &Call, answer: Answer) -> Response {
        answer.unwrap_or_else(|refusal| match refusal.status {
            401 if refusal.code.starts_with(char::is_uppercase) => {
                let reason = format!(
                    r#"error="invalid_token" error_description="{}""#,
                    refusal.code
                );
                with_header(
                    empty(401),
                    "www-authenticate",
                    &format!("HMAC-SHA256 {reason}, Bearer"),
                )
            }
            401 => with_header(empty(401), "www-authenticate", "HMAC-SHA256, Bearer"),
            403 | 404 => empty(refusal.status),
            status => problem(status, "invalid-argument", &refusal.reason),
        })
    }

    fn word_firewall(&self) -> Response {
        problem(
            403,
            "ip-address-rejected",
            "Access to this resource is governed by a network access policy.",
        )
    }
}

fn get(store: &Store, key: &str, call: &Call) -> Answer {
    let label = call
        .query("label")
        .filter(|label| !label.is_empty() && label != "\0");
    let item = store.items.get(&(key.to_owned(), label));
    let item = item.ok_or_else(|| Refusal::new(404, "the store has no such setting"))?;
    Ok(unless_unchanged(call, &item.etag, "kv", &item.to_json()))
}

fn list(store: &Store, version: &str, call: &Call) -> Answer {
    let keys = Filter::parse(call.query("key").as_deref())?;
    let labels = Filter::parse(call.query("label").as_deref())?;
    let skip = call
        .query("after")
        .map_or(Ok(0), |after| after.parse::<usize>());
    let skip = skip.map_err(|_| Refusal::new(400, "After is not from a link of this store"))?;
    let is_wanted = |item: &&Item| {
        keys.matches(&item.key) && labels.matches(item.label.as_deref().unwrap_or_default())
    };
    let mut rest = store.items.values().filter(is_wanted).skip(skip);
    let page = Vec::from_iter(rest.by_ref().take(PAGE));
    let next = rest.next().map(|_| next_link(call, version, skip + PAGE));

    let etags = String::from_iter(page.iter().map(|item| item.etag.as_str()));
    let etag = token_signing::app_configuration::content_hash(etags.as_bytes());
    let items = Value::from_iter(page.into_iter().map(Item::to_json));
    let Some(next) = next else {
        return Ok(unless_unchanged(
            call,
            &etag,
            "kvset",
            &json!({ "etag": etag, "items": items }),
        ));
    };
    let body = json!({ "etag": etag, "items": items, "@nextLink": next });
    Ok(with_header(
        unless_unchanged(call, &etag, "kvset", &body),
        "link",
        &format!(r#"<{next}>; rel="next""#),
    ))
}

fn next_link(call: &Call, version: &str, after: usize) -> String {
    let encoded = |text: &str| utf8_percent_encode(text, NON_ALPHANUMERIC).to_string();
    let filters =
        ["key", "label"].map(|name| Some(format!("{name}={}&", encoded(&call.query(name)?))));
    let filters = String::from_iter(filters.into_iter().flatten());
    format!(
        "/kv?{filters}api-version={}&after={after}",
        encoded(version).replace("%2D", "-")
    )
}

fn unless_unchanged(call: &Call, etag: &str, kind: &str, body: &Value) -> Response {
    let is_unchanged = call
        .header("if-none-match")
        .is_some_and(|known| known.trim_matches('"') == etag);
    let content_type = format!("application/vnd.microsoft.appconfig.{kind}+json; charset=utf-8");
    let response = if is_unchanged {
        empty(304)
    } else {
        with_header(json(200, body), "content-type", &content_type)
    };
    with_header(response, "etag", &format!("\"{etag}\""))
}

fn problem(status: u16, kind: &str, title: &str) -> Response {
    let body = json!({ "type": format!("https://azconfig.io/errors/{kind}"), "title": title, "status": status });
    with_header(
        json(status, &body),
        "content-type",
        "application/problem+json; charset=utf-8",
    )
}
