//! Validation of Microsoft Entra ID access tokens, given the tenant's keys. To fetch and cache the
//! keys as well, use `entra_credential::TokenValidator`.

pub(crate) mod steps;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use hubauth_hosts::clouds::PUBLIC;
use serde_json::Value;

use self::steps::Presented;
use crate::jwt::Payload;
use crate::jwt::compact::BASE64URL;
use crate::rsa::{Algorithm, PublicKey};
use crate::{Problem, ProblemKind, UnixTime};

/// A tenant's signing keys, by `kid`.
#[derive(Debug, Clone)]
pub struct KeySet(HashMap<String, PublicKey>);

impl KeySet {
    /// Reads a JSON Web Key Set. Keys that are not RSA signing keys are passed over.
    pub fn from_jwks(json: &[u8]) -> Result<Self, Problem> {
        let jwks: Value = serde_json::from_slice(json).unwrap_or_default();
        let keys = jwks
            .get("keys")
            .and_then(Value::as_array)
            .into_iter()
            .flatten();
        let keys: Self = keys.filter_map(signing_key).collect();
        if keys.0.is_empty() {
            return Err(Problem::malformed(
                "expected a JSON Web Key Set with an RSA signing key",
            ));
        }
        Ok(keys)
    }

    /// Whether it has the key `id`.
    pub fn contains(&self, id: &str) -> bool {
        self.0.contains_key(id)
    }
}

impl FromIterator<(String, PublicKey)> for KeySet {
    fn from_iter<I: IntoIterator<Item = (String, PublicKey)>>(keys: I) -> Self {
        Self(keys.into_iter().collect())
    }
}

fn signing_key(jwk: &Value) -> Option<(String, PublicKey)> {
    let text = |name| jwk.get(name).and_then(Value::as_str);
    let number = |name| BASE64URL.decode(text(name)?.trim_end_matches('=')).ok();
    if text("kty")? != "RSA" || text("use").is_some_and(|purpose| purpose != "sig") {
        return None;
    }
    let key = PublicKey::new(number("n")?, number("e")?);
    Some((text("kid")?.to_owned(), key))
}

/// What a token must say to be accepted.
#[derive(Debug, Clone)]
#[must_use]
pub struct Requirements {
    tenant_id: String,
    audiences: Vec<String>,
    issuers: Vec<String>,
    has_own_issuers: bool,
    callers: Option<Vec<String>>,
    leeway: Duration,
}

impl Requirements {
    /// Tokens that the public cloud issued in the tenant with the GUID `tenant_id`, for `audience`.
    pub fn new(tenant_id: &str, audience: impl Into<String>) -> Self {
        let tenant_id = tenant_id.to_ascii_lowercase();
        let issuers = vec![
            format!("{}/{tenant_id}/", PUBLIC.version_1_issuer),
            format!("{}/{tenant_id}/v2.0", PUBLIC.authority),
        ];
        let audiences = vec![audience.into()];
        Self {
            tenant_id,
            audiences,
            issuers,
            has_own_issuers: false,
            callers: None,
            leeway: Duration::ZERO,
        }
    }

    /// Accepts another audience too, such as an app's client id beside its ID URI.
    pub fn or_audience(mut self, audience: impl Into<String>) -> Self {
        self.audiences.push(audience.into());
        self
    }

