//! Our jobs with an access key, and the bare HMAC that they cannot do without.

use std::hint::black_box;

use anyhow::{Context, Result};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use signalr_auth::{Access, Clock, Error, NegotiateReply, Secret, Signer};
use token_signing::{Key, jwt};

use crate::checked;

/// A made-up key of the portal's length.
pub const KEY: &str = "bWFkZS11cC1rZXktMDEyMzQ1Njc4OWFiY2RlZmdoaWo=";
/// The SignalR endpoint that tokens are for.
pub const ENDPOINT: &str = "https://demo.service.signalr.net";
/// The Web PubSub endpoint that tokens are for.
pub const WEB_PUBSUB_ENDPOINT: &str = "https://demo.webpubsub.azure.com";
pub(crate) const AUDIENCE: &str = "https://demo.service.signalr.net/client/?hub=chat";
pub(crate) const USER: &str = "alice";
pub(crate) const ROLES: [&str; 3] = ["member", "moderator", "billing"];
pub(crate) const EMAIL: &str = "alice@example.com";
pub(crate) const TENANT: &str = "11111111-2222-4333-8444-555555555555";
pub(crate) const PLAN: &str = "premium";

/// What a SignalR workload asks for.
pub fn access() -> Access<'static> {
    Access::hub(black_box("chat")).user(black_box(USER))
}

/// What a Web PubSub workload asks for: a user and a role.
pub fn web_pubsub_access() -> webpubsub_auth::Access<'static> {
    use webpubsub_auth::{Access, ClientRole, Permission};
    Access::hub(black_box("chat"))
        .user(USER)
        .role(ClientRole::any_group(Permission::Send))
}

fn signer() -> Result<Signer> {
    Ok(Signer::new(format!("Endpoint={ENDPOINT};AccessKey={KEY}"))?)
}

/// A whole negotiate reply, clock and checks included.
pub fn sign() -> Result<impl Fn() -> Result<NegotiateReply, Error>> {
    let signer = signer()?;
    Ok(move || signer.negotiate(&access()))
}

/// The same with six claims of the application's own, three of them roles.
pub fn sign_claims() -> Result<impl Fn() -> Result<NegotiateReply, Error>> {
    let signer = signer()?;
    Ok(move || {
        let [first, second, third] = black_box(ROLES);
        let access = access()
            .claim("email", black_box(EMAIL))
            .claim("tenant", black_box(TENANT))
            .claim("plan", black_box(PLAN))
            .claim("role", first)
            .claim("role", second)
            .claim("role", third);
        signer.negotiate(&access)
    })
}

/// The token that is verified.
pub fn token() -> Result<Secret> {
    Ok(sign()?()?.token().clone())
}

/// Checks signature, times and audience, and reads the user.
pub fn verify() -> Result<impl FnMut() -> bool> {
    let (verifier, token) = (jwt::Verifier::new([Key::new(KEY)]), token()?);
    checked(move || {
        let now = Clock::system().now();
        let payload = verifier.verify(black_box(token.expose_secret()), AUDIENCE, now);
        payload.is_ok_and(|payload| payload.text("nameid") == Some(USER))
    })
}

/// A bare prepared-key HMAC of the bytes that the JWT's signature covers.
pub fn jwt_hmac() -> Result<impl Fn() -> [u8; 32] + Sync> {
    hmac(
        token()?
            .expose_secret()
            .rsplit_once('.')
            .context("not a JWT")?
            .0
            .to_owned(),
    )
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

/// A Web PubSub client URL.
pub fn web_pubsub_url() -> Result<impl FnMut() -> bool> {
    let text = format!("Endpoint={WEB_PUBSUB_ENDPOINT};AccessKey={KEY}");
    let signer = webpubsub_auth::Signer::new(text)?;
    checked(move || {
        signer
            .negotiate(&web_pubsub_access())
            .map(|reply| black_box(reply.url()))
            .is_ok()
    })
}

/// Parsing a connection string as the portal gives it.
pub fn parse() -> Result<impl FnMut() -> bool> {
    let text = format!("Endpoint={ENDPOINT};AccessKey={KEY};Version=1.0;");
    checked(move || {
        black_box(&text)
            .parse::<connstr_parse::ConnectionString>()
            .is_ok()
    })
}

fn hmac(message: String) -> Result<impl Fn() -> [u8; 32] + Sync> {
    let mac = Hmac::<Sha256>::new_from_slice(KEY.as_bytes())?;
    Ok(move || {
        mac.clone()
            .chain_update(black_box(&message))
            .finalize()
            .into_bytes()
            .into()
    })
}
