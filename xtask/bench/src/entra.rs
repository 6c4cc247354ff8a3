//! Validating a managed identity's Entra token and reading who calls, as an upstream route does.

use std::collections::HashMap;
use std::hint::black_box;
use std::time::Duration;

use anyhow::{Context, Result};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use entra_credential::{Clock, Environment, HttpClient, Options, Requirements, TokenValidator};
use futures_util::FutureExt;
use ring::signature::{RSA_PKCS1_2048_8192_SHA256, RsaPublicKeyComponents};
use serde::Deserialize;
use serde_json::json;
use signalr_auth::http;
use token_signing::entra::KeySet;
use token_signing::jwt::Claims;
use token_signing::rsa::{Algorithm, PrivateKey};

use crate::checked;
use crate::tokens::TENANT;

const AUDIENCE: &str = "api://22222222-3333-4444-8555-666666666666";
const OBJECT_ID: &str = "33333333-4444-4555-8666-777777777777";
const CLIENT_ID: &str = "44444444-5555-4666-8777-888888888888";
const KEY_ID: &str = "made-up-key-id-of-usual-size";
const RESOURCE: &str = "/subscriptions/55555555-6666-4777-8888-999999999999/resourcegroups/rg\
                        /providers/Microsoft.SignalRService/WebPubSub/demo";
/// Twice as many as a validator remembers, so that none is remembered when its turn comes again.
const DISTINCT_TOKENS: usize = 2048;

/// A tenant with a new 2,048-bit key.
#[derive(Debug)]
pub struct Issuer(PrivateKey);

/// What jsonwebtoken's caller has to read: who calls, and from which tenant.
#[derive(Deserialize)]
struct Caller {
    tid: String,
    oid: String,
    appid: String,
}

impl Issuer {
    /// Makes the key.
    pub fn new() -> Result<Self> {
        let pair = rcgen::KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256)?;
        Ok(Self(PrivateKey::from_der(pair.serialized_der())?))
    }

    /// A version 1 token, with the claims that a managed identity's has.
    pub fn token(&self, serial: usize) -> Result<String> {
        let now = Clock::system().now();
        let mut claims = Claims::new(AUDIENCE, now.saturating_add(Duration::from_secs(86_400)));
        claims
            .text("iss", &issuer())
            .time("iat", now)
            .time("nbf", now);
        claims
            .text("aio", &"a".repeat(44))
            .text("appid", CLIENT_ID)
            .text("appidacr", "2");
        claims
            .text("idp", &issuer())
            .text("idtyp", "app")
            .text("oid", OBJECT_ID);
        claims
            .text("rh", &"r".repeat(60))
            .text("sub", OBJECT_ID)
            .text("tid", TENANT);
        claims
            .text("uti", &format!("{serial:022}"))
            .text("ver", "1.0")
            .text("xms_mirid", RESOURCE);
        let header = [("x5t", KEY_ID.into()), ("kid", KEY_ID.into())];
        Ok(self
            .0
            .sign(Algorithm::Rs256, header, &claims)?
            .expose_secret()
            .to_owned())
    }

    /// Tokens that are each new to a validator when they are taken in turn.
    pub fn distinct_tokens(&self) -> Result<Vec<String>> {
        (0..DISTINCT_TOKENS)
            .map(|serial| self.token(serial))
            .collect()
    }

    /// A validator that gets the tenant's keys from memory.
    pub fn validator(&self) -> Result<TokenValidator> {
        let keys = json!({ "keys": [self.0.public_key().to_jwk(KEY_ID)] }).to_string();
        let http = HttpClient::from_fn(move |_| {
            std::future::ready(Ok(http::Response::new(keys.clone().into())))
        });
        let options = Options::new()
            .environment(Environment::empty())
            .http_client(http);
        Ok(TokenValidator::new(requirements(), &options)?)
    }

    /// `TokenValidator` on the next of `tokens`, with the keys in hand.
    pub fn validate<'a>(&self, tokens: &'a [String]) -> Result<impl FnMut() -> bool + use<'a>> {
        let validator = self.validator()?;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .build()?;
        runtime.block_on(validator.validate(tokens.last().context("no token")?))?;
        in_turn(tokens, move |token| {
            let caller = validator
                .validate(token)
                .now_or_never()
                .and_then(Result::ok);
            caller.is_some_and(|caller| is_expected(&caller))
        })
    }

    /// `Requirements::validate`, which like jsonwebtoken is handed the keys and remembers nothing.
    pub fn validate_with_keys<'a>(
        &self,
        tokens: &'a [String],
    ) -> Result<impl FnMut() -> bool + use<'a>> {
        let keys = KeySet::from_iter([(KEY_ID.to_owned(), self.0.public_key())]);
        let requirements = requirements();
        in_turn(tokens, move |token| {
            let caller = requirements.validate(token, &keys, Clock::system().now());
            caller.is_ok_and(|caller| is_expected(&caller))
        })
    }

    /// The same by jsonwebtoken, which picks the key by the token's header too.
    pub fn validate_jsonwebtoken<'a>(
        &self,
        tokens: &'a [String],
    ) -> Result<impl FnMut() -> bool + use<'a>> {
        let jwk = serde_json::from_value(self.0.public_key().to_jwk(KEY_ID))?;
        let keys = HashMap::from([(KEY_ID, jsonwebtoken::DecodingKey::from_jwk(&jwk)?)]);
        let mut validation = jsonwebtoken::Validation::new(jsonwebtoken::Algorithm::RS256);
        validation.set_audience(&[AUDIENCE]);
        validation.set_issuer(&[issuer()]);
        validation.validate_nbf = true;
        let read = move |token: &str| {
            let key = keys.get(jsonwebtoken::decode_header(token).ok()?.kid?.as_str())?;
            Some(
                jsonwebtoken::decode::<Caller>(token, key, &validation)
                    .ok()?
                    .claims,
            )
        };
        in_turn(tokens, move |token| {
            read(token).is_some_and(|caller| {
                caller.tid == TENANT && caller.oid == OBJECT_ID && caller.appid == CLIENT_ID
            })
        })
    }

    /// ring's check of one token's signature, and nothing else.
    pub fn bare_rsa(&self) -> Result<impl FnMut() -> bool + use<>> {
        let token = self.token(0)?;
        let (signed, signature) = token.rsplit_once('.').context("not a JWT")?;
        let (signed, signature) = (signed.to_owned(), URL_SAFE_NO_PAD.decode(signature)?);
        let modulus = self.0.public_key().modulus().to_vec();
        let key = RsaPublicKeyComponents {
            n: modulus,
            e: vec![1, 0, 1],
        };
        checked(move || {
            key.verify(
                &RSA_PKCS1_2048_8192_SHA256,
                black_box(signed.as_bytes()),
                &signature,
            )
            .is_ok()
        })
    }
}

fn requirements() -> Requirements {
    Requirements::new(TENANT, AUDIENCE).callers([OBJECT_ID])
}

fn is_expected(caller: &entra_credential::Caller) -> bool {
    caller.object_id() == OBJECT_ID && caller.client_id() == Some(CLIENT_ID)
}

fn issuer() -> String {
    format!("https://sts.windows.net/{TENANT}/")
}

fn in_turn(tokens: &[String], is_accepted: impl Fn(&str) -> bool) -> Result<impl FnMut() -> bool> {
    let mut tokens = tokens.iter().cycle();
    checked(move || {
        tokens
            .next()
            .is_some_and(|token| is_accepted(black_box(token)))
    })
}
