//! Finding the token in whatever a user has pasted.

use hubauth_core::Secret;
use hubauth_text::strip_prefix_any_case;
use percent_encoding::percent_decode_str;
use serde_json::Value;

use crate::Target;

pub(super) struct Pasted {
    pub(super) token: Secret,
    /// The URL that came with it, which no longer holds it.
    pub(super) url: Option<String>,
}

impl Pasted {
    pub(super) fn read(text: &str) -> Self {
        let text = text.trim().trim_matches(['"', '\'']);

        // A negotiate reply has the token in one of its fields.
        let json: Value = serde_json::from_str(text).unwrap_or_default();
        let field = |name: &str| json.get(name).and_then(Value::as_str);
        let in_json = ["accessToken", "token", "authorization"]
            .into_iter()
            .find_map(field);
        let text = in_json.unwrap_or(text);

        if let Some(token) = token_in_query(text) {
            let is_url = Target::parse(text).is_some();
            return Self {
                token,
                url: is_url.then(|| without_tokens(text)),
            };
        }
        Self {
            token: without_header_name(text).into(),
            url: field("url").map(without_tokens),
        }
    }
}

/// `url` in a form that a message can quote.
pub(super) fn without_tokens(url: &str) -> String {
    let url = url.trim();
    let (base, query) = url.split_once('?').unwrap_or((url, ""));
    // `sig` is what is left of a shared access signature that was not encoded.
    let is_token = |pair: &str| token_in_pair(pair).is_some() || pair.starts_with("sig=");
    let kept: Vec<_> = query
        .split('&')
        .filter(|pair| !pair.is_empty() && !is_token(pair))
        .collect();
    if kept.is_empty() {
        return base.to_owned();
    }
    format!("{base}?{}", kept.join("&"))
}

/// The decoded token in a URL's query, or in a query alone.
fn token_in_query(text: &str) -> Option<Secret> {
    let query = match Target::parse(text) {
        Some(url) => url.path_and_query().split_once('?')?.1,
        None => text,
    };
    let encoded = query.split('&').find_map(token_in_pair)?;
    // Some of Relay's clients write the blank after `SharedAccessSignature` as `+`.
    let encoded = Secret::from(encoded.replace('+', " "));
    let decoded = percent_decode_str(encoded.expose_secret()).decode_utf8_lossy();
    Some(decoded.into_owned().into())
}

fn token_in_pair(pair: &str) -> Option<&str> {
    let names = ["access_token=", "sb-hc-token="];
    names
        .into_iter()
        .find_map(|name| strip_prefix_any_case(pair, name))
}

fn without_header_name(mut text: &str) -> &str {
    for prefix in ["ServiceBusAuthorization:", "Authorization:", "Bearer "] {
        if let Some(rest) = strip_prefix_any_case(text, prefix) {
            text = rest.trim_start();
        }
    }
    text
}
