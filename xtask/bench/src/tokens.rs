//! Signing and verifying, ours and the peers', on the same claims.

use std::hint::black_box;

use anyhow::{Context, Result, ensure};
use hmac::{Hmac, KeyInit, Mac};
use serde::{Deserialize, Serialize};
use sha2::Sha256;
use signalr_auth::{Access, Clock, Secret};
use token_signing::{Key, jwt};

/// A made-up key of the portal's length.
pub const KEY: &str = "bWFkZS11cC1rZXktMDEyMzQ1Njc4OWFiY2RlZmdoaWo=";
/// The SignalR endpoint that tokens are for.
pub const ENDPOINT: &str = "https://demo.service.signalr.net";
const AUDIENCE: &str = "https://demo.service.signalr.net/client/?hub=chat";

#[derive(Serialize, Deserialize)]
struct Claims<S> {
    aud: S,
    exp: u64,
    nbf: u64,
    iat: u64,
    #[serde(rename = "asrs.s.uid")]
    uid: S,
    nameid: S,
}

/// What every SignalR workload asks for.
pub fn access() -> Access<'static> {
    Access::hub(black_box("chat")).user(black_box("alice"))
}

/// A whole negotiate reply, clock and checks included.
pub fn sign() -> Result<impl Fn() -> Result<signalr_auth::NegotiateReply, signalr_auth::Error>> {
    let signer = signalr_auth::Signer::new(format!("Endpoint={ENDPOINT};AccessKey={KEY}"))?;
    Ok(move || signer.negotiate(&access()))
}

/// The token that is verified.
pub fn token() -> Result<Secret> {
    Ok(sign()?()?.token().clone())
}

/// The same claims, signed by jsonwebtoken with its key and header prepared.
pub fn sign_jsonwebtoken() -> Result<impl Fn() -> jsonwebtoken::errors::Result<String>> {
    let (key, header) =
        (jsonwebtoken::EncodingKey::from_secret(KEY.as_bytes())?, jsonwebtoken::Header::default());
    let sign = move || {
        let (now, user) = (Clock::system().now().as_secs(), black_box("alice"));
        let claims =
            Claims { aud: AUDIENCE, exp: now + 3600, nbf: now, iat: now, uid: user, nameid: user };
        jsonwebtoken::encode(&header, &claims, &key)
    };
    ensure!(sign()?.len() == token()?.expose_secret().len(), "the two tokens differ in length");
    Ok(sign)
}

/// Signature, times and audience. Each claim is parsed, but turned into a value only on demand.
pub fn verify() -> Result<impl Fn() -> bool> {
    let (verifier, token) = (jwt::Verifier::new([Key::new(KEY)]), token()?);
    checked(move || {
        verifier.verify(black_box(token.expose_secret()), AUDIENCE, Clock::system().now()).is_ok()
    })
}

/// The same checks by jsonwebtoken, into a struct.
pub fn verify_jsonwebtoken() -> Result<impl Fn() -> bool> {
    let (key, token) = (jsonwebtoken::DecodingKey::from_secret(KEY.as_bytes())?, token()?);
    let mut validation = jsonwebtoken::Validation::default();
    validation.set_audience(&[AUDIENCE]);
    validation.validate_nbf = true;
    checked(move || {
        jsonwebtoken::decode::<Claims<String>>(black_box(token.expose_secret()), &key, &validation)
            .is_ok()
    })
}

/// A bare prepared-key HMAC of the bytes that the JWT's signature covers.
pub fn jwt_hmac() -> Result<impl Fn() -> [u8; 32] + Sync> {
    hmac(token()?.expose_secret().rsplit_once('.').context("not a JWT")?.0.to_owned())
}

/// A shared access signature for a queue.
pub fn sas() -> Result<impl Fn() -> Result<servicebus_auth::Token, servicebus_auth::Error>> {
    let text = format!(
        "Endpoint=sb://demo.servicebus.windows.net/;SharedAccessKeyName=send;SharedAccessKey={KEY}"
    );
    let signer = servicebus_auth::Signer::new(text)?;
    signer.token(&servicebus_auth::Access::entity("orders"))?;
    Ok(move || signer.token(&servicebus_auth::Access::entity(black_box("orders"))))
}

/// A bare prepared-key HMAC of the bytes that the shared access signature covers.
pub fn sas_hmac() -> Result<impl Fn() -> [u8; 32]> {
    hmac("https%3A%2F%2Fdemo.servicebus.windows.net%2Forders\n1800000000".to_owned())
}

/// A Web PubSub client URL with a user and a role.
pub fn web_pubsub_url() -> Result<impl Fn() -> bool> {
    use webpubsub_auth::{Access, ClientRole, Permission, Signer};
    let signer = Signer::new(format!("Endpoint=https://demo.webpubsub.azure.com;AccessKey={KEY}"))?;
    checked(move || {
        let access = Access::hub(black_box("chat"))
            .user("alice")
            .role(ClientRole::any_group(Permission::Send));
        signer.negotiate(&access).map(|reply| black_box(reply.url())).is_ok()
    })
}

/// Parsing a connection string as the portal gives it.
pub fn parse() -> Result<impl Fn() -> bool> {
    let text = format!("Endpoint={ENDPOINT};AccessKey={KEY};Version=1.0;");
    checked(move || black_box(&text).parse::<connstr_parse::ConnectionString>().is_ok())
}

fn hmac(message: String) -> Result<impl Fn() -> [u8; 32] + Sync> {
    let mac = Hmac::<Sha256>::new_from_slice(KEY.as_bytes())?;
    Ok(move || mac.clone().chain_update(black_box(&message)).finalize().into_bytes().into())
}

fn checked<F: Fn() -> bool>(workload: F) -> Result<F> {
    ensure!(workload(), "a workload fails, so its time would mean nothing");
    Ok(workload)
}
