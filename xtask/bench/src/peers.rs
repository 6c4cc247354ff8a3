//! The jobs of [`tokens`] by jsonwebtoken and jwt-compact, with their keys and headers prepared.

use std::hint::black_box;

use anyhow::{Result, ensure};
use jwt_compact::alg::{Hs256, Hs256Key};
use jwt_compact::{AlgorithmExt, TimeOptions, UntrustedToken};
use serde::{Deserialize, Serialize};
use signalr_auth::{Clock, NegotiateReply};
use token_signing::{Key, jwt};

use crate::checked;
use crate::tokens::{self, AUDIENCE, EMAIL, KEY, PLAN, ROLES, TENANT, USER};

/// What jsonwebtoken signs. With `None`, the application's own claims are left out.
#[derive(Serialize)]
struct AllClaims<'a> {
    aud: &'a str,
    exp: u64,
    nbf: u64,
    iat: u64,
    #[serde(rename = "asrs.s.uid")]
    uid: &'a str,
    nameid: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    email: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tenant: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    plan: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    role: Option<[&'a str; 3]>,
}

/// What jwt-compact signs. It adds the times itself.
#[derive(Serialize)]
struct UntimedClaims<'a> {
    aud: &'a str,
    #[serde(rename = "asrs.s.uid")]
    uid: &'a str,
    nameid: &'a str,
}

/// Only what a verifier has to read, so that the peers do no needless work.
#[derive(Deserialize)]
struct User {
    nameid: String,
}

/// jwt-compact leaves the audience to its caller.
#[derive(Deserialize)]
struct UserAndAudience {
    aud: String,
    nameid: String,
}

type Signed = jsonwebtoken::errors::Result<String>;

/// A token with a user id, by jsonwebtoken.
pub fn sign_jsonwebtoken() -> Result<impl Fn() -> Signed> {
    let sign = jsonwebtoken_signer(false)?;
    ensure_same_claims(&sign()?, &tokens::sign()?()?)?;
    Ok(sign)
}

/// A token with a user id and six more claims, by jsonwebtoken.
pub fn sign_claims_jsonwebtoken() -> Result<impl Fn() -> Signed> {
    let sign = jsonwebtoken_signer(true)?;
    ensure_same_claims(&sign()?, &tokens::sign_claims()?()?)?;
    Ok(sign)
}

fn jsonwebtoken_signer(has_own_claims: bool) -> Result<impl Fn() -> Signed> {
    let key = jsonwebtoken::EncodingKey::from_secret(KEY.as_bytes())?;
    let header = jsonwebtoken::Header::default();
    Ok(move || {
        let now = Clock::system().now().as_secs();
        let user = black_box(USER);
        let claims = AllClaims {
            aud: AUDIENCE,
            exp: now + 3600,
            nbf: now,
            iat: now,
            uid: user,
            nameid: user,
            email: has_own_claims.then(|| black_box(EMAIL)),
            tenant: has_own_claims.then(|| black_box(TENANT)),
            plan: has_own_claims.then(|| black_box(PLAN)),
            role: has_own_claims.then(|| black_box(ROLES)),
        };
        jsonwebtoken::encode(&header, &claims, &key)
    })
}

/// A token with a user id, by jwt-compact.
pub fn sign_jwt_compact() -> Result<impl Fn() -> Result<String, jwt_compact::CreationError>> {
    let key = Hs256Key::new(KEY);
    let header = jwt_compact::Header::empty().with_token_type("JWT");
    let times = TimeOptions::default();
    let sign = move || {
        let user = black_box(USER);
        let own = UntimedClaims {
            aud: AUDIENCE,
            uid: user,
            nameid: user,
        };
        let mut claims = jwt_compact::Claims::new(own)
            .set_duration_and_issuance(&times, chrono::Duration::hours(1));
        claims.not_before = claims.issued_at;
        Hs256.token(&header, &claims, &key)
    };
    ensure_same_claims(&sign()?, &tokens::sign()?()?)?;
    Ok(sign)
}

/// jsonwebtoken checks signature, times and audience, and reads the user.
pub fn verify_jsonwebtoken() -> Result<impl FnMut() -> bool> {
    let key = jsonwebtoken::DecodingKey::from_secret(KEY.as_bytes())?;
    let token = tokens::token()?;
    let mut validation = jsonwebtoken::Validation::default();
    validation.set_audience(&[AUDIENCE]);
    validation.validate_nbf = true;
    checked(move || {
        jsonwebtoken::decode::<User>(black_box(token.expose_secret()), &key, &validation)
            .is_ok_and(|read| read.claims.nameid == USER)
    })
}

/// jwt-compact checks signature, times and audience, and reads the user.
pub fn verify_jwt_compact() -> Result<impl FnMut() -> bool> {
    let key = Hs256Key::new(KEY);
    let token = tokens::token()?;
    let times = TimeOptions::default();
    let verify = move || -> Result<bool> {
        let untrusted = UntrustedToken::new(black_box(token.expose_secret()))?;
        let verified = Hs256
            .validator::<UserAndAudience>(&key)
            .validate(&untrusted)?;
        let claims = verified
            .claims()
            .validate_expiration(&times)?
            .validate_maturity(&times)?;
        Ok(claims.custom.aud == AUDIENCE && claims.custom.nameid == USER)
    };
    checked(move || verify().unwrap_or(false))
}

/// The times may be a second apart, so only their presence is compared.
fn ensure_same_claims(theirs: &str, ours: &NegotiateReply) -> Result<()> {
    let verifier = jwt::Verifier::new([Key::new(KEY)]);
    let claims_of = |token: &str| -> Result<_> {
        let mut claims = verifier
            .verify(token, AUDIENCE, Clock::system().now())?
            .claims()
            .clone();
        let times = ["exp", "nbf", "iat"].map(|name| claims.remove(name).is_some());
        Ok((claims, times))
    };
    ensure!(
        claims_of(theirs)? == claims_of(ours.token().expose_secret())?,
        "the two tokens differ in their claims"
    );
    Ok(())
}