    /// Replaces the issuers, for another cloud.
    pub fn issuers(self, issuers: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            issuers: issuers.into_iter().map(Into::into).collect(),
            has_own_issuers: true,
            ..self
        }
    }

    /// Accepts only callers with one of these object ids or client ids. Without this, any app of
    /// the tenant that can get a token for the audience is accepted.
    pub fn callers(self, ids: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            callers: Some(ids.into_iter().map(Into::into).collect()),
            ..self
        }
    }

    /// Tolerates clocks that differ by up to `leeway`.
    pub fn leeway(self, leeway: Duration) -> Self {
        Self { leeway, ..self }
    }

    /// The tenant.
    pub fn tenant_id(&self) -> &str {
        &self.tenant_id
    }

    /// Checks the RS256 signature, times, audience, issuer, tenant and caller, and that this is an
    /// access token rather than an ID token.
    ///
    /// # Errors
    ///
    /// The first of those checks that fails, as a [`Problem`] whose kind names it.
    pub fn validate(&self, token: &str, keys: &KeySet, now: UnixTime) -> Result<Caller, Problem> {
        self.validate_presented(&Presented::parse(token)?, keys, now)
    }

    /// Like [`validate`](Self::validate), without reading the header again.
    fn validate_presented(
        &self,
        token: &Presented<'_>,
        keys: &KeySet,
        now: UnixTime,
    ) -> Result<Caller, Problem> {
        token.header.require(Algorithm::Rs256.as_str())?;
        let Some(key) = token.key_id().and_then(|id| keys.0.get(id)) else {
            let message = "the token's kid names none of the tenant's signing keys";
            return Err(Problem::new(ProblemKind::BadSignature, message));
        };
        key.check_signature(Algorithm::Rs256, &token.parts)?;
        // No claim is read until the signature holds.
        let audiences = |found: &[&str]| self.check_audiences(found);
        let payload = Payload::accept(token.parts.payload, now, self.leeway, audiences)?;
        let caller = Caller(Arc::new(payload));
        self.check_issuer(&caller)?;
        self.check_caller(&caller)?;
        Ok(caller)
    }

    fn check_issuer(&self, caller: &Caller) -> Result<(), Problem> {
        let issuer = caller.0.text("iss").unwrap_or("none");
        let is_known_issuer = self.issuers.iter().any(|known| known == issuer);
        if !is_known_issuer || caller.tenant_id() != self.tenant_id {
            let message = format!(
                "expected a token of tenant {} from {}, found tenant {} and issuer {issuer}; across \
                 tenants, ask the resource's tenant for the token",
                self.tenant_id,
                self.issuers.join(" or "),
                caller.tenant_id(),
            );
            return Err(Problem::new(ProblemKind::WrongIssuer, message));
        }
        Ok(())
    }

    fn check_caller(&self, caller: &Caller) -> Result<(), Problem> {
        let object_id = caller.object_id();
        let client_id = caller.client_id().unwrap_or_default();
        if object_id.is_empty() {
            return Err(Problem::malformed("the token names no caller in oid"));
        }
        if client_id.is_empty() || caller.is_of_sign_in() {
            return Err(Problem::malformed(
                "expected an access token, which names its app in appid or azp; this looks like an \
                 ID token, which only shows that somebody signed in",
            ));
        }
        let is_caller =
            |id: &String| id.eq_ignore_ascii_case(object_id) || id.eq_ignore_ascii_case(client_id);
        if let Some(allowed) = &self.callers
            && !allowed.iter().any(is_caller)
        {
            let message = format!("object {object_id} is not among the allowed callers");
            return Err(Problem::new(ProblemKind::WrongCaller, message));
        }
        Ok(())
    }

    fn check_audiences(&self, found: &[&str]) -> Result<(), Problem> {
        // Some SDKs ask for `https://resource//.default`, which leaves a slash on the audience.
        let same = |a: &str, b: &str| a.trim_end_matches('/') == b.trim_end_matches('/');
        let is_found = |wanted: &String| found.iter().any(|audience| same(wanted, audience));
        if self.audiences.iter().any(is_found) {
            return Ok(());
        }
        Err(Problem::wrong_audience(&self.audiences.join(" or "), found))
    }
}

/// Who a validated token stands for. Clones are cheap.
#[derive(Debug, Clone)]
pub struct Caller(Arc<Payload>);

impl Caller {
    /// An ID token has the same signer and issuer, and for an app that is its own API the same
    /// audience. `scp` and `roles` do not tell them apart: a managed identity may have neither.
    /// OpenID Connect lets an ID token have `azp` too, so its own claims are looked for.
    fn is_of_sign_in(&self) -> bool {
        let has = |claim| self.0.has(claim);
        has("at_hash") || has("c_hash") || (has("nonce") && !has("scp"))
    }

    /// `tid`.
    pub fn tenant_id(&self) -> &str {
        self.0.text("tid").unwrap_or_default()
    }

    /// `oid`: the principal that roles are assigned to.
    pub fn object_id(&self) -> &str {
        self.0.text("oid").unwrap_or_default()
    }

    /// The calling app: `appid` in a version 1 token, `azp` in version 2.
    pub fn client_id(&self) -> Option<&str> {
        self.0.text("appid").or_else(|| self.0.text("azp"))
    }

    /// `groups`. Entra ID lists them only if the resource asks, and only up to 200, so an empty
    /// list does not mean none. An app may also be set to get only some groups, or names for ids.
    pub fn groups(&self) -> Vec<&str> {
        self.0.list("groups")
    }

    /// Every claim.
    pub fn payload(&self) -> &Payload {
        &self.0
    }
}
