use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use entra_credential::*;
use hubauth_http::http;
use rustls_pki_types::PrivateKeyDer;
use rustls_pki_types::pem::PemObject;
use serde_json::json;
use token_signing::jwt::Claims;
use token_signing::rsa::{Algorithm, PrivateKey, PublicKey};
use token_signing::{Problem, ProblemKind};

const TENANT: &str = "11111111-2222-3333-4444-555555555555";
const HOST: &str = "login.microsoftonline.com";
const HOUR: u64 = 3600;

/// A tenant that publishes one signing key under an id that can change.
#[derive(Clone, Default)]
struct Tenant {
    now: Arc<AtomicU64>,
    /// With `None`, Entra ID is down.
    key_id: Arc<Mutex<Option<&'static str>>>,
    /// Whether the id stands for another key than the one that signs.
    is_key_replaced: Arc<AtomicBool>,
}

fn key() -> PrivateKey {
    let der = PrivateKeyDer::from_pem_slice(include_bytes!("data/pkcs8.pem")).unwrap();
    PrivateKey::from_der(der.secret_der()).unwrap()
}

fn token(key_id: &str, issuer_host: &str) -> Secret {
    signed(key_id, &claims(issuer_host, "object", UnixTime::LATEST))
}

fn claims(issuer_host: &str, object_id: &str, expires_at: UnixTime) -> Claims {
    let mut claims = Claims::new("api://app", expires_at);
    claims
        .text("iss", &format!("https://{issuer_host}/{TENANT}/v2.0"))
        .text("tid", TENANT);
    claims.text("oid", object_id).text("azp", "client");
    claims
}

fn signed(key_id: &str, claims: &Claims) -> Secret {
    key()
        .sign(Algorithm::Rs256, [("kid", key_id.into())], claims)
        .unwrap()
}

impl Tenant {
    fn publish(&self, key_id: Option<&'static str>) {
        *self.key_id.lock().unwrap() = key_id;
    }

    fn validator(&self, cloud: Cloud) -> TokenValidator {
        let Self {
            now,
            key_id,
            is_key_replaced,
        } = self.clone();
        let http = HttpClient::from_fn(move |_| {
            let public_key = match is_key_replaced.load(Ordering::SeqCst) {
                true => PublicKey::new(vec![0xff; 256], vec![1, 0, 1]),
                false => key().public_key(),
            };
            let (status, body) = match *key_id.lock().unwrap() {
                Some(id) => (200, json!({ "keys": [public_key.to_jwk(id)] }).to_string()),
                None => (503, String::new()),
            };
            std::future::ready(Ok(http::Response::builder()
                .status(status)
                .body(body.into())
                .unwrap()))
        });
        let clock = Clock::from_fn(move || UnixTime::from_secs(now.load(Ordering::SeqCst)));
        let options = Options::new()
            .environment(Environment::empty())
            .cloud(cloud);
        let options = options.http_client(http).clock(clock);
        TokenValidator::new(Requirements::new(TENANT, "api://app"), &options).unwrap()
    }
}

#[tokio::test(start_paused = true)]
async fn stale_keys_are_renewed_first_and_serve_only_if_that_fails() {
    let tenant = Tenant::default();
    let validator = tenant.validator(Cloud::Public);
    let token = token("old", "login.microsoftonline.com");
    let rows = [
        (0, Some("old"), true),
        (23 * HOUR, Some("new"), false),
        (25 * HOUR, Some("old"), true),
        (27 * HOUR, None, true),
        // A failure is no excuse for the next caller, once Entra ID is back.
        (27 * HOUR + 60, Some("new"), false),
    ];
    for (now, published, is_accepted) in rows {
        tenant.now.store(now, Ordering::SeqCst);
        tenant.publish(published);
        let outcome = validator.validate(token.expose_secret()).await;
        let expected = (!is_accepted).then_some(ProblemKind::BadSignature);
        assert_eq!(refusal(outcome), expected, "at {now}");
    }
}

