//! A tenant in memory, which signs whatever claims a test needs.

use axum::http::Response;
use hubauth_axum::entra::{Environment, HttpClient, Options, Requirements, TokenValidator};
use serde_json::{Value, json};
use token_signing::UnixTime;
use token_signing::jwt::Claims;
use token_signing::rsa::{Algorithm, PrivateKey};

const TENANT: &str = "aaaaaaaa-0000-0000-0000-000000000001";
/// The backend's client id, which is also the audience of its ID tokens.
const BACKEND: &str = "bbbbbbbb-0000-0000-0000-000000000002";
pub(crate) const USER: &str = "cccccccc-0000-0000-0000-000000000003";

pub(crate) struct Directory(PrivateKey);

impl Directory {
    pub(crate) fn new() -> Self {
        let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256).unwrap();
        Self(PrivateKey::from_der(&key.serialize_der()).unwrap())
    }

    pub(crate) fn validator(&self) -> TokenValidator {
        let keys = json!({ "keys": [self.0.public_key().to_jwk("k")] }).to_string();
        let http = HttpClient::from_fn(move |_| {
            std::future::ready(Ok(Response::new(keys.clone().into())))
        });
        let options = Options::new()
            .environment(Environment::empty())
            .http_client(http);
        TokenValidator::new(Requirements::new(TENANT, BACKEND), &options).unwrap()
    }

    /// An `Authorization` header for [`USER`]. A value in `extra` is a string or a list of them.
    pub(crate) fn bearer(&self, extra: &Value) -> String {
        let mut claims = Claims::new(BACKEND, UnixTime::from_secs(4_000_000_000));
        claims.text(
            "iss",
            &format!("https://login.microsoftonline.com/{TENANT}/v2.0"),
        );
        claims.text("tid", TENANT).text("oid", USER);
        for (name, value) in extra.as_object().unwrap() {
            match value.as_array() {
                Some(list) => claims.list(name, list.iter().map(|item| item.as_str().unwrap())),
                None => claims.text(name, value.as_str().unwrap()),
            };
        }
        let token = self
            .0
            .sign(Algorithm::Rs256, [("kid", json!("k"))], &claims)
            .unwrap();
        format!("Bearer {}", token.expose_secret())
    }
}