#[tokio::test]
async fn a_token_in_china_may_name_either_of_that_clouds_hosts() {
    let tenant = Tenant::default();
    tenant.publish(Some("k"));
    let rows = [
        (Cloud::China, "login.partner.microsoftonline.cn", true),
        (Cloud::China, "login.chinacloudapi.cn", true),
        (Cloud::China, "login.microsoftonline.com", false),
        (Cloud::Public, "login.partner.microsoftonline.cn", false),
    ];
    for (cloud, host, is_accepted) in rows {
        let outcome = tenant
            .validator(cloud)
            .validate(token("k", host).expose_secret())
            .await;
        let expected = (!is_accepted).then_some(ProblemKind::WrongIssuer);
        assert_eq!(refusal(outcome), expected, "{cloud:?} {host}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_remembered_token_is_still_held_to_its_times() {
    let tenant = Tenant::default();
    tenant.publish(Some("k"));
    let validator = tenant.validator(Cloud::Public);
    let mut claims = claims(HOST, "object", UnixTime::from_secs(200));
    let token = signed("k", claims.time("nbf", UnixTime::from_secs(100)));
    // The clock also goes back once.
    for (now, expected) in [
        (99, Some(ProblemKind::NotYetValid)),
        (100, None),
        (199, None),
        (200, Some(ProblemKind::Expired)),
        (99, Some(ProblemKind::NotYetValid)),
    ] {
        tenant.now.store(now, Ordering::SeqCst);
        let outcome = validator.validate(token.expose_secret()).await;
        assert_eq!(refusal(outcome), expected, "at {now}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_remembered_token_ends_with_its_key() {
    let old = token("old", HOST);
    let tenant = Tenant::default();
    let accepted_once = async || {
        tenant.publish(Some("old"));
        let validator = tenant.validator(Cloud::Public);
        validator.validate(old.expose_secret()).await.unwrap();
        validator
    };

    // Another caller's new key id brings the news early.
    let validator = accepted_once().await;
    tenant.publish(Some("new"));
    validator
        .validate(token("new", HOST).expose_secret())
        .await
        .unwrap();
    let outcome = validator.validate(old.expose_secret()).await;
    assert_eq!(refusal(outcome), Some(ProblemKind::BadSignature));

    let validator = accepted_once().await;
    tenant.is_key_replaced.store(true, Ordering::SeqCst);
    tenant.now.store(HOUR, Ordering::SeqCst);
    let outcome = validator.validate(old.expose_secret()).await;
    assert_eq!(refusal(outcome), Some(ProblemKind::BadSignature));
}

#[tokio::test]
async fn no_part_of_a_remembered_token_vouches_for_another() {
    let tenant = Tenant::default();
    tenant.publish(Some("k"));
    let validator = tenant.validator(Cloud::Public);
    let tokens = ["alice", "bob"].map(|id| signed("k", &claims(HOST, id, UnixTime::LATEST)));
    for _ in 0..2 {
        for (token, id) in tokens.iter().zip(["alice", "bob"]) {
            assert_eq!(
                validator
                    .validate(token.expose_secret())
                    .await
                    .unwrap()
                    .object_id(),
                id
            );
        }
    }
    let [alice, bob] = tokens
        .each_ref()
        .map(|token| token.expose_secret().rsplit_once('.').unwrap());
    for forged in [format!("{}.{}", bob.0, alice.1), format!("{}.", alice.0)] {
        let refusal = validator.validate(&forged).await.unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Unauthorized);
    }
}

/// Why a token was refused, if it was.
fn refusal(outcome: Result<Caller, Error>) -> Option<ProblemKind> {
    let error = outcome.err()?;
    assert_eq!(error.kind(), ErrorKind::Unauthorized, "{error}");
    let problem = std::error::Error::source(&error)
        .unwrap()
        .downcast_ref::<Problem>();
    Some(problem.unwrap().kind())
}
